# SPDX-License-Identifier: GPL-3.0-or-later
"""Over-the-air phase calibration of distributed access points, inside the TDD flow."""

try:
    from ._native import version as __version__
except ImportError as error:
    raise ImportError(
        f"gr-tddcal does not load ({error}). Run `tddcal doctor` for the remedy."
    ) from error

from ._native import (
    channel_estimator,
    deframer,
    framer,
    phase_corrector,
    phase_extractor,
    phase_monitor,
    pilot_inserter,
    precoder,
    rate_monitor,
    simulated_air,
    tracker,
    ue_receiver,
    ue_transmitter,
)
from .analysis.evaluation import Evaluation, evaluate, sweep
from .analysis.tracking import Tracking, track
from .deployment import Air
from .errors import InputError, RunError
from .flowgraphs.access_point import access_point
from .flowgraphs.network_manager import network_manager
from .flowgraphs.simulated_network import simulated_network
from .flowgraphs.simulation import Simulation, simulate
from .plan import Plan
from .scenario import Scenario, load_scenario, save_scenario

__all__ = [
    "Air",
    "Evaluation",
    "InputError",
    "Plan",
    "RunError",
    "Scenario",
    "Simulation",
    "Tracking",
    "__version__",
    "access_point",
    "channel_estimator",
    "deframer",
    "evaluate",
    "framer",
    "load_scenario",
    "network_manager",
    "phase_corrector",
    "phase_extractor",
    "phase_monitor",
    "pilot_inserter",
    "precoder",
    "rate_monitor",
    "save_scenario",
    "simulate",
    "simulated_air",
    "simulated_network",
    "sweep",
    "track",
    "tracker",
    "ue_receiver",
    "ue_transmitter",
]
