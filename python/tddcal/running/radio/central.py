# SPDX-License-Identifier: GPL-3.0-or-later
"""The central node inside a flowgraph, and its status."""

import base64
from collections.abc import Collection
from dataclasses import fields, replace

import numpy as np

from gnuradio import gr

from ... import _native
from ...blocks.central_node import central_node
from ...blocks.messages import from_pmt, offsets_hz
from ...design import BasePlan
from ..locating import locator
from .status import UNKNOWN_PHASE_DEG, Arrivals, CentralStatus, Locks, Service, UePosition


def _arrivals(counted: _native.arrivals) -> Arrivals:
    return Arrivals(**{each.name: getattr(counted, each.name) for each in fields(Arrivals)})


def _packed(points: list[complex]) -> str:
    levels = np.nan_to_num(64 * np.array(points, np.complex64).view(np.float32))
    return base64.b64encode(levels.round().clip(-127, 127).astype(np.int8).tobytes()).decode()


def without_aps(status: CentralStatus, silent: Collection[int]) -> CentralStatus:
    """The central node counts in slots, so it cannot see that they have ceased to come."""
    locks, service, aps = status.locks, status.service, range(len(status.arrivals))
    if locks:
        errors = locks.predicted_error_deg
        locks = replace(
            locks,
            locked=[locks.locked[ap] and ap not in silent for ap in aps],
            predicted_error_deg=[UNKNOWN_PHASE_DEG if ap in silent else errors[ap] for ap in aps],
        )
    if service:
        service = Service(
            serving_aps=[ap for ap in service.serving_aps if ap not in silent],
            served_ues=service.served_ues if len(silent) < len(aps) else [],
        )
    arrivals = [
        replace(each, silent=True, slots_ahead=0) if ap in silent else each
        for ap, each in enumerate(status.arrivals)
    ]
    places = status.ue_positions if len(silent) < len(aps) else [None] * len(status.ue_positions)
    return replace(status, locks=locks, service=service, arrivals=arrivals, ue_positions=places)


class CentralStation:
    """Keeps what a `central_node` in a flowgraph has said."""

    def __init__(self, graph: gr.hier_block2, plan: BasePlan, block: central_node) -> None:
        self.block, self._plan = block, plan
        self._corrections = _native.mailbox(plan)
        self._locks: Locks | None = None
        self._first_slot: int | None = None
        self._locked_after: int | None = None
        self._calibrating = True
        self.locator: locator | None = None
        self._constellations = [""] * (plan.ues if block.combiner else 0)
        graph.msg_connect(block, "corrections", self._corrections, "in")

    def calibrate(self, on: bool) -> None:
        """Switch the corrections off or on."""
        self._calibrating = on
        self.block.set_enabled(on)

    def _take_constellations(self) -> list[str]:
        for ue in range(len(self._constellations)):
            assert self.block.combiner
            if points := _native.take_constellation(self.block.combiner, ue):
                self._constellations[ue] = _packed(points)
        return list(self._constellations)

    def _take_corrections(self) -> None:
        messages = self._corrections.take()
        for message in messages:
            if self._locked_after is not None:
                break
            found = from_pmt(message, ("slot", "locked"))
            if self._first_slot is None:
                self._first_slot = found["slot"]
            if all(found["locked"]):
                self._locked_after = max(found["slot"] - self._first_slot, 0)
                self._corrections.keep_newest(1)
        for message in messages[-1:]:
            newest = from_pmt(message, ("slot", "locked", "variance", "frequency"))
            self._locks = Locks(
                slot=newest["slot"],
                locked=[bool(flag) for flag in newest["locked"]],
                predicted_error_deg=[float(np.degrees(each**0.5)) for each in newest["variance"]],
                offset_hz=offsets_hz(self._plan, newest["frequency"]),
            )

    def _positions(self) -> list[UePosition | None]:
        return [
            UePosition(x_m=x, y_m=y, error_m=error)
            if self._calibrating and error < np.inf
            else None
            for x, y, _, error in (self.locator.newest.tolist() if self.locator else ())
        ]

    def status(self) -> CentralStatus:
        self.block._check()
        self._take_corrections()
        manager, precoder = self.block.manager, self.block.precoder
        plan, plan_slot = manager.latest if manager else (self._plan, 0)
        service = None
        if precoder:
            service = Service(serving_aps=precoder.serving_aps(), served_ues=precoder.served_ues())
        return CentralStatus(
            edges=plan.edges,
            plan_slot=plan_slot,
            locked_after_slots=self._locked_after,
            arrivals=[_arrivals(each) for each in self.block.tracker.arrivals()],
            locks=self._locks,
            service=service,
            own_beams=self.block.own_beams(),
            calibrating=self._calibrating,
            ue_positions=self._positions(),
            constellations=self._take_constellations(),
        )
