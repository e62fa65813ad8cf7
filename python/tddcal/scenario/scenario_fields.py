# SPDX-License-Identifier: GPL-3.0-or-later
"""A scenario's fields together, before they are checked against each other."""

from dataclasses import dataclass

from .design import Design
from .site import SiteFields
from .truth import LinkFields, OscillatorFields


@dataclass(frozen=True, kw_only=True)
class ScenarioFields(LinkFields, SiteFields, OscillatorFields, Design):
    """The design and the truth."""
