# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields of a world that describe its room."""

from dataclasses import dataclass

from .field import field
from .paths import PATHS, PathRow
from .values import FLAG, TEXT, choice, number, optional


@dataclass(frozen=True, kw_only=True)
class RoomFields:
    """The room"""

    name: str = field("ideal", TEXT, "Labels results.")
    channel: str = field(
        "flat",
        choice("flat", "tdl-a", "tdl-c", "tdl-d"),
        "Each link's paths: one, or a tapped delay line of 3GPP TR 38.901.",
    )
    delay_spread_s: float = field(
        100e-9, number(0, 1e-3), "The RMS delay spread of a tapped delay line."
    )
    paths: tuple[PathRow, ...] | None = field(
        None, optional(PATHS), "Your own paths, in place of `channel`."
    )
    doppler_hz: float = field(0.0, number(0, 1e5), "The largest Doppler shift of a path.")
    path_delay: bool = field(False, FLAG, "Each link is delayed by its length.")


OFFICE = {"channel": "tdl-a", "delay_spread_s": 100e-9, "doppler_hz": 1, "path_delay": True}
