# SPDX-License-Identifier: GPL-3.0-or-later
"""What a wideband network has on radios beside its APs: the UEs, and the central node."""

from collections.abc import Sequence
from typing import Any

from gnuradio import blocks, gr

from ... import _native
from ...blocks.access_point import mutes_unlocked
from ...blocks.radio_access_point import front_end
from ...blocks.streams import vector_size
from ...plan import Plan
from ..wideband.traffic import Traffic, link_figures
from .devices import Radio
from .stations import ApStation, Station


class WidebandUe(Station):
    """The caller connects its `modulator`'s input and its `demodulator`'s output."""

    def __init__(self, top: gr.top_block, plan: Plan, ue: int, radio: Radio) -> None:
        super().__init__(plan, radio)
        self.ue = ue
        clock, self.aligner, self.former = front_end(plan, -1)
        self.steered = self.aligner
        self.modulator = _native.ue_modulator(plan, ue, clock)
        self.demodulator = _native.ue_demodulator(plan, ue)
        top.connect(self.modulator, self.former, radio.sink)
        top.connect(radio.source, self.aligner, self.demodulator)
        top.msg_connect(self.demodulator, "lock", self.modulator, "lock")
        top.msg_connect(radio.sink, "async_msgs", self.former, "async_msgs")

    def status(self) -> dict[str, Any]:
        return {
            "ue": self.ue,
            "locked": self.demodulator.locked(),
            "offset_hz": self.demodulator.offset_hz(),
            **self.counts(),
        }


class CentralNode:
    """The precoder and the combiner, with traffic to and from the UEs that are in this process."""

    def __init__(
        self,
        top: gr.top_block,
        plan: Plan,
        tracker: _native.tracker,
        aps: Sequence[ApStation],
        ues: Sequence[WidebandUe],
        warmup_slots: int,
    ) -> None:
        self._aps, self._ues = aps, ues
        precoder = self._precoder = _native.joint_precoder(plan, False, False, mutes_unlocked(plan))
        top.msg_connect(tracker, "corrections", precoder, "corrections")
        for station in aps:
            top.connect((precoder, station.ap), station.block)
            top.msg_connect(station.block, "estimates", precoder, "estimates")
        if not ues:
            for ue in range(plan.ues):
                top.connect(blocks.null_source(vector_size(1)), (precoder, ue))
            return

        combiner = _native.joint_combiner(plan, False)
        for station in aps:
            top.msg_connect(station.block, "uplink", combiner, "uplink")
        self._downlink, self._uplink = (Traffic(plan, each, warmup_slots) for each in (False, True))
        for ue, each in enumerate(ues):
            self._downlink.connect(top, ue, (precoder, ue), (precoder, "sent"), each.demodulator)
            self._uplink.connect(top, ue, each.modulator, (each.modulator, "sent"), (combiner, ue))

    def status(self) -> dict[str, Any]:
        links = (
            link_figures(self._downlink.measured(), self._uplink.measured()) if self._ues else {}
        )
        return {
            **links,
            "serving_aps": self._precoder.serving_aps(),
            "served_ues": self._precoder.served_ues(),
            "late_grids": sum(each.block.core.corrector.late_grids() for each in self._aps),
            "ues": [each.status() for each in self._ues],
        }
