# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks between a radio's samples and slots, as the plan sets them."""

from collections.abc import Iterator
from contextlib import contextmanager

from .. import _native
from ..design import BasePlan
from ..errors import InputError


@contextmanager
def for_a_radio(plan: BasePlan) -> Iterator[_native.radio_clock]:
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


def obey_gain(plan: BasePlan, aligner: _native.slot_aligner, radio: int) -> None:
    """Keep an aligner from changing a receive gain that the scenario fixes."""
    if (gain := plan.design.radio_settings(radio).rx_gain.db) is not None:
        aligner.set_gain_range(gain, gain, gain)


def former_for(plan: BasePlan, ap: int, clock: _native.radio_clock) -> _native.burst_former:
    s = plan.design
    return _native.burst_former(
        plan, ap, clock, s.padding_samples, s.front_end_delay_samples, s.tx_amplitude
    )


def front_end(
    plan: BasePlan, ap: int, ue: int = -1
) -> tuple[_native.radio_clock, _native.slot_aligner, _native.burst_former]:
    """For an AP's radio, or with -1 a UE's, as the scenario sets it. `ue` is a wideband one's."""
    with for_a_radio(plan) as clock:
        former = former_for(plan, ap, clock)
        aligner = _native.slot_aligner(plan, ap, clock, ue)
    obey_gain(plan, aligner, ap if ap >= 0 else plan.aps + max(ue, 0))
    return clock, aligner, former
