# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user's own tracker or schedule is compared with."""

from ..scenario import Scenario, load_scenario
from ..scenario.own_code import is_code_field
from .options import Options, overrides

_BEST = {"tracker": "oscillator", "schedule": "two-group"}


def own_fields(scenario: Scenario) -> list[str]:
    return [name for name in _BEST if is_code_field(name, getattr(scenario, name))]


def built_in_beside(scenario: Scenario, options: Options) -> Scenario | None:
    """What the command would run without the user's code; None if it has none."""
    if not own_fields(scenario):
        return None
    flags = {
        name: each for name, each in overrides(options).items() if not is_code_field(name, each)
    }
    without = load_scenario(options.scenario, **flags)
    if named := own_fields(without):  # by the file too
        return load_scenario(options.scenario, **flags, **{name: _BEST[name] for name in named})
    return without


def built_in_line(built_in: Scenario) -> str:
    return f"Built-in: {built_in.schedule} schedule, {built_in.tracker} tracker."
