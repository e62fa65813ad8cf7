# SPDX-License-Identifier: GPL-3.0-or-later
"""The oscillator tracker on a user's log."""

import bisect
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from .. import _native
from ..design.plan import Network
from ..errors import InputError, excerpt
from ..files.phase_log import PhaseLog, read_phase_log
from ..oscillators import Oscillator, s100_of
from ..results import stamped

_INTERVAL = 1e6  # the tracker's samples from one row of a link to the next
_MOST_APS = 128

# Where learning starts, for one interval. Each is high, since too low a level rejects good rows.
_START_NOISE = np.radians(10) ** 2
_START_DRIFT = np.radians(5) ** 2
_START_WANDER = np.radians(0.5) ** 2


@dataclass(frozen=True)
class Tracking:
    """A log, the prediction of each of its rows, and what was learned by its end."""

    log: PhaseLog
    predicted_rad: np.ndarray  # 0 for a row with none old enough before it
    predicted_variance: np.ndarray
    frequency_hz: np.ndarray  # the slope of each row's link, as it was predicted
    aps: list[int]  # the log's own numbers, in the order of `oscillators`
    oscillators: dict[str, Any]  # scenario fields
    measurement_noise_deg: float
    outliers: int

    @property
    def error_rad(self) -> np.ndarray:
        return np.angle(np.exp(1j * (self.log.phase - self.predicted_rad)))

    @property
    def prediction_error_rms_deg(self) -> float:
        """The first tenth of the rows is left out."""
        return float(np.degrees(np.sqrt(np.mean(self.error_rad[len(self.error_rad) // 10 :] ** 2))))

    def as_dict(self) -> dict[str, Any]:
        figures = {
            "rows": len(self.predicted_rad),
            "prediction_error_rms_deg": self.prediction_error_rms_deg,
            "measurement_noise_deg": self.measurement_noise_deg,
            "outliers": self.outliers,
            "log_aps": self.aps,
            "scenario": self.oscillators,
        }
        if self.log.is_pair:
            figures["frequency_offset_hz"] = -self.oscillators["offset_hz"][1]
        return stamped(figures)


def _graph(path: Path, links: Counter[tuple[int, int]], aps: list[int]) -> nx.Graph:
    graph = nx.Graph()
    for (tx, rx), _ in links.most_common():
        graph.add_edge(tx, rx)
    if len(aps) > _MOST_APS:
        raise InputError(f"{path}: {len(aps)} APs are above the limit of {_MOST_APS}")
    if apart := set(graph) - nx.node_connected_component(graph, 0):
        raise InputError(f"{path}: no chain of links joins AP {aps[min(apart)]} to AP {aps[0]}")
    return graph


def _usual_step(path: Path, seconds: np.ndarray) -> float:
    """From the first rows alone, so that no prediction depends on later ones."""
    if len(seconds) < 3:
        raise InputError(f"{path}: tracking needs three rows or more of one link")
    step = float(np.median(np.diff(seconds[:10])))
    if not 1e-12 < step < 1e9:
        raise InputError(f"{path}: {step:g} s between rows is outside the limits of 1e-12 to 1e9")
    return step


def _known_rows(log: PhaseLog, ahead: float | str | None) -> np.ndarray:
    if ahead is None:
        return np.arange(len(log.stamps))
    try:
        span = Decimal(str(ahead))
    except InvalidOperation:
        span = Decimal("NaN")
    if not span.is_finite() or not 0 <= span < 10**12:
        raise InputError(f"ahead: {excerpt(ahead)} is not a number of seconds from 0")
    return np.array([bisect.bisect_right(log.stamps, stamp - span) for stamp in log.stamps])


def _rows(
    log: PhaseLog, tx: np.ndarray, rx: np.ndarray, seconds: np.ndarray, rate: float
) -> np.ndarray:
    rows = np.zeros((len(tx), 8))
    rows[:, :4] = np.column_stack([tx, rx, seconds * rate, np.remainder(log.phase, 2 * np.pi)])
    rows[:, 4], rows[:, 6] = log.details.get("variance_rad2", _START_NOISE), np.inf
    if {"frequency_hz", "frequency_variance_hz2"} <= log.details.keys():
        rows[:, 5] = log.details["frequency_hz"] * 2 * np.pi / rate
        rows[:, 6] = log.details["frequency_variance_hz2"] * (2 * np.pi / rate) ** 2
    return rows


def _rounded(values: Any, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") + 0.0 for value in values]


def track(path: str | Path, ahead: float | str | None = None) -> Tracking:
    """Track a log, predicting each row from those at least `ahead` seconds older.

    Without `ahead`, each is predicted from all the rows before it.
    """
    path = Path(path)
    log = read_phase_log(path)
    aps = np.union1d(log.tx, log.rx).tolist()
    tx, rx, seconds = np.searchsorted(aps, log.tx), np.searchsorted(aps, log.rx), log.seconds
    links = Counter(zip(tx.tolist(), rx.tolist(), strict=True))
    graph = _graph(path, links, aps)
    busiest = links.most_common(1)[0][0]
    rate = _INTERVAL / _usual_step(path, seconds[(tx == busiest[0]) & (rx == busiest[1])])

    rows = _rows(log, tx, rx, seconds, rate)
    spread = 1.0 if np.isfinite(rows[0, 6]) else 0.5 / _INTERVAL
    start = Oscillator(_START_DRIFT / _INTERVAL, _START_WANDER / _INTERVAL**3, spread)
    edges = tuple(dict.fromkeys((min(link), max(link)) for link, _ in links.most_common()))
    tracker = _native.log_tracker(Network([start] * len(aps), edges, 1.0, 1, _INTERVAL))
    phase, variance, frequency, _ = tracker.run(rows, _known_rows(log, ahead)).T

    hertz = rate / (2 * np.pi)
    offsets = np.zeros(len(aps))
    for parent, child in nx.bfs_edges(graph, 0):
        offsets[child] = offsets[parent] - tracker.frequency(parent, child) * hertz
    noise, wander = np.array([tracker.learned(ap) for ap in range(len(aps))]).T
    stated = np.mean(rows[:, 4])
    return Tracking(
        log=log,
        predicted_rad=phase,
        predicted_variance=variance,
        frequency_hz=frequency * hertz,
        aps=aps,
        oscillators={
            "aps": len(aps),
            "s100": _rounded(np.clip([s100_of(each * rate) for each in noise], -200, -20), 4),
            "wander_hz": _rounded(np.sqrt(wander * rate) * hertz, 3),
            "offset_hz": _rounded(offsets, 7),
        },
        measurement_noise_deg=float(
            np.degrees(np.sqrt(stated * np.mean([tracker.noise_factor(*link) for link in links])))
        ),
        outliers=tracker.outliers(),
    )
