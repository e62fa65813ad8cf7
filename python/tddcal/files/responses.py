# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels that were measured by subcarrier, as arrays or as a table."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from ..errors import InputError, warn
from .array_formats import check_size as check_bytes
from .csi_file import CsiFile, Periods
from .link_paths import GivenChannels, Pair, check_size
from .path_fit import fit_paths
from .path_tables import ENDS, GAIN_COLUMNS, complex_gains, link_rows
from .tables import Table

HERTZ = {"frequency_hz": 1, "frequency_khz": 1e3, "frequency_mhz": 1e6, "frequency_ghz": 1e9}
HERTZ |= {name.replace("frequency", "freq"): unit for name, unit in HERTZ.items()}
REQUIRED_COLUMNS = (tuple(HERTZ), *ENDS)
OPTIONAL_COLUMNS = GAIN_COLUMNS

_LIMIT_STEPS = 16_384  # across the band
_LIMIT_FITS = 1024
_LEAST_STEP_HZ = 100  # frequencies that are closer are subcarriers' numbers, or are in MHz
_NOTED_SHARE = 0.03  # of a link's power: the noise of a measurement at 15 dB


class _Measured(NamedTuple):
    pair: Pair
    frequencies_hz: np.ndarray
    responses: np.ndarray  # (times, antennas, antennas, frequencies)


def _step_hz(path: Path, frequencies_hz: np.ndarray) -> float:
    """Of rising frequencies. Subcarriers may be missing, as they are around the carrier."""
    if (least := np.diff(frequencies_hz).min()) < _LEAST_STEP_HZ:
        raise InputError(
            f"{path}: a link's frequencies must be in Hz and at least {_LEAST_STEP_HZ} Hz apart"
        )
    steps = np.round(np.diff(frequencies_hz) / least)
    step_hz = float(np.ptp(frequencies_hz) / steps.sum())
    if steps.sum() > _LIMIT_STEPS:
        raise InputError(f"{path}: its band is more than the limit of {_LIMIT_STEPS} steps wide")
    if np.abs((frequencies_hz[1:] - frequencies_hz[0]) / step_hz - steps.cumsum()).max() > 0.05:
        raise InputError(f"{path}: its frequencies must lie whole steps apart")
    return step_hz


def _from_carrier(frequencies_hz: np.ndarray, carrier_hz: float | None) -> np.ndarray:
    """Rising ones. Unless they lie around 0, the carrier is the given one or their middle."""
    if frequencies_hz[0] < 0 < frequencies_hz[-1]:
        return frequencies_hz
    if carrier_hz is None:  # as in NR, an even number of subcarriers has one more below
        middle = (frequencies_hz[0] + frequencies_hz[-1]) / 2
        half_step = np.diff(frequencies_hz).min() / 2
        carrier_hz = middle + half_step * (round(np.ptp(frequencies_hz) / half_step / 2) % 2)
    return frequencies_hz - carrier_hz


def _fitted(
    path: Path,
    measured: Iterable[_Measured],
    counts: tuple[int, int, int],
    interval_s: float = 1,
    carrier_hz: float | None = None,
) -> GivenChannels:
    if counts[0] * counts[1] > _LIMIT_FITS:
        raise InputError(f"{path}: its APs times its UEs are above the limit of {_LIMIT_FITS}")
    fits, band_hz, size = {}, np.inf, 0
    threads = ThreadpoolController()
    for pair, frequencies_hz, responses in measured:
        order = np.argsort(frequencies_hz)
        offsets_hz, step_hz = np.zeros(1), np.inf  # one frequency is a flat channel
        if len(order) > 1:
            step_hz = _step_hz(path, frequencies_hz[order])
            offsets_hz = _from_carrier(frequencies_hz[order], carrier_hz)
        # Guard and DC bins are zeros, which say nothing of the room.
        if (filled := (np.abs(responses) > 1e-15).any(axis=(0, 1, 2))[order]).any():
            own, offsets_hz = responses[..., order[filled]], offsets_hz[filled]
            band_hz = min(band_hz, max(2 * (min(-offsets_hz[0], offsets_hz[-1]) + step_hz), 0))
            with threads.limit(limits=1):  # so that the sums round alike on every machine
                fits[pair] = fit_paths(offsets_hz, step_hz, own, interval_s)
            check_size(path, gains=(size := size + fits[pair].paths.gains.size))
    if not fits:
        raise InputError(f"{path}: every response is 0")
    pair, worst = max(fits.items(), key=lambda each: each[1].left_out)
    if worst.left_out > _NOTED_SHARE:
        warn(
            f"{path}: {worst.left_out:.0%} of the power from {pair[0]} to {pair[1]} fits no path,"
            " and is left out: it is noise, or the record has too much detail for its length"
        )
    earliest_s = min(0, *(fit.paths.delays_s[0] for fit in fits.values()))
    links = {
        pair: paths._replace(delays_s=paths.delays_s - earliest_s)
        for pair, (paths, _) in fits.items()
    }
    return GivenChannels(str(path.resolve()), *counts, links, float(band_hz))


