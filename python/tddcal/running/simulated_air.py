# SPDX-License-Identifier: GPL-3.0-or-later
"""The lockstep air of a plan's world."""

from .. import _native
from ..errors import InputError
from ..plan import Plan
from ..world.air import Air


def air_for(plan: Plan, slots: int) -> _native.simulated_air:
    """For a run of some slots, or with 0 of any length."""
    if plan.scenario.lo_trace:
        Air(plan.scenario, plan.drop).check_covers(slots)
    try:
        return _native.simulated_air(plan)
    except ValueError as error:
        raise InputError(str(error)) from None
