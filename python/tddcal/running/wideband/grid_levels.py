# SPDX-License-Identifier: GPL-3.0-or-later
"""How loud a user's own grids go out, and what the APs' converters cut off them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnuradio import gr

from ...errors import listed, warn
from ...scenario.numerology import SLOT_SYMBOLS

_QUIET_DB = -3.0
_HARMFUL_CLIPPING_DB = -30.0  # random data is clipped 40 dB down


class Level(NamedTuple):
    """The mean power of a UE's elements that are not 0, against full power; None if all are 0."""

    given_db: float | None
    sent_db: float | None


def _decibels(ratio: float) -> float | None:
    return 10 * math.log10(ratio) if ratio else None


def levelled(grids: np.ndarray, normalize: bool) -> tuple[np.ndarray, list[Level]]:
    """The grids as they go out: no slot above full power, and with one gain for each UE."""
    powers = np.abs(grids.astype(complex)) ** 2
    given = powers.sum(axis=(1, 2)) / np.maximum(np.count_nonzero(powers, axis=(1, 2)), 1)
    loudest = powers.reshape(*powers.shape[:2], -1, SLOT_SYMBOLS).mean(axis=(1, 3)).max(axis=1)
    if normalize:
        gains = 1 / np.maximum(np.maximum(given, loudest), np.finfo(float).tiny)
    else:
        gains = np.full(len(grids), 1 / max(loudest.max(), 1))
    levels = [Level(_decibels(a), _decibels(a * b)) for a, b in zip(given, gains, strict=True)]
    quiet = [
        f"UE {ue} at {sent_db:.0f} dB"
        for ue, (_, sent_db) in enumerate(levels)
        if sent_db is not None and sent_db < _QUIET_DB
    ]
    if quiet:
        remedy = "some slots are much louder" if normalize else "--normalize sets each UE to it"
        warn(f"grids: these go out below full power: {listed(quiet)}; {remedy}")
    return grids * np.sqrt(gains)[:, None, None], levels


class clipping_meter(gr.sync_block):
    """Sums what a converter would cut off an AP's samples, within the given spans of them."""

    def __init__(self, antennas: int, amplitude: float, spans: np.ndarray) -> None:
        super().__init__("clipping_meter", [(np.float32, 2 * antennas)], None)
        self._full_scale, self._edges = 1 / amplitude, spans.ravel()
        self._power = self._cut = 0.0

    def work(self, input_items: Sequence[np.ndarray], _: object) -> int:
        parts = input_items[0]
        items = self.nitems_read(0) + np.arange(len(parts))
        within = parts[np.searchsorted(self._edges, items, "right") % 2 == 1]
        self._power += np.sum(within**2, dtype=float)
        self._cut += np.sum(np.maximum(np.abs(within) - self._full_scale, 0) ** 2, dtype=float)
        return len(parts)

    def clipping_db(self) -> float | None:
        """Against the signal's power; None if nothing was cut."""
        return _decibels(self._cut and self._cut / self._power)


def warn_of_clipping(clipping_db: Sequence[float | None]) -> None:
    levels = {ap: each for ap, each in enumerate(clipping_db) if each is not None}
    if harmed := [ap for ap, each in levels.items() if each > _HARMFUL_CLIPPING_DB]:
        warn(
            f"grids: the converters of AP {listed(harmed)} clip, up to"
            f" {max(levels.values()):.0f} dB against their signal; equal elements in a symbol add"
            " up to a peak, so scramble them or lower tx_amplitude"
        )
