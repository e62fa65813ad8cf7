# SPDX-License-Identifier: GPL-3.0-or-later
"""The lockstep air of a plan's world."""

from .. import _native
from ..errors import InputError
from ..plan import Plan
from ..world.air import Air


def air_for(plan: Plan, slots: int, ue_ports: bool = False) -> _native.simulated_air:
    """It ends after some slots, or with 0 when its inputs do."""
    if plan.scenario.lo_trace:
        Air(plan.scenario, plan.drop).check_covers(slots)
    try:
        return _native.simulated_air(plan, ue_ports, slots)
    except ValueError as error:
        raise InputError(str(error)) from None
