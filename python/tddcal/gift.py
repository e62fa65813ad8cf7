# SPDX-License-Identifier: GPL-3.0-or-later
"""The one place where the design learns anything of the world."""

import sys
import warnings

import numpy as np

from ._native import min_fitted_samples
from .channels import ApChannels
from .design import BasePlan, Schedule
from .design.briefing import Briefing
from .errors import InputWarning
from .oscillators import oscillators_of
from .scenario import Scenario
from .scenario.world import is_ideal
from .world import Air, Drop, draw_drop
from .world.randomness import Draw, complex_normal, phasors

_WIDEST_TURN_RAD = 10  # in a frame, by the error of one pilot's frequency


def _known_channels(scenario: Scenario, drop: Drop, error: float) -> ApChannels:
    packed = drop.channels.packed
    if error:
        noise = complex_normal(drop.random(Draw.CHANNEL_ERROR), packed.shape)
        noise *= np.sqrt(drop.link_gain * error)[:, None, None]
        packed = packed + noise
    if scenario.unknown_link_phases:
        packed = packed * phasors(drop.random(Draw.LINK_PHASES), (len(packed), 1, 1))
    if np.any(drop.rx_chains != 1):
        # Once each transmit chain is made to match its receive chain, the whole is reciprocal.
        low, high = np.triu_indices(scenario.aps, 1)
        packed = drop.rx_chains[low, :, None] * packed * drop.rx_chains[high, None, :]
    return drop.channels if packed is drop.channels.packed else ApChannels(scenario.aps, packed)


def _told_nothing(scenario: Scenario, drop: Drop) -> Briefing:
    """Each link is a placeholder with its mean gain."""
    matrices = np.sqrt(drop.link_gain)[:, None, None] * np.ones(
        (scenario.antennas, scenario.antennas)
    )
    return Briefing(
        channels=ApChannels(scenario.aps, matrices.astype(np.complex64)),
        channel_error=0,
        tx_compensation=np.ones((scenario.aps, scenario.antennas), complex),
        uplink_gain=drop.uplink_gain,
        oscillators=oscillators_of(scenario),
        must_sound=scenario.channels == "sounded" or (scenario.antennas > 1 and scenario.aps > 1),
    )


def _warn_of_short_pilots(plan: BasePlan) -> None:
    s, strengths = plan.scenario, plan.briefing.channels.strengths
    if not (plan.edges and plan.briefing.carriers_differ and s.pilot_samples >= min_fitted_samples):
        return
    snr = min(strengths[edge] for edge in plan.edges) ** 2
    if (
        np.sqrt(6 / (snr * s.measured_samples**3)) * plan.frame_slots * s.slot_samples
        > _WIDEST_TURN_RAD
    ):
        warnings.warn(
            f"pilot_samples: {s.pilot_samples} are too few to tell the carriers' offsets between"
            " one measurement and the next; lengthen them, or shorten slot_samples",
            InputWarning,
            stacklevel=3,
        )


def brief(scenario: Scenario, drop: Drop) -> Briefing:
    """What the paper takes as known: the channels between APs, mean gains, and oscillator noise."""
    on_paper = is_ideal(scenario.world) and not scenario.devices
    if scenario.channels == "sounded" or (scenario.channels == "auto" and not on_paper):
        return _told_nothing(scenario, drop)
    error = 0 if scenario.channel_error_db is None else 10 ** (scenario.channel_error_db / 10)
    return Briefing(
        channels=_known_channels(scenario, drop, error),
        channel_error=error,
        tx_compensation=drop.rx_chains / drop.tx_chains,
        uplink_gain=drop.uplink_gain,
        oscillators=oscillators_of(scenario),
    )


class Plan(BasePlan):
    """Slot layouts, graph, schedule and beams for a scenario. Give every block the same one.

    Args:
        scenario: The network; by default the `paper` preset.
        drop: Another plan's `drop`, to plan for that deployment; by default the seed's first.
        schedule: Another plan's `schedule`, in place of the one that the scenario would get.

    Attributes:
        scenario: What it was made from.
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
        drop = drop or draw_drop(scenario, 0)
        self.__dict__.update(_drawn_from=(drop.scenario, drop.index))
        super().__init__(scenario, brief(scenario, drop), schedule)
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
