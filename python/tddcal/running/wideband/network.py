# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole wideband network in lockstep."""

from gnuradio import blocks

from ... import _native
from ...blocks.access_point import mutes_unlocked
from ...blocks.hier_block import hier_block
from ...blocks.network_manager import network_manager
from ...blocks.streams import qpsk_source, signature, vector_size
from ...errors import InputError
from ...plan import Plan
from ...scenario.checks import check_memory
from ...scenario.wideband import period_of
from ...world.air import Air, needs_radios
from ...world.band import true_ripple

_MOST_RADIOS = 256  # each is two to four threads
_PATIENCE = 600  # s; all is connected, but a large air takes long over a period
_BYTES = 100  # for each sample of a slot at each antenna, in all buffers together


def _check(plan: Plan) -> None:
    period_of(plan.scenario)
    if plan.aps + plan.ues > _MOST_RADIOS:
        raise InputError(f"aps: the limit for a flowgraph is {_MOST_RADIOS}, with the UEs")
    antennas = plan.aps * plan.antennas + plan.ues
    check_memory("aps, antennas, tdd", _BYTES * antennas * plan.slot_samples)


class wideband_network(hier_block):
    """APs, the central node, a tracker, the air and UEs, on OFDM.

    Inputs: each UE's downlink resource grid; then, with `uplink`, each UE's uplink grid.
    Outputs: those grids as they were received and equalised, with `tdd_slot` where a slot starts.
    A grid is a stream of complex elements, subcarrier by subcarrier and symbol by symbol.
    Messages: `sent` and `uplink_sent` tell a `grid_monitor` which data went into which slot.

    Args:
        plan: A wideband plan.
        slots: It ends after this many TDD periods, or with 0 when its inputs do.
        warmup_slots: Periods that the phase monitor leaves out.
        uplink: Whether the uplink has ports. Without them, the UEs send random QPSK.
        wait_for_data: Each period waits until the inputs fill it. Otherwise it takes the whole
            symbols that are there, as suits packets that come and go.
    """

    def __init__(
        self,
        plan: Plan,
        slots: int = 0,
        warmup_slots: int = 0,
        uplink: bool = False,
        wait_for_data: bool = True,
    ) -> None:
        _check(plan)
        ports = signature(*[vector_size(1)] * plan.ues * (1 + uplink))
        super().__init__("wideband_network", ports, ports)
        mute, aps, ues = mutes_unlocked(plan), range(plan.aps), range(plan.ues)
        if plan.scenario.lo_trace:
            Air(plan.scenario, plan.drop).check_covers(slots)
        try:
            self.air = _native.simulated_air(plan)
        except ValueError as error:
            raise InputError(str(error)) from None
        self.tracker = _native.tracker(plan)
        self.monitor = _native.phase_monitor(plan, warmup_slots, _PATIENCE)
        self.precoder = _native.joint_precoder(
            plan, wait_for_data=wait_for_data, mute_unlocked=mute, timeout=_PATIENCE
        )
        self.modulators = [
            _native.ap_modulator(plan, ap, mute_unlocked=mute, timeout=_PATIENCE) for ap in aps
        ]
        self.demodulators = [
            _native.ap_demodulator(plan, ap, mute_unlocked=mute, timeout=_PATIENCE) for ap in aps
        ]
        self.ue_modulators = [
            _native.ue_modulator(plan, ue, wait_for_data=wait_for_data, timeout=_PATIENCE)
            for ue in ues
        ]
        self.ue_demodulators = [_native.ue_demodulator(plan, ue) for ue in ues]
        self._give("sent", self.precoder)
        self._give("uplink_sent", *self.ue_modulators, inner="sent")
        self._connect_aps(plan)
        self._connect_ues(plan, slots, uplink)
        if uplink:
            self._connect_combiner(plan)
        self.connect((self.air, plan.aps + 1), self.monitor)
        steered = [self.air] if needs_radios(plan.scenario) else []
        for block in (self.precoder, self.monitor, *steered):
            self.msg_connect(self.tracker, "corrections", block, "corrections")

    def _connect_aps(self, plan: Plan) -> None:
        self._reports_go_to = self.tracker
        if plan.briefing.must_sound:
            self._reports_go_to = network_manager(plan)
            self.msg_connect(self._reports_go_to, "measurements", self.tracker, "measurements")
        for ap in range(plan.aps):
            modulator, demodulator = self.modulators[ap], self.demodulators[ap]
            self.connect((self.precoder, ap), modulator, (self.air, ap))
            self.connect((self.air, ap), demodulator)
            self.msg_connect(demodulator, "measurements", self._reports_go_to, "measurements")
            self.msg_connect(demodulator, "estimates", self.precoder, "estimates")
            for block in (modulator, demodulator):
                self.msg_connect(self.tracker, "corrections", block, "corrections")

    def _connect_ues(self, plan: Plan, slots: int, uplink: bool) -> None:
        gather = blocks.streams_to_vector(vector_size(1), plan.ues)
        scatter = blocks.vector_to_streams(vector_size(1), plan.ues)
        end = [blocks.head(vector_size(plan.ues), slots * plan.slot_samples)] if slots else []
        self.connect(gather, *end, (self.air, plan.aps))
        self.connect((self.air, plan.aps), scatter)
        for ue in range(plan.ues):
            modulator, demodulator = self.ue_modulators[ue], self.ue_demodulators[ue]
            data = (self, plan.ues + ue) if uplink else qpsk_source(1, seed=ue)
            self.connect((self, ue), (self.precoder, ue))
            self.connect(data, modulator, (gather, ue))
            self.connect((scatter, ue), demodulator, (self, ue))
            self.msg_connect(demodulator, "lock", modulator, "lock")

    def _connect_combiner(self, plan: Plan) -> None:
        self.combiner = _native.joint_combiner(plan)
        for demodulator in self.demodulators:
            self.msg_connect(demodulator, "uplink", self.combiner, "uplink")
        for ue in range(plan.ues):
            self.connect((self.combiner, ue), (self, plan.ues + ue))

    def _score_band(self, plan: Plan, warmup_slots: int) -> _native.band_monitor:
        """For a run whose data outlasts it."""
        ripple = true_ripple(plan.scenario, period_of(plan.scenario), plan.drop)
        monitor = _native.band_monitor(plan, ripple, warmup_slots)
        self.connect((self.air, plan.aps + 1), monitor)
        self.msg_connect(self.precoder, "ripple", monitor, "ripple")
        for ap, modulator in enumerate(self.modulators):
            self.connect((self.precoder, ap), (monitor, 1 + ap))
            self.connect(modulator, (monitor, 1 + plan.aps + ap))
            self.msg_connect(modulator, "applied", monitor, "applied")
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
