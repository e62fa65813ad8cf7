# SPDX-License-Identifier: GPL-3.0-or-later
"""The oscillator tracker on a user's log."""

import bisect
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from .. import _native
from ..design.plan import Network
from ..errors import InputError, excerpt
from ..files.counter_log import Hints
from ..files.phase_log import PhaseLog, read_phase_log
from ..oscillators import Oscillator, s100_of
from ..results import stamped

Link = tuple[int, int]

_INTERVAL = 1e6  # the tracker's samples from one row of a link to the next
_MOST_APS = 128

# Where learning starts, for one interval. Each is high, since too low a level rejects good rows.
_START_NOISE = np.radians(10) ** 2
_START_DRIFT = np.radians(5) ** 2
_START_WANDER = np.radians(0.5) ** 2

_ROWS_TO_JUDGE = 20  # of one link: fewer cannot show whether it can be tracked
_LEAST_LOCKED_SHARE = 0.25
_SCALED_ROUGHNESS = 0.02  # rad


class AllanDeviation(NamedTuple):
    """Of one link's frequency, at doubling averaging times, as the tracker has learned it."""

    tau_s: np.ndarray
    measured_hz: np.ndarray
    fitted_hz: np.ndarray
    differences: np.ndarray  # how many are behind each point


@dataclass(frozen=True)
class Tracking:
    """What `track` gives: the prediction of each row of a log, and what was learned by its end.

    Attributes:
        log: The rows as they were read: `seconds`, `tx`, `rx` and `phase` in radians.
        predicted_rad: (rows,); 0 for a row with none old enough before it.
        predicted_variance: (rows,), in rad², without the row's own measurement noise.
        frequency_hz: (rows,), the slope of each row's link, as it was predicted.
        aps: The log's own numbers for them, in the order of `oscillators`.
        oscillators: Scenario fields; none if the log could not be tracked.
        measurement_noise_deg: RMS, of one row.
        outliers: How many rows it refused.
        locked: (rows,), whether the row's link was locked once it had been taken.
        noise_variance: (rows,), the measurement noise that was expected, in rad².
        allan: By (tx, rx): `tau_s`, and the Allan deviations `measured_hz` and `fitted_hz`.
        failure: Why there are no scenario fields; None if there are.
    """

    log: PhaseLog
    predicted_rad: np.ndarray
    predicted_variance: np.ndarray
    frequency_hz: np.ndarray
    aps: list[int]
    oscillators: dict[str, Any]
    measurement_noise_deg: float
    outliers: int
    locked: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    noise_variance: np.ndarray = field(default_factory=lambda: np.zeros(0))
    allan: dict[tuple[int, int], AllanDeviation] = field(default_factory=dict)
    failure: str | None = None

    @property
    def error_rad(self) -> np.ndarray:
        """(rows,), each phase less its prediction, within half a cycle."""
        return np.angle(np.exp(1j * (self.log.phase - self.predicted_rad)))

    @property
    def prediction_error_rms_deg(self) -> float:
        """Of `error_rad`, without the first tenth of the rows."""
        return _late_rms_deg(self.error_rad**2)

    @property
    def stated_error_rms_deg(self) -> float:
        """What the tracker expected `prediction_error_rms_deg` to be."""
        return _late_rms_deg(
            np.minimum(self.predicted_variance + self.noise_variance, np.pi**2 / 3)
        )

    @property
    def locked_share(self) -> float:
        """Of the rows, those at which their link had been agreeing with its predictions."""
        return float(np.mean(self.locked))

    @property
    def too_short(self) -> bool:
        """Whether no link has rows enough to show if it can be tracked."""
        return max(Counter(zip(self.log.tx, self.log.rx, strict=True)).values()) < _ROWS_TO_JUDGE

    def as_dict(self) -> dict[str, Any]:
        """The figures and the format's version, as `--json` prints them."""
        figures = {
            "rows": len(self.predicted_rad),
            "lost_rows": self.log.lost,
            "unit": self.log.unit,
            "wrap_s": self.log.wrap_s or None,
            "locked_share": self.locked_share,
            "prediction_error_rms_deg": self.prediction_error_rms_deg,
            "stated_error_rms_deg": self.stated_error_rms_deg,
            "measurement_noise_deg": self.measurement_noise_deg,
            "outliers": self.outliers,
            "log_aps": self.aps,
            "scenario": self.oscillators,
            "failure": self.failure,
        }
        if self.log.is_pair:
            offsets = self.oscillators.get("offset_hz")
            figures["frequency_offset_hz"] = 0.0 - offsets[1] if offsets else None
        return stamped(figures)


