# SPDX-License-Identifier: GPL-3.0-or-later
"""What every stored result says of itself."""

from typing import Any

from ._native import version
from .scenario import Scenario

FORMAT_VERSION = 1


def stamped(figures: dict[str, Any], scenario: Scenario | None = None) -> dict[str, Any]:
    """Figures with the versions, and the seed and scenario that reproduce them."""
    origin = {"seed": scenario.seed, "scenario": scenario.as_dict()} if scenario else {}
    return {**figures, "format_version": FORMAT_VERSION, "version": version, **origin}
