# SPDX-License-Identifier: GPL-3.0-or-later
"""The plan for a scenario, from what its radios can know."""

import sys
import warnings

import numpy as np

from ._native import min_fitted_samples
from .design import BasePlan, Schedule
from .design.plan import schedule_in_step, starts_in_sequence
from .design.prior import Prior, without_channels
from .errors import InputWarning
from .genie import genie_prior, is_genie_aided
from .oscillators import oscillators_of
from .scenario import Scenario
from .scenario.own_code import named_code, names_code
from .world import Air, Drop, draw_drop

_WIDEST_ROTATION_RAD = 10  # in a frame, by the error of one pilot's CFO estimate


def pilots_are_too_short(plan: BasePlan) -> bool:
    """To tell how many cycles the carriers drift apart from one measurement to the next."""
    s, strengths = plan.design, plan.briefing.channels.strengths
    if not (plan.edges and plan.briefing.carriers_differ and s.pilot_samples >= min_fitted_samples):
        return False
    snr = min(strengths[edge] for edge in plan.edges) ** 2
    frame_slots = (
        len(schedule_in_step(plan).frame) if starts_in_sequence(plan) else plan.frame_slots
    )
    cfo_error = np.sqrt(6 / (snr * s.measured_samples**3))  # its Cramér-Rao bound, rad/sample
    return bool(cfo_error * frame_slots * s.slot_samples > _WIDEST_ROTATION_RAD)


def _warn_of_short_pilots(plan: BasePlan) -> None:
    s = plan.design
    if pilots_are_too_short(plan):
        warnings.warn(
            f"pilot_samples: {s.pilot_samples} are too few to tell the carriers' offsets between"
            " one measurement and the next; lengthen them, or shorten slot_samples",
            InputWarning,
            stacklevel=3,
        )


def _surveyed_snr(s: Scenario, gains_db: np.ndarray) -> np.ndarray:
    """From path gains, at an AP's full power."""
    return s.ap_power_mw * 10 ** ((gains_db - s.noise_dbm) / 10)


def _lab_prior(s: Scenario) -> Prior:
    """The oscillators' stated noise, and the path gains that `check` or a survey measured."""
    link_snr = ue_snr = None
    if s.ap_gains_db:
        gains_db = np.array(s.ap_gains_db)
        link_snr = _surveyed_snr(s, (gains_db + gains_db.T)[np.triu_indices(s.aps, 1)] / 2)
    if s.ue_gains_db:
        ue_snr = _surveyed_snr(s, np.array(s.ue_gains_db))
    return without_channels(s.design, oscillators_of(s), link_snr, ue_snr)


class Plan(BasePlan):
    """Slot layouts, graph, schedule and beams for a scenario. Give every block the same one.

    Args:
        scenario: The network; by default the `paper` preset.
        drop: Another plan's `drop`, to plan for that deployment; by default the seed's first.
        schedule: Another plan's `schedule`, in place of the one that the scenario would get.

    Attributes:
        scenario: What it was made from, with the world that a simulated air needs.
        design: The part of that which the radios are told. Their blocks read nothing else.
        briefing: What the APs were told of their channels and oscillators.
        schedule: Who sends which pilot, in each slot of the frame.

    Example:
        >>> plan = tddcal.Plan(tddcal.load_scenario("radio", aps=3))
        >>> plan.edges, plan.slot_samples
        (((0, 1), (1, 2)), 1000)
    """

    scenario: Scenario
    _drawn_from: tuple[Scenario, int]

    def __init__(
        self,
        scenario: Scenario | None = None,
        drop: Drop | None = None,
        schedule: Schedule | None = None,
    ) -> None:
        scenario = scenario or Scenario()
        drawn_from = (drop.scenario, drop.index) if drop else (scenario, 0)
        self.__dict__.update(scenario=scenario, _drawn_from=drawn_from)
        prior = (
            genie_prior(scenario, drop or self.drop)
            if is_genie_aided(scenario)
            else _lab_prior(scenario)
        )
        super().__init__(scenario.design, prior, schedule)
        _warn_of_short_pilots(self)

    @property
    def drop(self) -> Drop:
        """The random deployment that it was planned for, drawn again from the seed."""
        return draw_drop(*self._drawn_from)

    def _refuse_change(self, name: str, wanted: object) -> None:
        """For Companion, when a variable changes that the plan was made from."""
        print(
            f"TDD Plan '{name}' cannot change during a run, so this has no effect: {wanted}."
            " Start the flowgraph again with the new value.",
            file=sys.stderr,
            flush=True,
        )

    def _air(self) -> Air:
        """For `simulated_air`."""
        return Air(self.scenario, self.drop)


def following_plan(scenario: Scenario) -> Plan:
    """For what takes its schedule from the tracker or a recording, and so needs no user's code."""
    if names_code(scenario.schedule):
        in_turn = named_code(scenario.schedule, lambda graph: [([ap], graph[ap]) for ap in graph])
        scenario = scenario.replace(schedule=in_turn)
    return Plan(scenario)
