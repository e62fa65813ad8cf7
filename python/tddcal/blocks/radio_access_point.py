# SPDX-License-Identifier: GPL-3.0-or-later
"""An AP with the front end that a radio needs."""

from gnuradio import blocks, gr

from .. import _native
from ..design import BasePlan
from ..errors import InputError
from .access_point import access_point
from .streams import signature, vector_size
from .wideband_access_point import wideband_access_point


def front_end(
    plan: BasePlan, ap: int
) -> tuple[_native.radio_clock, _native.slot_aligner, _native.burst_former]:
    """For an AP's radio, or with -1 a UE's, as the scenario sets it."""
    s = plan.scenario
    if s.pilot_samples < _native.min_fitted_samples:
        raise InputError(
            f"pilot_samples: radios need {_native.min_fitted_samples} or more;"
            " start from the radio preset"
        )
    try:
        clock = _native.radio_clock(plan, s.lead_time_s)
        former = _native.burst_former(
            plan, ap, clock, s.padding_samples, s.front_end_delay_samples, s.tx_amplitude
        )
    except ValueError as error:
        raise InputError(str(error)) from None
    return clock, _native.slot_aligner(plan, ap, clock), former


class radio_access_point(gr.hier_block2):
    """One AP in real time, between a USRP source and a USRP sink.

    Inputs: the downlink data (vectors of UEs), then each channel of the source.
    Outputs: each channel of the sink, whose length tag must be `tdd_burst_length`; then, with
    `received`, the received slots (vectors of antennas), as a deframer takes them.
    Messages: those of `access_point`, and the sink's `async_msgs`.

    With a wideband plan, its data is its output of the `joint_precoder`. Its `estimates` go to that,
    and its `uplink` to the `joint_combiner`.
    """

    def __init__(
        self, plan: BasePlan, ap: int, received: bool = False, probe: bool = False
    ) -> None:
        channels = [vector_size(1)] * plan.antennas
        slots = [vector_size(plan.antennas)] if received else []
        super().__init__(
            "radio_access_point",
            signature(vector_size(1 if plan.scenario.period else plan.ues), *channels),
            signature(*channels, *slots),
        )
        self.clock, self.aligner, self.former = front_end(plan, ap)
        self.core: access_point | wideband_access_point
        if plan.scenario.period:
            self.core = wideband_access_point(plan, ap, self.clock)
        else:
            self.core = access_point(plan, ap, uplink=False, clock=self.clock, probe=probe)

        self.connect((self, 0), self.core, self.former)
        self.connect(self.aligner, (self.core, 1))
        if received:
            self.connect(self.aligner, (self, plan.antennas))
        if plan.antennas == 1:
            self.connect((self, 1), self.aligner)
            self.connect(self.former, (self, 0))
        else:
            self._connect_channels(plan.antennas)

        steered = (self.core, self.aligner) if plan.scenario.delay_margin else (self.core,)
        for port, targets in (
            ("corrections", steered),
            ("async_msgs", (self.former,)),
            *((port, (self.core,)) for port in self.core.inputs),
        ):
            self.message_port_register_hier_in(port)
            for target in targets:
                self.msg_connect(self, port, target, port)
        for port in self.core.outputs:
            self.message_port_register_hier_out(port)
            self.msg_connect(self.core, port, self, port)

    def _connect_channels(self, antennas: int) -> None:
        gather = blocks.streams_to_vector(vector_size(1), antennas)
        scatter = blocks.vector_to_streams(vector_size(1), antennas)
        self.connect(gather, self.aligner)
        self.connect(self.former, scatter)
        for antenna in range(antennas):
            self.connect((self, 1 + antenna), (gather, antenna))
            self.connect((scatter, antenna), (self, antenna))
