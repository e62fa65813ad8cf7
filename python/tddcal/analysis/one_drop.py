# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of one drop of one scenario: the unit of work of every sweep."""

from typing import NamedTuple

import numpy as np

from .. import _native
from ..errors import InputError
from ..plan import Plan
from ..scenario import Scenario
from ..scenario.checks import check_memory
from ..scenario.world import is_ideal
from ..world import draw_drop
from ..world.randomness import Draw
from .closed_form import SlotRate
from .downlink import Downlink
from .joint_rate import JointSlotRate
from .monte_carlo import SampledSlotRate
from .phase_model import PhaseModel


class Point(NamedTuple):
    scenario: Scenario
    monte_carlo: bool = False


class DropResult(NamedTuple):
    se_per_ue: list[float]
    error_square: float  # rad^2, the mean over pairs and slots
    predicted_square: float
    measurement_slots: int
    uplink_samples_lost: float


def check_point(point: Point) -> None:
    """Refuse what only a flowgraph can show."""
    s = point.scenario
    if s.waveform.has_grids:
        raise InputError("bandwidth_mhz: evaluate is narrowband; use `simulate`")
    if s.channels == "sounded":
        raise InputError("channels: evaluate takes them as known; use `simulate` for soundings")
    if s.sync != "shared":
        raise InputError("sync: evaluate has one clock; use `simulate`")
    if not is_ideal(s.world):
        raise InputError("world: evaluate has flat, still links and ideal radios; use `simulate`")
    if s.multipath_db is not None:
        raise InputError("multipath_db: evaluate has flat links; use `simulate`")
    if s.chain_mismatch_db is not None:
        raise InputError("chain_mismatch_db: evaluate has matched chains; use `simulate`")
    if s.ue_channel == "rayleigh" and s.latency_slots > 1:
        raise InputError(
            "latency_slots: above 1, fading makes channel estimates useless;"
            " set ue_channel to static"
        )
    frame = s.unbroken_slots + 4
    check_memory(
        "slot_samples, aps",
        48
        * frame
        * s.slot_samples
        * s.aps
        * (s.ues if point.monte_carlo or s.precoder == "joint" else 1),
    )


def evaluate_plan(plan: Plan, monte_carlo: bool = False, clusters: bool = True) -> DropResult:
    downlink = Downlink(plan)
    method = (
        JointSlotRate
        if plan.scenario.precoder == "joint"
        else SampledSlotRate
        if monte_carlo
        else SlotRate
    )
    rates = [method(plan, frame_index, downlink) for frame_index in range(plan.frame_slots)]
    random = plan.drop.random(Draw.DOWNLINK)
    error = predicted = 0.0
    for residuals in PhaseModel(plan, [rate.instants for rate in rates], clusters).residuals():
        rates[residuals.frame_index].add(residuals, random)
        error += _native.pair_squares(residuals.error).sum()
        predicted += residuals.predicted.sum() / plan.aps

    slots = plan.scenario.frames * plan.frame_slots
    se = np.sum([rate.bits() for rate in rates], axis=0) / (plan.frame_slots * plan.slot_samples)
    return DropResult(
        se.tolist(),
        float(error / slots),
        float(predicted / slots),
        plan.measurement_slots,
        plan.uplink_samples_lost,
    )


def evaluate_drop(point: Point, index: int) -> DropResult:
    return evaluate_plan(Plan(point.scenario, draw_drop(point.scenario, index)), point.monte_carlo)
