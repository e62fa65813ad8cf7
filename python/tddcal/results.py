# SPDX-License-Identifier: GPL-3.0-or-later
"""Results and statuses as JSON, and what every stored result says of itself."""

import dataclasses
from typing import Any

from ._native import version
from .scenario import Scenario

FORMAT_VERSION = 1
# The metadata of a part of a record whose own fields stand beside the record's in JSON. A field
# with another name there has that as its metadata's "key".
INLINE = {"inline": True}


def stamped(figures: dict[str, Any], scenario: Scenario | None = None) -> dict[str, Any]:
    """Figures with the versions, and the seed and scenario that reproduce them."""
    origin = {"seed": scenario.seed, "scenario": scenario.as_dict()} if scenario else {}
    return {**figures, "format_version": FORMAT_VERSION, "version": version, **origin}


def plain(value: Any) -> Any:
    """Records as dictionaries, ready for JSON. One with `as_dict` has its own form."""
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if hasattr(value, "as_dict"):
        return value.as_dict()
    if not dataclasses.is_dataclass(value):
        return value
    found: dict[str, Any] = {}
    for each in dataclasses.fields(value):
        part = plain(getattr(value, each.name))
        found |= (
            part or {} if "inline" in each.metadata else {each.metadata.get("key", each.name): part}
        )
    return found
