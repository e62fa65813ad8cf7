# SPDX-License-Identifier: GPL-3.0-or-later
"""The truth of a simulation."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np

from .. import _native
from ..errors import InputError
from ..files.phase_log import read_phase_log
from ..oscillators import Oscillator, oscillators_of
from ..scenario import Scenario
from ..scenario.front_ends import FrontEndFields
from ..scenario.radio_fields import check_range
from ..scenario.world import changes
from .drop import Drop, draw_drop
from .front_ends import draw_front_ends, world_of_radio
from .other_systems import other_systems_of
from .randomness import Draw

_LATEST_SAMPLE = 2**61


def _trace(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    if scenario.lo_trace is None:
        return np.empty(0), np.empty(0)
    log = read_phase_log(Path(scenario.lo_trace))
    if not log.is_pair or len(log.phase) < 2:
        raise InputError(
            f"lo_trace: {scenario.lo_trace} must be a time_s,phase_rad log of two rows or more"
        )
    return log.seconds * scenario.sample_rate, np.unwrap(log.phase)


def _true_oscillators(s: Scenario) -> list[Oscillator]:
    true = {"s100": s.world.s100, "wander_hz": s.world.wander_hz}
    true = {name: value for name, value in true.items() if value is not None}
    return oscillators_of(s.replace(**true) if true else s)


def needs_radios(scenario: Scenario) -> bool:
    """Whether a simulation must pass its slots through front ends and clocks."""
    return scenario.sync == "air" or bool(changes(scenario.world, FrontEndFields))


def _check_radios(s: Scenario) -> None:
    if s.first_slot * s.slot_samples > _LATEST_SAMPLE:
        raise InputError("first_slot: beyond what a radio's clock can count")


def _check_settings(s: Scenario) -> None:
    for radio in range(s.aps + s.ues):
        world, own = world_of_radio(s, radio), s.radio_settings(radio)
        check_range(radio, "frequency_hz", s.frequency_hz, world.frequency_range_hz)
        check_range(radio, *own.tx_gain, world.tx_gain_range_db)
        check_range(radio, *own.rx_gain, world.rx_gain_range_db)


class Air(_native.air_config):
    """Everything that is true, for the air and no one else.

    It has front ends where a simulation needs them, and always if it is `virtual`.
    """

    def __init__(self, scenario: Scenario, drop: Drop | None = None, virtual: bool = False) -> None:
        drop = drop or draw_drop(scenario, 0)
        time, phase = _trace(scenario)
        self._traced_slots = int(time[-1] // scenario.slot_samples) if len(time) else None
        oscillators = _true_oscillators(scenario)
        ues = scenario.ues if scenario.ue_oscillators else 0
        radians = -2 * np.pi / scenario.sample_rate  # the paper's phases turn against the carrier's
        front_ends = []
        if virtual or needs_radios(scenario):
            _check_radios(scenario)
            if not virtual:  # a virtual radio's own host must find that out
                _check_settings(scenario)
            front_ends = draw_front_ends(scenario, drop, set_up=not virtual)
        super().__init__(
            SimpleNamespace(
                seed=int(drop.random(Draw.AIR).integers(2**63)),
                ap_channels=drop.channels.packed,
                tx_chains=drop.tx_chains,
                rx_chains=drop.rx_chains,
                frequency_offsets=radians * drop.offsets_hz,
                downlink_to_uplink_power=scenario.ap_power_mw / scenario.ue_power_mw,
                fading=scenario.ue_channel == "rayleigh",
                aligned=scenario.aligned_start,
                trace_time=time,
                trace_phase=phase,
                oscillators=oscillators,
                uplink_gain=drop.uplink_gain,
                ue_oscillators=oscillators[:1] * ues,
                ue_frequency_offsets=radians * drop.ue_offsets_hz[:ues],
                links=drop.links,
                front_ends=front_ends,
                epoch=scenario.first_slot * scenario.slot_samples if front_ends else 0,
                synthesiser_jitter=np.radians(scenario.world.synthesiser_jitter_deg or 0),
                fixed_rx_gains_db=[
                    scenario.radio_settings(radio).rx_gain.db for radio in range(len(front_ends))
                ],
                others=other_systems_of(scenario),
            )
        )

    def check_covers(self, slots: int) -> None:
        """Refuse a run that would outlast the recorded phase."""
        if self._traced_slots is not None and slots > self._traced_slots:
            raise InputError(
                f"lo_trace: the record lasts {self._traced_slots} slots, but the run {slots}"
            )
