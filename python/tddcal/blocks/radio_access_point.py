# SPDX-License-Identifier: GPL-3.0-or-later
"""An AP with the front end that a radio needs."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from gnuradio import blocks

from .. import _native
from ..design import BasePlan
from ..errors import InputError
from .access_point import mutes_unlocked
from .hier_block import hier_block
from .streams import signature, vector_size


@contextmanager
def _for_a_radio(plan: BasePlan) -> Iterator[_native.radio_clock]:
    """Gives a clock. What the blocks refuse meanwhile is the scenario's fault."""
    if plan.design.pilot_samples < _native.min_fitted_samples:
        raise InputError(
            f"pilot_samples: radios need {_native.min_fitted_samples} or more;"
            " start from the radio preset"
        )
    try:
        yield _native.radio_clock(plan, plan.design.lead_time_s)
    except ValueError as error:
        raise InputError(str(error)) from None


def front_end(
    plan: BasePlan, ap: int
) -> tuple[_native.radio_clock, _native.slot_aligner, _native.burst_former]:
    """For an AP's radio, or with -1 a UE's, as the scenario sets it."""
    s = plan.design
    with _for_a_radio(plan) as clock:
        former = _native.burst_former(
            plan, ap, clock, s.padding_samples, s.front_end_delay_samples, s.tx_amplitude
        )
        return clock, _native.slot_aligner(plan, ap, clock), former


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
    Messages: those of `access_point`, and the sink's `async_msgs`.

    With a wideband plan, its data is its output of the `joint_precoder`. Its `estimates` go to
    that, and its `uplink` to the `joint_combiner`.

    Args:
        plan: The network's plan.
        ap: Which AP this is, from 0.
        received: Whether to give the received slots.
        probe: Send the gain check's pattern in place of narrowband data.

    Attributes:
        clock: Its `radio_clock`.
        aligner: Has the counts of a `slot_aligner`.
        former: Has the counts of a `burst_former`.
    """

    aligner: _native.slot_aligner
    former: _native.burst_former

    def __init__(
        self, plan: BasePlan, ap: int, received: bool = False, probe: bool = False
    ) -> None:
        channels = [vector_size(1)] * plan.antennas
        slots = [vector_size(plan.antennas)] if received else []
        super().__init__(
            "radio_access_point",
            signature(vector_size(1 if plan.design.period else plan.ues), *channels),
            signature(*channels, *slots),
        )
        if plan.design.period:
            self._build_wideband(plan, ap)
        else:
            self._build_narrowband(plan, ap, probe)
        if received:
            self.connect(self.aligner, (self, plan.antennas))
        if plan.antennas == 1:
            self.connect((self, 1), self.aligner)
            self.connect(self.former, (self, 0))
        else:
            self._connect_channels(plan.antennas)

        steered = [self.core.corrector]
        steered += [self.core.receiver] if plan.design.period else []
        steered += [self.aligner] if plan.design.delay_margin else []
        self._take("corrections", *steered)
        self._take("async_msgs", self.former)
        self._give("applied", self.core.corrector)
        self._give("measurements", self.core.receiver)
        self._give("estimates", self.core.receiver)

    def _build_narrowband(self, plan: BasePlan, ap: int, probe: bool) -> None:
        with _for_a_radio(plan) as self.clock:
            self.former = _native.radio_transmitter(
                plan, ap, self.clock, probe, mutes_unlocked(plan)
            )
            self.aligner = _native.radio_receiver(plan, ap, self.clock)
        self.core = _Core(self.former, self.former, self.former, self.former, self.aligner)
        self.connect((self, 0), self.former)
        self.msg_connect(self.aligner, "estimates", self.former, "estimates")
        self._take("other_estimates", self.former, inner="estimates")

    def _build_wideband(self, plan: BasePlan, ap: int) -> None:
        self.clock, self.aligner, self.former = front_end(plan, ap)
        modulator = _native.ap_modulator(plan, ap, self.clock, mutes_unlocked(plan))
        demodulator = _native.ap_demodulator(plan, ap, False, mutes_unlocked(plan))
        self.core = _Core(modulator, None, modulator, modulator, demodulator)
        self.connect((self, 0), modulator, self.former)
        self.connect(self.aligner, demodulator)
        self._give("uplink", demodulator)

    def _connect_channels(self, antennas: int) -> None:
        gather = blocks.streams_to_vector(vector_size(1), antennas)
        scatter = blocks.vector_to_streams(vector_size(1), antennas)
        self.connect(gather, self.aligner)
        self.connect(self.former, scatter)
        for antenna in range(antennas):
            self.connect((self, 1 + antenna), (gather, antenna))
            self.connect((scatter, antenna), (self, antenna))
