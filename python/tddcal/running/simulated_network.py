# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole network in lockstep."""

from gnuradio import gr

from .. import _native
from ..blocks.access_point import access_point, share_estimates
from ..blocks.central_node import central_node, connect_fronthaul, must_replan
from ..blocks.streams import qpsk_source, signature, vector_size
from ..errors import InputError
from ..plan import Plan
from ..scenario.checks import check_memory
from ..world.air import needs_radios
from .simulated_air import air_for

_MOST_APS = 256  # each is five threads


def _check(plan: Plan) -> None:
    if plan.aps > _MOST_APS:
        raise InputError(f"aps: the limit for a flowgraph is {_MOST_APS}; `evaluate` takes more")
    check_memory("slot_samples, ues", plan.slot_samples * plan.ues * (32 * plan.frame_slots + 32))


class simulated_network(gr.hier_block2):
    """APs, a tracker, the air and UEs.

    Input: the downlink data (vectors of UEs).
    Outputs: that data as the UEs receive it; and for each slot, each AP's phase error against
    AP 0, in degrees.

    Args:
        plan: A narrowband plan.
        slots: It ends after this many slots, or with 0 when its input does.
        warmup_slots: How many its `monitor`, a `phase_monitor`, leaves out.
        tags: Mark the first received item from each slot with `tdd_slot`.

    Example:
        >>> plan = tddcal.Plan(tddcal.load_scenario("radio"))
        >>> top, network = gr.top_block(), tddcal.simulated_network(plan, 300, 100)
        >>> received = blocks.vector_sink_c()
        >>> top.connect(blocks.vector_source_c([1, -1], True), network, received)
        >>> top.connect((network, 1), blocks.null_sink(gr.sizeof_float * plan.aps))
        >>> top.run()
        >>> network.monitor.locked_share()
        1.0
    """

    _probes = False  # whether the APs send the gain probe in place of the data

    def __init__(
        self, plan: Plan, slots: int = 0, warmup_slots: int = 0, tags: bool = True
    ) -> None:
        _check(plan)
        data = vector_size(plan.ues)
        super().__init__(
            "simulated_network", signature(data), signature(data, gr.sizeof_float * plan.aps)
        )
        self.air = air_for(plan, slots)
        self.central = central_node(plan, lockstep=True, replan=must_replan(plan))
        self.tracker = self.central.tracker
        self.monitor = _native.phase_monitor(plan, warmup_slots)
        self.aps = [
            access_point(plan, ap, uplink=False, probe=self._probes) for ap in range(plan.aps)
        ]

        for index, ap in enumerate(self.aps):
            self.connect(self, ap, (self.air, index))
            self.connect((self.air, index), (ap, 1))
        connect_fronthaul(self, self.central, self.aps)
        share_estimates(self, plan, self.aps)

        self.connect(
            qpsk_source(plan.ues, seed=0), _native.ue_transmitter(plan), (self.air, plan.aps)
        )
        self.connect((self.air, plan.aps), _native.ue_receiver(plan, tags), (self, 0))
        self.connect((self.air, plan.aps + 1), self.monitor, (self, 1))
        self.msg_connect(self.central, "corrections", self.monitor, "corrections")
        if needs_radios(plan.scenario):
            self.msg_connect(self.central, "corrections", self.air, "corrections")

    def set_enabled(self, enabled: bool) -> None:
        """Switch calibration on or off.

        Args:
            enabled: If not, the tracker keeps tracking, but sends corrections of zero.
        """
        self.tracker.set_enabled(enabled)

    def set_s100(self, dbc_hz: float | None) -> None:
        """Change the oscillators' phase noise. The tracker is not told.

        Args:
            dbc_hz: At 100 kHz from the carrier, in dBc/Hz; None changes nothing.
        """
        self.air.set_s100(dbc_hz)