def _late_rms_deg(squares: np.ndarray) -> float:
    return float(np.degrees(np.sqrt(np.mean(squares[len(squares) // 10 :]))))


def _check_graph(path: Path, links: Iterable[Link], aps: list[int]) -> None:
    graph = nx.from_edgelist(links)
    if len(aps) > _MOST_APS:
        raise InputError(f"{path}: {len(aps)} APs are above the limit of {_MOST_APS}")
    if apart := set(graph) - nx.node_connected_component(graph, 0):
        raise InputError(f"{path}: no chain of links joins AP {aps[min(apart)]} to AP {aps[0]}")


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


class _Scale(NamedTuple):
    """The tracker is given (phase - trend) / gain, which it can follow from row to row."""

    gain: float
    slope: float  # of the trend, rad/s
    trend: np.ndarray

    @classmethod
    def of(cls, log: PhaseLog, seconds: np.ndarray) -> "_Scale":
        """A counter's log may gain many cycles from one row to the next, or a millionth of one."""
        if not log.counts_cycles:
            return cls(1.0, 0.0, np.zeros(len(seconds)))
        steps, rises = np.diff(seconds), np.diff(log.phase)
        slope = float(np.median((rises / steps)[:_ROWS_TO_JUDGE]))
        moves = np.abs(rises - slope * steps)
        # Readings of coarse resolution may stand still for many rows.
        moves = moves[moves > 1e-14 * np.abs(log.phase).max()][:_ROWS_TO_JUDGE]
        gain = float(np.median(moves)) / _SCALED_ROUGHNESS if len(moves) else 1e-9
        return cls(gain, slope, log.phase[0] + slope * seconds)


def _measurements(
    log: PhaseLog, phase: np.ndarray, aps: list[int], times: np.ndarray, rate: float
) -> np.ndarray:
    rows = _native.blank_measurements([len(times)])
    rows["tx"], rows["rx"] = np.searchsorted(aps, log.tx), np.searchsorted(aps, log.rx)
    rows["time"], rows["phase"] = times * rate, np.remainder(phase, 2 * np.pi)
    rows["variance"] = log.details.get("variance_rad2", _START_NOISE)
    if {"frequency_hz", "frequency_variance_hz2"} <= log.details.keys():
        rows["frequency"] = log.details["frequency_hz"] * 2 * np.pi / rate
        rows["frequency_variance"] = log.details["frequency_variance_hz2"] * (2 * np.pi / rate) ** 2
    return np.asarray(rows)


def _smallest_alias(frequency: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For one link. Evenly spaced phases alone cannot tell a frequency from its aliases."""
    steps = np.diff(rows["time"])
    if not len(steps) or np.isfinite(rows["frequency_variance"]).any():
        return frequency
    step = np.median(steps)
    if np.abs(steps / step - np.round(steps / step)).max() > 0.01:
        return frequency
    return np.asarray(frequency - 2 * np.pi / step * np.round(frequency * step / (2 * np.pi)))


def _rounded(values: Any, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") + 0.0 for value in values]


def _cfos_hz(aps: list[int], slopes_hz: dict[Link, float]) -> np.ndarray | str:
    """Each AP's against the first's, from the links that were tracked; or why there are none."""
    graph = nx.empty_graph(len(aps))
    graph.add_edges_from(slopes_hz)
    if apart := set(graph) - nx.node_connected_component(graph, 0):
        what = "its phases" if len(aps) == 2 else f"the links to AP {aps[min(apart)]}"
        return f"{what} agree with their predictions in under {_LEAST_LOCKED_SHARE:.0%} of the rows"
    offsets = np.zeros(len(aps))
    for a, b in nx.bfs_edges(graph, 0):
        offsets[b] = offsets[a] - (slopes_hz[a, b] if (a, b) in slopes_hz else -slopes_hz[b, a])
    return offsets


def track(
    path: str | Path,
    ahead: float | str | None = None,
    *,
    interval: float | str | None = None,
    carrier: float | str | None = None,
    unit: str | None = None,
    wrap: float | str | None = None,
) -> Tracking:
    """Run the oscillator tracker on a log of phase, time error or frequency.

    Args:
        path: The log.
        ahead: Predict each row from those at least this many seconds older. Without it, each is
            predicted from all the rows before it.
        interval: The seconds between rows, for a log that has no times.
        carrier: The frequency in Hz whose phase a time error or a fractional frequency gives.
        unit: Of the values, if no header names it: rad, deg, s, ns, hz or fractional.
        wrap: The seconds at which a counter's time errors start again; 0 if they do not. Without
            it, a round period is found from the readings.

    Returns:
        The predictions, and the oscillators as scenario fields. For a log that cannot be tracked,
        `oscillators` is empty and `failure` says why.

    Example:
        >>> numpy.savetxt("counter.txt", 1e-9 * numpy.arange(200) * 0.01)  # a clock 1 ppb fast
        >>> found = tddcal.track("counter.txt", interval=0.01, carrier=2.4e9)
        >>> print(f"{found.frequency_hz[-1]:.1f} Hz")
        2.4 Hz
    """
    path = Path(path)
    log = read_phase_log(path, Hints.checked(interval, carrier, unit, wrap))
    aps, seconds = list(map(int, np.union1d(log.tx, log.rx))), log.seconds
    tx, rx = np.searchsorted(aps, log.tx), np.searchsorted(aps, log.rx)
    links: dict[Link, list[int]] = {}
    for row, link in enumerate(zip(map(int, tx), map(int, rx), strict=True)):
        links.setdefault(link, []).append(row)
    links = dict(sorted(links.items(), key=lambda each: -len(each[1])))
    _check_graph(path, links, aps)
    rate = _INTERVAL / _usual_step(path, seconds[next(iter(links.values()))])

    scale = _Scale.of(log, seconds)
    phase = (log.phase - scale.trend) / scale.gain
    rows = _measurements(log, phase, aps, seconds, rate)
    spread = 1.0 if np.isfinite(rows["frequency_variance"][0]) else 0.5 / _INTERVAL
    start = Oscillator(_START_DRIFT / _INTERVAL, _START_WANDER / _INTERVAL**3, spread)
    edges = tuple(dict.fromkeys((min(link), max(link)) for link in links))
    tracker = _native.log_tracker(Network([start] * len(aps), edges, 1.0, 1, _INTERVAL))
    predicted, filtered = tracker.run(rows, _known_rows(log, ahead))
    if log.counts_cycles:
        cycles = np.round((phase - predicted["phase"]) / (2 * np.pi))
        predicted["phase"] = scale.trend + scale.gain * (predicted["phase"] + 2 * np.pi * cycles)

    hertz, trend_hz = scale.gain * rate / (2 * np.pi), scale.slope / (2 * np.pi)
    slopes_hz, noises, allan = {}, [], {}
    for link, own in links.items():
        for each in (predicted, filtered):
            each["frequency"][own] = _smallest_alias(each["frequency"][own], rows[own])
        locked = filtered[own][filtered["locked"][own]]
        if len(locked) >= _LEAST_LOCKED_SHARE * len(own):
            slopes_hz[link] = locked["frequency"][-1] * hertz + trend_hz
        noises.append(filtered["noise_factor"][own[-1]] * np.mean(rows["variance"][own]))
        points = tracker.allan_variances(*link)
        allan[aps[link[0]], aps[link[1]]] = AllanDeviation(
            points["span"] / rate,
            np.sqrt(points["measured"]) * hertz,
            np.sqrt(points["modelled"]) * hertz,
            points["count"],
        )

    offsets = _cfos_hz(aps, slopes_hz)
    if (most := max(map(len, links.values()))) < _ROWS_TO_JUDGE:
        offsets = f"{most} rows are too few to learn from; it takes {_ROWS_TO_JUDGE}"
    noise, wander = np.array([tracker.learned(ap) for ap in range(len(aps))]).T
    levels = [s100_of(each * rate * scale.gain**2) for each in noise]
    return Tracking(
        log=log,
        predicted_rad=predicted["phase"],
        predicted_variance=predicted["variance"] * scale.gain**2,
        frequency_hz=predicted["frequency"] * hertz + trend_hz,
        aps=aps,
        oscillators={}
        if isinstance(offsets, str)
        else {
            "aps": len(aps),
            "s100": _rounded(np.clip(levels, -200, -20), 4),
            "wander_hz": _rounded(np.sqrt(wander * rate) * hertz, 3),
            "offset_hz": _rounded(offsets, 7),
        },
        measurement_noise_deg=float(np.degrees(np.sqrt(np.mean(noises)) * scale.gain)),
        outliers=tracker.outliers(),
        locked=filtered["locked"],
        noise_variance=predicted["noise_factor"] * rows["variance"] * scale.gain**2,
        allan=allan,
        failure=offsets if isinstance(offsets, str) else None,
    )
