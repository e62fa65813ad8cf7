# SPDX-License-Identifier: GPL-3.0-or-later
"""The truth of a simulation."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np

from .. import _native
from ..errors import InputError
from ..files.phase_log import read_phase_log
from ..scenario import Scenario
from .drop import Draw, Drop, draw_drop


def _trace(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    if scenario.lo_trace is None:
        return np.empty(0), np.empty(0)
    log = read_phase_log(Path(scenario.lo_trace))
    if not log.is_pair or len(log.phase) < 2:
        raise InputError(
            f"lo_trace: {scenario.lo_trace} must be a time_s,phase_rad log of two rows or more"
        )
    return log.seconds * scenario.sample_rate, np.unwrap(log.phase)


class Air(_native.air_config):
    """The channels, chains and carrier offsets for `simulated_air`, which no AP may read."""

    def __init__(self, scenario: Scenario, drop: Drop | None = None) -> None:
        drop = drop or draw_drop(scenario)
        time, phase = _trace(scenario)
        self._traced_slots = int(time[-1] // scenario.slot_samples) if len(time) else None
        super().__init__(
            SimpleNamespace(
                seed=int(drop.random(Draw.AIR).integers(2**63)),
                ap_channels=drop.channels.packed,
                tx_chains=drop.tx_chains,
                rx_chains=drop.rx_chains,
                # The paper's phases turn against the carrier's.
                frequency_offsets=-2 * np.pi * drop.offsets_hz / scenario.sample_rate,
                downlink_to_uplink_power=scenario.ap_power_mw / scenario.ue_power_mw,
                fading=scenario.ue_channel == "rayleigh",
                aligned=scenario.aligned_start,
                trace_time=time,
                trace_phase=phase,
            )
        )

    def check_covers(self, slots: int) -> None:
        """Refuse a run that would outlast the recorded phase."""
        if self._traced_slots is not None and slots > self._traced_slots:
            raise InputError(
                f"lo_trace: the record lasts {self._traced_slots} slots, but the run {slots}"
            )
