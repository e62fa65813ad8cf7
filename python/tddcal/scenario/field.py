# SPDX-License-Identifier: GPL-3.0-or-later
"""One field of a scenario or a world: its default, its kind of value, and its help."""

import dataclasses
from typing import Any

from .values import Kind


def field(default: Any, kind: Kind, text: str) -> Any:
    return dataclasses.field(default=default, metadata={"kind": kind, "text": text})
