# SPDX-License-Identifier: GPL-3.0-or-later
"""The plan that every block of a network follows."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .. import _native
from ..files.output import replacing
from ..oscillators import Oscillator
from ..scenario.design import Design
from ..scenario.own_code import function_of, names_code
from .graph import Edge
from .layout import Layout
from .ofdm import ofdm_for_blocks
from .own_tracker import OwnTracker
from .pilots import zero_mean_sequence
from .prior import Prior
from .schedule import Schedule
from .scheduling import design_schedule, startup_schedule
from .sequences import bpsk, shuffled
from .sharing import sends_at_once
from .slots import slot_for_blocks, slot_layouts

_PEAK_POWER = 16  # of many streams together, against their mean

AnyPlan = TypeVar("AnyPlan", bound="BasePlan")


def power_shares(uplink_gain: np.ndarray) -> np.ndarray:
    """Fractional power control: eta, (APs, UEs)."""
    return np.sqrt(uplink_gain) / np.sum(np.sqrt(uplink_gain), axis=1, keepdims=True)


def estimated_share(scenario: Design, uplink_gain: np.ndarray) -> np.ndarray:
    """The part of a channel's power that its LMMSE estimate (2) holds: gamma / beta."""
    snr = uplink_gain * scenario.uplink_pilot_samples
    return snr / (snr + 1)


def beam_amplitudes(scenario: Design, uplink_gain: np.ndarray) -> np.ndarray:
    """The mean gain from each AP to each UE, against the noise, (APs, UEs)."""
    array_gain = scenario.antennas - (scenario.ues if scenario.precoder == "zf" else 0)
    downlink_gain = uplink_gain * scenario.ap_power_mw / scenario.ue_power_mw
    return np.sqrt(
        array_gain
        * power_shares(uplink_gain)
        * estimated_share(scenario, uplink_gain)
        * downlink_gain
    )


def _downlink_amplitudes(scenario: Design, uplink_gain: np.ndarray) -> np.ndarray:
    """For joint beams, that of a UE which all antennas serve alone, with one AP's power."""
    if scenario.precoder != "joint":
        return beam_amplitudes(scenario, uplink_gain).sum(axis=0)
    gains = scenario.antennas * uplink_gain.sum(axis=0)
    return np.sqrt(gains * scenario.ap_power_mw / scenario.ue_power_mw)


class Network(NamedTuple):
    """As `network_model` in plan.h."""

    oscillators: list[Oscillator]
    edges: tuple[Edge, ...]
    lock_variance: float
    frame_slots: int
    interval: float
    link_doppler: float = 0.0
    spare_edges: tuple[Edge, ...] = ()


