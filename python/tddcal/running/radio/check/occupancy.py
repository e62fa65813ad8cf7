# SPDX-License-Identifier: GPL-3.0-or-later
"""How busy the channel is, as each radio hears it while the whole network is silent."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnuradio import blocks, gr

from ...watching import run_watched
from ..interface import Radio
from ..pace import pace_of
from ..sample_watch import SampleWatch, check_air
from ..virtual import VirtualAir

LISTENING_SECONDS = 0.21  # a Wi-Fi beacon comes every 102 ms
_WINDOW = 32  # samples
# The floor is the power that nine windows in ten exceed, so it holds on a channel that is mostly
# taken. For noise alone that is 0.78 of the mean, and twice the mean comes once in 100,000 windows.
_FLOOR_PERCENTILE, _FLOOR_OVER_MEAN, _BUSY_RATIO = 10, 0.78, 2
_CHANCE_SHARE = 5e-4  # up to which the busy windows may be the noise's own


class Occupancy(NamedTuple):
    floor_dbfs: float
    busy_share: float
    busy_db: float | None  # the median power while it is busy, against the floor


def _occupancy(energies: np.ndarray, sums: np.ndarray) -> Occupancy:
    """From each window's sum of powers, and of samples, which takes a DC offset out."""
    powers = (energies - np.abs(sums) ** 2 / _WINDOW) / (_WINDOW - 1)
    floor = max(float(np.percentile(powers, _FLOOR_PERCENTILE)) / _FLOOR_OVER_MEAN, 1e-20)
    busy = powers[powers > _BUSY_RATIO * floor]
    share = len(busy) / len(powers)
    level_db = float(10 * np.log10(np.median(busy) / floor - 1)) if share > _CHANCE_SHARE else None
    return Occupancy(float(10 * np.log10(floor)), share, level_db)


def listen(
    radios: Sequence[Radio], names: Sequence[str], sample_rate: float, air: VirtualAir | None
) -> list[Occupancy]:
    """For each radio, at its busiest antenna."""
    windows = max(round(LISTENING_SECONDS * sample_rate / _WINDOW), 100)
    top, heard, heads = gr.top_block("listen"), [], []
    for radio, name in zip(radios, names, strict=True):
        check_air(radio, name)
        antennas = []
        for antenna in range(radio.antennas):
            head = blocks.head(gr.sizeof_gr_complex, windows * _WINDOW)
            energies, sums = blocks.vector_sink_f(), blocks.vector_sink_c()
            top.connect((radio.source, antenna), head, blocks.integrate_cc(_WINDOW), sums)
            top.connect(
                head, blocks.complex_to_mag_squared(), blocks.integrate_ff(_WINDOW), energies
            )
            antennas.append((energies, sums))
        heads.append(head)
        heard.append(antennas)

    pace = pace_of(air)
    watches = [SampleWatch(radio) for radio in radios]

    def watch() -> bool:
        if not pace.is_due():
            return True
        for name, head, each in zip(names, heads, watches, strict=True):
            if (samples := head.nitems_read(0)) < windows * _WINDOW:
                each.look(samples)
                each.check(name)
        pace.go_on()
        return True

    try:
        with pace:
            run_watched(top, watch, batch=all(each.is_virtual for each in radios), pause=pace.pause)
    finally:
        top.disconnect_all()
    return [
        max(
            (_occupancy(np.array(a.data()), np.array(b.data())) for a, b in antennas),
            key=lambda each: each.busy_share,
        )
        for antennas in heard
    ]
