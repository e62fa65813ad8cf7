# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole wideband network in lockstep."""

from ... import _native
from ...blocks.central_node import central_node, connect_fronthaul
from ...blocks.hier_block import LOCKSTEP_PATIENCE, hier_block
from ...blocks.own_beams import Beams
from ...blocks.radio_access_point import radio_access_point
from ...blocks.radio_ue import radio_ue
from ...blocks.streams import qpsk_source, signature, vector_size
from ...errors import InputError
from ...plan import Plan
from ...scenario import Scenario
from ...scenario.checks import check_memory
from ...scenario.wideband import period_of
from ...world.air import needs_radios
from ...world.band import true_ripple
from ..simulated_air import air_for

_MOST_RADIOS = 256  # each is two to four threads
_BYTES = 100  # for each sample of a slot at each antenna, in all buffers together


def needed_bytes(s: Scenario) -> int:
    return _BYTES * (s.aps * s.antennas + s.ues) * s.slot_samples


def _check(plan: Plan) -> None:
    period_of(plan.scenario)
    if plan.aps + plan.ues > _MOST_RADIOS:
        raise InputError(f"aps: the limit for a flowgraph is {_MOST_RADIOS}, with the UEs")
    check_memory("aps, antennas, tdd", needed_bytes(plan.scenario))


class wideband_network(hier_block):
    """A `central_node`, and each `radio_access_point` and `radio_ue`, on a simulated air.

    Inputs: each UE's downlink resource grid; then, with `uplink`, each UE's uplink grid.
    Outputs: those grids as they were received and equalised, with `tdd_slot` where a slot starts.
    A grid is a stream of complex elements, subcarrier by subcarrier and symbol by symbol.
    Messages: `sent` and `uplink_sent` tell a `grid_monitor` which data went into which slot.
    The APs' `estimates` and `measurements`, and the `corrections`, are for a `channel_meter`.

    Args:
        plan: A wideband plan.
        slots: It ends after this many TDD periods, or with 0 when its inputs do.
        warmup_slots: Periods that the phase monitor leaves out.
        uplink: Whether the uplink has ports. Without them, the UEs send random QPSK.
        wait_for_data: Each period waits until the inputs fill it. Otherwise it takes the whole
            symbols that are there, as suits packets that come and go.
        beams: Your own downlink beams, as for `central_node`. `central.own_beams()` tells how
            they fare.
    """

    def __init__(
        self,
        plan: Plan,
        slots: int = 0,
        warmup_slots: int = 0,
        uplink: bool = False,
        wait_for_data: bool = True,
        beams: Beams | None = None,
    ) -> None:
        _check(plan)
        ports = signature(*[vector_size(1)] * plan.ues * (1 + uplink))
        super().__init__("wideband_network", ports, ports)
        self.air = air_for(plan, slots, ue_ports=True)
        self.monitor = _native.phase_monitor(plan, warmup_slots, LOCKSTEP_PATIENCE)
        self.central = central_node(plan, True, wait_for_data, uplink, beams=beams)
        if slots and self.central._own_beams:
            self.central._own_beams.end_at(plan.scenario.first_slot + slots)
        self.aps = [radio_access_point(plan, ap, lockstep=True) for ap in range(plan.aps)]
        self.ues = [radio_ue(plan, ue, True, wait_for_data) for ue in range(plan.ues)]
        self._parts = [self.central, *self.aps, *self.ues]
        self._name_inner_blocks()

        connect_fronthaul(self, self.central, self.aps)
        self._connect_air(plan)
        for index, ue in enumerate(self.ues):
            self.connect((self, index), (self.central, index))
            self.connect((ue, 1), (self, index))
            self.connect((self, plan.ues + index) if uplink else qpsk_source(1, seed=index), ue)
            if uplink:
                self.connect((self.central, plan.aps + index), (self, plan.ues + index))
        self._give("sent", self.precoder)
        self._give("uplink_sent", *self.ue_modulators, inner="sent")
        self._give("corrections", self.tracker)
        for port in ("estimates", "measurements"):
            self._give(port, *(ap.core.receiver for ap in self.aps))

    def _name_inner_blocks(self) -> None:
        assert self.central.precoder
        self.tracker, self.precoder = self.central.tracker, self.central.precoder
        self.combiner = self.central.combiner
        self.modulators = [ap.core.corrector for ap in self.aps]
        self.demodulators = [ap.core.receiver for ap in self.aps]
        self.ue_modulators = [ue.modulator for ue in self.ues]
        self.ue_demodulators = [ue.demodulator for ue in self.ues]

    def _connect_air(self, plan: Plan) -> None:
        for index, radio in enumerate([*self.aps, *self.ues]):
            self.connect(radio, (self.air, index))
            self.connect((self.air, index), (radio, 1))
        self.connect((self.air, plan.aps + plan.ues), self.monitor)
        for block in [self.monitor, *([self.air] if needs_radios(plan.scenario) else [])]:
            self.msg_connect(self.central, "corrections", block, "corrections")

    def _score_band(self, plan: Plan, warmup_slots: int) -> _native.band_monitor:
        """For a run whose data outlasts it."""
        ripple = true_ripple(plan.scenario, period_of(plan.scenario), plan.drop)
        drop = plan.drop
        chains = drop.tx_chains * drop.rx_chains.conj()
        monitor = _native.band_monitor(plan, ripple, chains, warmup_slots)
        self.connect((self.air, plan.aps + plan.ues), monitor)
        self.msg_connect(self.precoder, "ripple", monitor, "ripple")
        for index, ap in enumerate(self.aps):
            self.connect((self.central, index), (monitor, 1 + index))
            self.connect(ap, (monitor, 1 + plan.aps + index))
            self.msg_connect(ap, "applied", monitor, "applied")
        return monitor

    @property
    def _waiting_blocks(self) -> list[_native.plan_block]:
        """Those that may end a run with an error."""
        radios = [*self.modulators, *self.demodulators, *self.ue_modulators]
        return [self.air, self.monitor, self.precoder, *radios]

    def set_enabled(self, enabled: bool) -> None:
        """Switch calibration on or off.

        Args:
            enabled: If not, the tracker keeps tracking, but sends corrections of zero.
        """
        self.tracker.set_enabled(enabled)
