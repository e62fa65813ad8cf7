# SPDX-License-Identifier: GPL-3.0-or-later
"""The plan of a wideband UE that hears nothing from the network but through the air."""

import dataclasses

from ..errors import InputError
from ..scenario.wideband import period_of
from .layout import Kind, roomy_window, shifted, unbroken
from .periods import Layout, Period
from .pilots import PilotDesigner
from .plan import AnyPlan
from .schedule import Exchange, PilotWindow


def _ue_pilots(periods: Layout) -> list[Period]:
    return [each for each in periods if each.kind == Kind.DEMOD_PILOT]


def unwired_plan(plan: AnyPlan) -> AnyPlan:
    """It holds under every schedule that the central node may choose. The UE looks for the APs'
    pilots wherever one may be, and its link tells it which symbols they take."""
    s, schedule = plan.design, plan.schedule
    period_of(s)
    measuring = tuple(slot for slot in schedule.frame if slot.pilots)
    if not measuring:
        return plan
    if not s.pilot_period:
        raise InputError("pilot_period: a UE with no connection needs periodic pilots")
    whole, shortest = unbroken(s).network, shifted(s, roomy_window(s)).network
    if _ue_pilots(shortest) != _ue_pilots(whole)[: len(_ue_pilots(shortest))]:
        raise InputError(
            "pilot_slots: calibration may move this pattern's last pilot, so a UE with no"
            " connection needs every"
        )
    designer = PilotDesigner(s, plan.briefing)
    most = min(max(roomy_window(s) // designer.stride, 1), s.aps - 1)
    places = {each.start for slot in measuring for each in slot.pilots}
    for code in range(most):
        window = PilotWindow({0: [], 1: []}, {0: 0, 1: code})
        places |= {each.start for each in designer.slot(Exchange([0], window, window)).pilots}
    return plan._rescheduled(
        dataclasses.replace(
            schedule,
            frame=measuring[:1],
            soundings=(),
            sounding_period=0,
            pilot_places=tuple(sorted(places)),
        )
    )
