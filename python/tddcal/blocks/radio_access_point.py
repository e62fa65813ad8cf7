# SPDX-License-Identifier: GPL-3.0-or-later
"""An AP with the front end that a radio needs."""

from typing import Any, NamedTuple

from gnuradio import blocks

from .. import _native
from ..design import BasePlan
from ..errors import InputError
from .access_point import mutes_unlocked
from .front_end import for_a_radio, former_for, obey_gain
from .hier_block import LOCKSTEP_PATIENCE, hier_block
from .streams import signature, vector_size


class _Core(NamedTuple):
    """The block that does the work of each part of an `access_point`."""

    framer: Any
    precoder: Any
    corrector: Any
    inserter: Any
    receiver: Any


class radio_access_point(hier_block):
    """One AP in real time, between a USRP source and a USRP sink.

    Inputs: the downlink data (vectors of UEs), then each channel of the source.
    Outputs: each channel of the sink, whose length tag must be `tdd_burst_length`; then, with
    `received`, the received slots (vectors of antennas), as a deframer takes them.
    Messages: those of `access_point`, and the sink's `async_msgs`. Connect `command` to the
    source's port of that name, and the AP controls its receive gain unless `rx_gain_db` fixes it.

    With a wideband plan, its data is its output of the `central_node`, to which its
    `measurements`, `estimates` and `uplink` go, and from which its `corrections` come.

    Args:
        plan: The network's plan.
        ap: Which AP this is, from 0.
        received: Whether to give the received slots.
        probe: Send the gain check's pattern in place of narrowband data.
        lockstep: For a wideband plan on a `simulated_air`, which holds the radios. The samples in
            and out are then one stream each, of whole slots in vectors of antennas, and each slot
            waits for its feedback.

    Attributes:
        clock: Its `radio_clock`; like the next two, not in lockstep.
        aligner: Has the counts of a `slot_aligner`.
        former: Has the counts of a `burst_former`.
    """

    aligner: _native.slot_aligner
    former: _native.burst_former

    def __init__(
        self,
        plan: BasePlan,
        ap: int,
        received: bool = False,
        probe: bool = False,
        lockstep: bool = False,
    ) -> None:
        plan = plan._for_radios()
        if lockstep and (received or not plan.design.waveform.has_grids):
            raise InputError(
                "lockstep: needs a wideband plan, and its input is the received slots;"
                " a narrowband AP in lockstep is an access_point"
            )
        slots = [vector_size(plan.antennas)]
        samples = slots if lockstep else [vector_size(1)] * plan.antennas
        super().__init__(
            "radio_access_point",
            signature(vector_size(1 if plan.design.waveform.has_grids else plan.ues), *samples),
            signature(*samples, *slots * received),
        )
        if plan.design.waveform.has_grids:
            steered = self._build_wideband(plan, ap, lockstep)
        else:
            steered = self._build_narrowband(plan, ap, probe)
        if not lockstep:
            self._connect_radio(plan, received)
        self._take("corrections", *steered)
        self._take("async_msgs", *([] if lockstep else [self.former]))
        self._give("command", *([] if lockstep else [self.aligner]))
        self._give("applied", self.core.corrector)
        self._give("measurements", self.core.receiver)
        self._give("estimates", self.core.receiver)

    def _build_narrowband(self, plan: BasePlan, ap: int, probe: bool) -> list[_native.plan_block]:
        """Returns the blocks that take corrections."""
        mute = mutes_unlocked(plan)
        with for_a_radio(plan) as self.clock:
            self.former = _native.radio_transmitter(plan, ap, self.clock, probe, mute)
            self.aligner = _native.radio_receiver(plan, ap, self.clock, mute)
        obey_gain(plan, self.aligner, ap)
        self.core = _Core(self.former, self.former, self.former, self.former, self.aligner)
        self.connect((self, 0), self.former)
        self.msg_connect(self.aligner, "estimates", self.former, "estimates")
        self._take("other_estimates", self.former, inner="estimates")
        return [self.former, self.aligner] if plan.design.delay_margin else [self.former]

    def _build_wideband(self, plan: BasePlan, ap: int, lockstep: bool) -> list[_native.plan_block]:
        mute = mutes_unlocked(plan)
        demodulator: _native.plan_block
        if lockstep:
            demodulator = _native.ap_demodulator(plan, ap, True, mute, LOCKSTEP_PATIENCE)
            self.connect((self, 1), demodulator)
        else:
            with for_a_radio(plan) as self.clock:
                self.former = former_for(plan, ap, self.clock)
                self.aligner = demodulator = _native.radio_receiver(plan, ap, self.clock, mute)
            obey_gain(plan, self.aligner, ap)
        clock = None if lockstep else self.clock
        modulator = _native.ap_modulator(plan, ap, clock, mute, LOCKSTEP_PATIENCE)
        self.core = _Core(modulator, None, modulator, modulator, demodulator)
        self.connect((self, 0), modulator, (self, 0) if lockstep else self.former)
        self._give("uplink", demodulator)
        return [modulator, demodulator]

    def _connect_radio(self, plan: BasePlan, received: bool) -> None:
        antennas = plan.antennas
        if received:
            self.connect(self.aligner, (self, antennas))
        if antennas == 1:
            self.connect((self, 1), self.aligner)
            self.connect(self.former, (self, 0))
            return
        gather = blocks.streams_to_vector(vector_size(1), antennas)
        scatter = blocks.vector_to_streams(vector_size(1), antennas)
        self.connect(gather, self.aligner)
        self.connect(self.former, scatter)
        for antenna in range(antennas):
            self.connect((self, 1 + antenna), (gather, antenna))
            self.connect((scatter, antenna), (self, antenna))
