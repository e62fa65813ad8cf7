# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields of a world that describe its room."""

from dataclasses import dataclass

from .field import field
from .paths import ARRAY_NAMES, AXIS_NAMES, PATHS, Paths
from .values import FLAG, TEXT, choice, list_of, number, optional, whole
from .walks import WALKS, Waypoint

# ITU-R P.2040-3, table 3: the permittivity, the conductivity in S/m at 1 GHz, and its exponent.
MATERIALS = {
    "concrete": (5.24, 0.0462, 0.7822),
    "brick": (3.91, 0.0238, 0.16),
    "plasterboard": (2.73, 0.0085, 0.9395),
    "wood": (1.99, 0.0047, 1.0718),
    "glass": (6.31, 0.0036, 1.3394),
    "metal": (1.0, 1e7, 0.0),
}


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
    paths: Paths | None = field(
        None, optional(PATHS), "Your own paths or measured responses, in place of `channel`."
    )
    paths_arrays: tuple[str, ...] | None = field(
        None, optional(ARRAY_NAMES), "That file's own names for its arrays, as in `[csi=re+im]`."
    )
    paths_axes: tuple[str, ...] | None = field(
        None, optional(AXIS_NAMES), "The axes of its channels, in their order."
    )
    paths_gain_db: float = field(0.0, number(-500, 500), "Is added to every gain of `paths`.")
    ap_links: str = field(
        "paths",
        choice("paths", "model"),
        "With `model`, the links between APs are drawn as if the world had no `paths`.",
    )
    doppler_hz: float = field(0.0, number(0, 1e5), "The largest Doppler shift of a path.")
    ue_doppler_hz: float | None = field(
        None,
        optional(number(0, 1e5)),
        "The same for the UEs' links alone: a UE's speed over the wavelength.",
    )
    path_delay: bool = field(False, FLAG, "Each link is delayed by its length.")
    snr_at_10m_db: float | None = field(
        None,
        optional(number(-40, 100)),
        "Makes each link's SNR follow its length, unless you set `link_snr_db` or `ue_snr_db`.",
    )
    path_loss_exponent: float = field(
        3.0, number(0, 10), "With that, a link ten times as long is this many times 10 dB weaker."
    )
    area_m: float | None = field(None, optional(number(1, 1e6)), "Replaces the preset's.")
    height_difference_m: float | None = field(
        None, optional(number(0, 1e4)), "Replaces the preset's."
    )
    shadowing_db: float | None = field(None, optional(number(0, 20)), "Replaces the preset's.")


@dataclass(frozen=True, kw_only=True)
class GeometryFields:
    """Geometry"""

    room_m: tuple[float, ...] | None = field(
        None,
        optional(list_of(number(1, 1000), 3)),
        "The length, width and height of a room whose paths follow from the radios' positions,"
        " in place of `channel`. One corner is at the origin.",
    )
    walls: str = field("concrete", choice(*MATERIALS), "What walls, floor and ceiling are made of.")
    bounces: int = field(3, whole(0, 12), "The most reflections on one path.")
    scatterers: int = field(20, whole(0, 1000), "Points that scatter, drawn all over the room.")
    scatterer_m2: float = field(
        1.0, number(0, 100), "The radar cross-section of each. A person has about 1."
    )
    walks: tuple[Waypoint, ...] | None = field(
        None,
        optional(WALKS),
        "A UE goes straight from each of its places to the next, and stands before the first and"
        " after the last.",
    )


OFFICE = {"channel": "tdl-a", "delay_spread_s": 100e-9, "doppler_hz": 1, "path_delay": True}
HALL = {"snr_at_10m_db": 20, "area_m": 30, "height_difference_m": 1.5, "shadowing_db": 4}
ROOM_SNR_DB = 20.0  # at 10 m
LAB = {"room_m": [10, 8, 3]}
SITE_FIELDS = ("area_m", "height_difference_m", "shadowing_db")  # that a scenario has too
SNR_FIELDS = ("link_snr_db", "ue_snr_db")  # a scenario's, for which it has snr_at_10m_db
