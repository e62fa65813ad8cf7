# SPDX-License-Identifier: GPL-3.0-or-later
"""The best schedule, frame length and calibration power for one deployment."""

import itertools
from typing import Any

from ..errors import InputError
from ..plan import Plan
from ..scenario import Scenario
from .evaluation import Evaluation, evaluate_points
from .one_drop import Point

_SCHEDULES = ("coloring", "two-group")
_UNBROKEN_SLOTS = (0, 1, 2, 4, 8, 16, 32, 64)
_POWER_SHARES = (1, 0.1, 0.01)
_SLOTS = 4000
_TOLERANCE = 0.002  # less calibration power never raises SE, so it wins where it costs no more


def optimize(scenario: Scenario, **options: Any) -> tuple[Scenario, Evaluation, Evaluation]:
    """The best scenario, its figures, and the given one's; all on the scenario's own drop."""
    candidates = [scenario]
    for schedule in _SCHEDULES:
        try:
            Plan(scenario.replace(schedule=schedule))
        except InputError:
            continue
        candidates += [
            scenario.replace(
                schedule=schedule,
                unbroken_slots=unbroken,
                calibration_power_mw=max(scenario.ap_power_mw * share, 1e-6),
            )
            for unbroken, share in itertools.product(_UNBROKEN_SLOTS, _POWER_SHARES)
        ]
    points = [
        Point(each.replace(drops=1, frames=max(300, _SLOTS // (each.unbroken_slots + 1))))
        for each in candidates
    ]
    results = evaluate_points(points, **options)

    enough = max((1 - _TOLERANCE) * max(each.se_mean for each in results), results[0].se_mean)
    best, result = min(
        (pair for pair in zip(candidates, results, strict=True) if pair[1].se_mean >= enough),
        key=lambda pair: (pair[0].calibration_power_mw or scenario.ap_power_mw, -pair[1].se_mean),
    )
    return best, result, results[0]