class BasePlan(_native.plan):
    """What blocks follow. It is built from what the radios are told, and from nothing else."""

    design: Design
    briefing: Prior
    schedule: Schedule

    def __init__(self, design: Design, prior: Prior, schedule: Schedule | None = None) -> None:
        if schedule is None:
            schedule = (startup_schedule if prior.must_sound else design_schedule)(design, prior)
        self.__dict__.update(design=design, briefing=prior, schedule=schedule)
        super().__init__(self._for_blocks())

    def _for_radios(self) -> BasePlan:
        """This plan with nothing that leads to a world. A change of either reaches both."""
        plan = BasePlan.__new__(BasePlan)
        plan.__dict__.update(design=self.design, briefing=self.briefing, schedule=self.schedule)
        _native.plan.__init__(plan, twin=self)
        return plan

    def _rescheduled(self: AnyPlan, schedule: Schedule) -> AnyPlan:
        """A plan for the same network, with another schedule."""
        plan = type(self).__new__(type(self))
        plan.__dict__.update(self.__dict__)
        BasePlan.__init__(plan, self.design, self.briefing, schedule)
        return plan

    def _own_tracker(self) -> Callable[..., OwnTracker] | None:
        """For whatever tracks on this plan."""
        name = self.design.tracker
        if not names_code(name):
            return None

        def budget_s() -> float:
            return np.inf if self._lockstep() else self.design.slot_seconds

        return partial(OwnTracker, name, function_of("tracker", name), budget_s)

    def __repr__(self) -> str:
        s = self.design
        return f"<Plan {s.name}: {s.aps} APs, {s.schedule}, {self.frame_slots} slots a frame>"

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a plan cannot be changed; build another from a changed scenario")

    @property
    def aps(self) -> int:
        """How many APs there are."""
        return self.design.aps

    @property
    def antennas(self) -> int:
        """How many antennas each AP has."""
        return self.design.antennas

    @property
    def ues(self) -> int:
        """How many UEs there are."""
        return self.design.ues

    @property
    def sample_rate(self) -> float:
        """Samples a second."""
        return self.design.sample_rate

    @property
    def slot_samples(self) -> int:
        """The length of a slot, in samples."""
        return self.design.slot_samples

    @property
    def edges(self) -> tuple[Edge, ...]:
        """The pairs of APs that measure on each other."""
        return self.schedule.edges

    @property
    def frame_slots(self) -> int:
        """The slots after which the schedule repeats."""
        return len(self.schedule.frame)

    @property
    def measurement_slots(self) -> int:
        """Those of a frame in which APs exchange pilots."""
        return sum(slot.window > 0 for slot in self.schedule.frame)

    @property
    def settling_slots(self) -> int:
        """Slots enough for any tracker to lock."""
        return max(100, 10 * self.frame_slots, 4 * self.design.latency_slots)

    def periods(self, ap: int | None, slot: int) -> Layout:
        """What each part of a slot is for.

        Args:
            ap: Whose slot, from 0; None for the UEs'.
            slot: Its number.

        Returns:
            Periods that cover the slot, each with a `kind`, and a `start` and `length` in samples.
        """
        design = self.schedule.frame[slot % self.frame_slots]
        layouts = slot_layouts(self.design, design)
        if ap is None:
            return layouts.network
        return layouts.shifted if ap in design.shifted_aps else layouts.normal

    @property
    def uplink_samples_lost(self) -> float:
        """The uplink data samples that calibration costs an AP in a slot, on average."""
        s = self.design
        lost = sum(
            slot.window + s.guard_samples * len(slot.shifted_aps) / s.aps
            for slot in self.schedule.frame
            if slot.window and not slot.dedicated
        )
        return lost / self.frame_slots

    def save(self, path: str | Path) -> None:
        """Write the plan for C++'s `gr::tddcal::load_plan`.

        Args:
            path: The JSON file. An earlier plan is replaced; any other file is moved aside.
        """
        with replacing(Path(path)) as file:
            file.write(self._text())

    def switch_to(self, plan: BasePlan, slot: int) -> int:
        """Have all blocks on this plan follow another.

        Args:
            plan: The other, with the same sizes and lengths, and for wideband UEs the same symbols.
            slot: The first slot under it, unless a block has already reached that.

        Returns:
            The slot of the change.
        """
        return int(self._replace(plan, slot))

    def _for_blocks(self) -> SimpleNamespace:
        s, schedule, gain = self.design, self.schedule, self.briefing.uplink_gain
        uplink_symbols = (
            s.uplink_pilot_repeats if s.pilot_period and not s.waveform.has_grids else 0
        )
        return SimpleNamespace(
            cell_id=s.cell_id,
            antennas=s.antennas,
            ues=s.ues,
            sample_rate=s.sample_rate,
            slot_samples=s.slot_samples,
            first_slot=s.first_slot,
            latency=s.latency_slots,
            frame=[slot_for_blocks(s, slot, False) for slot in schedule.frame],
            soundings=[slot_for_blocks(s, slot, True) for slot in schedule.soundings],
            sounding_period=schedule.sounding_period,
            delay_margin=s.delay_margin,
            beacons=s.sync == "air",
            network=Network(
                oscillators=self.briefing.oscillators,
                edges=schedule.edges,
                lock_variance=np.radians(s.lock_threshold_deg) ** 2,
                frame_slots=self.frame_slots,
                interval=self.frame_slots * s.slot_samples,
                link_doppler=2 * np.pi * s.link_doppler_hz / s.sample_rate,
                spare_edges=schedule.spare_edges,
            ),
            bursts=SimpleNamespace(
                padding=s.padding_samples,
                advance=s.front_end_delay_samples,
                amplitude=s.tx_amplitude,
            ),
            pilot_period=s.pilot_period or 0,
            uplink_sequence=shuffled(zero_mean_sequence(uplink_symbols), "uplink", s.cell_id),
            tracker=s.tracker,
            joint=s.precoder == "joint",
            antenna_power=1 / (s.tx_amplitude**2 * min(s.ues, _PEAK_POWER)),
            ofdm=ofdm_for_blocks(s, self.briefing.must_sound),
            zero_forcing=s.precoder == "zf",
            uplink_pilot_repeats=s.uplink_pilot_repeats,
            uplink_pilot_amplitude=np.sqrt(s.uplink_pilot_samples / s.uplink_pilot_repeats),
            demod_sequence=bpsk("demodulation", s.demod_pilot_samples, s.cell_id),
            uplink_gain=gain.tolist(),
            gains_known=self.briefing.knows_ue_gains,
            power_share=power_shares(gain).tolist(),
            tx_compensation=schedule.tx_compensation.astype(complex).tolist(),
            downlink_amplitude=_downlink_amplitudes(s, gain).tolist(),
        )


def starts_in_sequence(plan: BasePlan) -> bool:
    """Whether its pilots take several slots, until the APs are in step and can send at once."""
    return sends_at_once(plan.design) and bool(plan.edges) and plan.measurement_slots > 1


def schedule_in_step(plan: BasePlan) -> Schedule:
    """What follows such a start, if the graph stays."""
    return design_schedule(plan.design, plan.briefing, plan.edges, in_step=True)
