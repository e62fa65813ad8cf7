# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields that say where the APs and UEs are."""

from dataclasses import dataclass

from ..files import site_tables
from .field import field
from .positions import POSITIONS, REFERENCE, Position
from .values import FILE, list_of, number, optional, rows

Rows = tuple[tuple[float, ...], ...]

_GAINS = list_of(number(-200, 0))
_UE_GAINS = optional(rows(_GAINS, "APs × UEs, or a table", site_tables.read_ue_gains))
_AP_GAINS = optional(rows(_GAINS, "APs × APs, or a table", site_tables.read_ap_gains))


@dataclass(frozen=True, kw_only=True)
class SiteFields:
    """Site"""

    area_m: float = field(500.0, number(1, 1e6), "The side of the square.")
    area_corner_m: tuple[float, ...] | None = field(
        None,
        optional(list_of(number(-1e8, 1e8), 2)),
        "With `ap_positions`, the lowest x and y of the square in which UEs are drawn. Unset, the"
        " square is centred on the APs, and widened to hold them.",
    )
    ap_spacing_m: float = field(
        10.0,
        number(0, 1e6),
        "The least distance between drawn APs. Two APs are half the square apart.",
    )
    height_difference_m: float = field(
        8.5, number(0, 1e4), "Between APs and UEs, unless the APs have heights."
    )
    ue_height_m: float = field(
        1.5, number(-1e4, 1e4), "Of UEs that have no height of their own, when the APs have."
    )
    shadowing_db: float = field(4.0, number(0, 20), "The standard deviation of shadow fading.")
    ap_positions: tuple[Position, ...] | None = field(
        None,
        optional(POSITIONS),
        "In metres from any origin, or in degrees as `[50.1 N, 8.7 E]`; a third value is the height"
        " in metres. With these, distances do not wrap around.",
    )
    ue_positions: tuple[Position, ...] | None = field(
        None, optional(POSITIONS), "As `ap_positions`."
    )
    ue_gains_db: Rows | None = field(None, _UE_GAINS, "Measured path gains between APs and UEs.")
    ap_gains_db: Rows | None = field(None, _AP_GAINS, "Measured path gains between APs.")
    locate_reference: tuple[float, ...] | None = field(
        None,
        optional(REFERENCE),
        "On radios, locates the UEs for the live page. This UE stands at first at the given place,"
        " or at its `ue_positions`.",
    )
    locate_survey: str | None = field(
        None, optional(FILE), "The same from a channel file with true positions."
    )
