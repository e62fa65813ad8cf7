# SPDX-License-Identifier: GPL-3.0-or-later
"""The description of a network, from a preset, a YAML file or Python."""

from .design import Design
from .loading import FORMAT_VERSION, load_scenario, save_scenario
from .model import Scenario
from .presets import PRESETS
from .world import World, load_world

__all__ = [
    "FORMAT_VERSION",
    "PRESETS",
    "Design",
    "Scenario",
    "World",
    "load_scenario",
    "load_world",
    "save_scenario",
]
