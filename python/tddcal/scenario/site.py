# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields that say where the APs and UEs are."""

from dataclasses import dataclass

from ..files import site_tables
from .field import field
from .values import list_of, number, optional, rows

Rows = tuple[tuple[float, ...], ...]

_POSITIONS = optional(
    rows(list_of(number(-1e7, 1e7), 2), "list of [x, y], or a table", site_tables.read_positions)
)
_GAINS = list_of(number(-200, 0))
_UE_GAINS = optional(rows(_GAINS, "APs × UEs, or a table", site_tables.read_ue_gains))
_AP_GAINS = optional(rows(_GAINS, "APs × APs, or a table", site_tables.read_ap_gains))


@dataclass(frozen=True, kw_only=True)
class SiteFields:
    """Site"""

    area_m: float = field(500.0, number(1, 1e6), "The side of the square.")
    ap_spacing_m: float = field(
        10.0,
        number(0, 1e6),
        "The least distance between drawn APs. Two APs are half the square apart.",
    )
    height_difference_m: float = field(8.5, number(0, 1e4), "Between APs and UEs.")
    shadowing_db: float = field(4.0, number(0, 20), "The standard deviation of shadow fading.")
    ap_positions: Rows | None = field(
        None, _POSITIONS, "In metres. With these, distances do not wrap around."
    )
    ue_positions: Rows | None = field(None, _POSITIONS, "In metres.")
    ue_gains_db: Rows | None = field(None, _UE_GAINS, "Measured path gains between APs and UEs.")
    ap_gains_db: Rows | None = field(None, _AP_GAINS, "Measured path gains between APs.")
