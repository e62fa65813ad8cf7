# SPDX-License-Identifier: GPL-3.0-or-later
"""When a simulated wideband network had settled, and whom it serves."""

from collections.abc import Sequence

import numpy as np

from ... import _native
from ...blocks.coordination.coordinator import Coordinator
from ...scenario.design import Design
from .traffic import Link

SERVED_BITS = 0.25  # an element; the SINR is then -7 dB, below what any packet needs
_KEPT_SLOTS = 4096
_RISEN = 0.7  # of the rate that a UE has in the end
_LOCKED_SLOTS = 5  # in which the first beams of a new lock reach the UEs


class Rise:
    """Each UE's downlink, period by period, from the start of a run."""

    def __init__(self, monitors: Sequence[_native.grid_monitor], first_slot: int) -> None:
        self._monitors, self._first_slot = monitors, first_slot
        self._series: list[list[tuple[int, float]]] = [[] for _ in monitors]

    def poll(self) -> None:
        for series, monitor in zip(self._series, self._monitors, strict=True):
            series += monitor.take_slots()[: _KEPT_SLOTS - len(series)]

    def slot(self) -> int:
        """From the start: by which every UE that is served in the end had most of its rate."""
        risen = [0]
        for slots, bits in (np.transpose(series) for series in self._series if series):
            if (final := np.median(bits[3 * len(bits) // 4 :])) > SERVED_BITS:
                risen.append(int(slots[np.argmax(bits >= _RISEN * final)]) - self._first_slot)
        return max(risen)


def served_in(downlink: Link, s: Design) -> list[int]:
    sharers = s.ues if s.precoder == "in-turn" else 1
    return [ue for ue, bits in enumerate(downlink.bits_per_ue) if bits * sharers > SERVED_BITS]


def settled_slot(
    lock_slot: int | None, coordinator: Coordinator, rise: Rise, first_slot: int
) -> int | None:
    """From the start: by which all APs had locked, the graph was chosen and the UEs served."""
    if lock_slot is None or coordinator.graph_slot is None:
        return None
    return max(lock_slot + _LOCKED_SLOTS, coordinator.graph_slot - first_slot, rise.slot())
