# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields of a world that describe who else uses its band."""

from dataclasses import dataclass
from typing import Any

from .field import field
from .values import Kind, list_of, number, optional, rows

_LEVEL = number(-40, 100)
_OFFSET = number(-1e10, 1e10)


def _read_spur(value: Any) -> tuple[float, float]:
    offset_hz, level_db = list_of(_OFFSET, 2).read(value)
    return offset_hz, _LEVEL.read(level_db)


@dataclass(frozen=True, kw_only=True)
class OtherSystemFields:
    """Other systems"""

    burst_db: float | None = field(
        None,
        optional(_LEVEL),
        "Another system sends bursts, which every antenna hears this far above its noise.",
    )
    burst_s: float = field(300e-6, number(1e-6, 100), "The length of each burst.")
    burst_share: float = field(0.1, number(0, 1), "The share of the time that the bursts take.")
    spurs: tuple[tuple[float, float], ...] | None = field(
        None,
        optional(rows(Kind(_read_spur, "[Hz, dB]"), "list of [Hz, dB]")),
        "Steady tones: each one's offset from the carrier, and its power above an antenna's noise.",
    )
