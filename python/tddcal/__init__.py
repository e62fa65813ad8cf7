# SPDX-License-Identifier: GPL-3.0-or-later
"""Over-the-air phase calibration of distributed access points, inside the TDD flow."""

try:
    from ._native import version as __version__
except ImportError as error:
    raise ImportError(
        f"gr-tddcal does not load ({error}). Run `tddcal doctor` for the remedy."
    ) from error

from ._native import (
    ap_demodulator,
    ap_modulator,
    burst_former,
    channel_estimator,
    channel_meter,
    coherent_streams,
    correction_stream,
    deframer,
    framer,
    grid_monitor,
    joint_combiner,
    joint_precoder,
    ldpc_decoder,
    ldpc_encoder,
    packet_decoder,
    packet_encoder,
    phase_corrector,
    phase_extractor,
    phase_monitor,
    pilot_inserter,
    precoder,
    radio_clock,
    rate_monitor,
    simulated_air,
    slot_aligner,
    tracker,
    ue_demodulator,
    ue_modulator,
    ue_receiver,
    ue_transmitter,
)
from .analysis.evaluation import Evaluation, evaluate, sweep
from .analysis.tracking import Tracking, track
from .blocks.access_point import access_point
from .blocks.central_node import central_node
from .blocks.network_manager import network_manager
from .blocks.packet_link import packet_link
from .blocks.radio_access_point import radio_access_point
from .blocks.radio_ue import radio_ue
from .design.own_tracker import Prediction, TrackedNetwork
from .errors import InputError, InputWarning, RunError
from .files.joining import join_positions
from .plan import Plan
from .positioning.positions import Positions, locate
from .running.csi import csi_sink
from .running.displays.plots import channel_display, position_display
from .running.displays.tables import ap_display, link_display
from .running.hosts.fronthaul_blocks import ap_fronthaul, central_fronthaul
from .running.hosts.ip_interface import ip_interface
from .running.hosts.links import ap_link, tracker_link
from .running.locating import locator
from .running.radio.block import radio
from .running.radio.set_up import set_common_time, set_up_radios
from .running.radio.virtual import VirtualAir
from .running.recording.source import recording_source
from .running.simulated_network import simulated_network
from .running.simulation import Simulation, simulate
from .running.wideband.grids import carry_grids
from .running.wideband.network import wideband_network
from .running.wideband.simulation import WidebandSimulation
from .scenario import Scenario, World, load_scenario, load_world, save_scenario
from .scenario.own_code import load_code

__all__ = [
    "Evaluation",
    "InputError",
    "InputWarning",
    "Plan",
    "Positions",
    "Prediction",
    "RunError",
    "Scenario",
    "Simulation",
    "TrackedNetwork",
    "Tracking",
    "VirtualAir",
    "WidebandSimulation",
    "World",
    "__version__",
    "access_point",
    "ap_demodulator",
    "ap_display",
    "ap_fronthaul",
    "ap_link",
    "ap_modulator",
    "burst_former",
    "carry_grids",
    "central_fronthaul",
    "central_node",
    "channel_display",
    "channel_estimator",
    "channel_meter",
    "coherent_streams",
    "correction_stream",
    "csi_sink",
    "deframer",
    "evaluate",
    "framer",
    "grid_monitor",
    "ip_interface",
    "join_positions",
    "joint_combiner",
    "joint_precoder",
    "ldpc_decoder",
    "ldpc_encoder",
    "link_display",
    "load_code",
    "load_scenario",
    "load_world",
    "locate",
    "locator",
    "network_manager",
    "packet_decoder",
    "packet_encoder",
    "packet_link",
    "phase_corrector",
    "phase_extractor",
    "phase_monitor",
    "pilot_inserter",
    "position_display",
    "precoder",
    "radio",
    "radio_access_point",
    "radio_clock",
    "radio_ue",
    "rate_monitor",
    "recording_source",
    "save_scenario",
    "set_common_time",
    "set_up_radios",
    "simulate",
    "simulated_air",
    "simulated_network",
    "slot_aligner",
    "sweep",
    "track",
    "tracker",
    "tracker_link",
    "ue_demodulator",
    "ue_modulator",
    "ue_receiver",
    "ue_transmitter",
    "wideband_network",
]