def _usable(path: Path, found: Periods) -> np.ndarray:
    """The periods in which every AP is locked that ever is, and every UE is on the air."""
    ever = found.locked.any(axis=0)
    if not ever.any():
        raise InputError(f"{path}: locked is false in every period")
    used = found.locked[:, ever].all(axis=1)
    if not used.any():
        raise InputError(f"{path}: in no period are all its APs locked")
    if not used.all():
        warn(f"{path}: {np.sum(~used)} periods are not locked, and are left out")
    on_air = used & found.heard[:, found.heard.any(axis=0)].all(axis=1)
    return np.flatnonzero(on_air if on_air.any() else used)


def read_responses(file: CsiFile) -> GivenChannels:
    """Several periods need their times."""
    path, counts = file.path, (file.aps, file.ues, file.antennas)
    check_bytes(path, 8 * file.periods * math.prod(counts) * len(file.frequencies_hz))
    if file.periods > 1 and not file.has_times:
        raise InputError(f"{path}: has {file.periods} periods, which need their times_s")
    found = file.read(0, file.periods)
    if np.any(np.diff(found.times_s) < 1e-9):
        raise InputError(f"{path}: times_s must rise")
    used = _usable(path, found)
    times_s = found.times_s[used] - found.times_s[used[0]]
    interval_s = float(np.median(np.diff(times_s))) if len(used) > 1 else 1
    if (steps := round(times_s[-1] / interval_s)) > 2 * len(used):
        raise InputError(f"{path}: times_s has gaps for more than half of the record")
    interval_s = times_s[-1] / steps if steps else 1
    places = np.interp(np.arange(steps + 1) * interval_s, times_s, np.arange(len(used)))
    before, later = places.astype(int), (places % 1)[:, None, None]

    def measured() -> Iterator[_Measured]:
        for ap, ue in np.ndindex(file.aps, file.ues):
            own = found.csi[used, ue, ap] * found.locked[used[0], ap]
            even = own[before] * (1 - later) + own[np.minimum(before + 1, len(own) - 1)] * later
            yield _Measured((f"ap{ap}", f"ue{ue}"), file.frequencies_hz, even[:, :, None])

    file.warn_of_others()
    return _fitted(path, measured(), counts, interval_s, file.carrier_hz)


def read_response_table(table: Table) -> GivenChannels:
    """A row for each link and frequency."""
    frequencies_hz, gains = table.in_units(HERTZ), complex_gains(table)
    assert frequencies_hz is not None
    links = link_rows(table)
    names = {name for pair in links for name in pair}
    aps, ues = (
        1 + max((int(name[2:]) for name in names if name[:2] == kind), default=0)
        for kind in ("ap", "ue")
    )
    table.warn_of_others()
    measured = (
        _Measured(pair, frequencies_hz[rows], gains[None, None, None, rows])
        for pair, rows in links.items()
    )
    return _fitted(table.path, measured, (aps, ues, 1))
