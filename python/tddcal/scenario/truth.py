# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields that say what is true of oscillators and links. No plan or block reads them."""

from dataclasses import dataclass

from .field import field
from .values import FILE, FLAG, choice, number, optional, per_ap
from .world import PRESETS, WORLD, World

PerAp = float | None | tuple[float | None, ...]


@dataclass(frozen=True, kw_only=True)
class OscillatorFields:
    """Oscillators"""

    s100: PerAp = field(
        -80.0,
        per_ap(optional(number(-200, -20))),
        "Phase noise at 100 kHz, dBc/Hz; `none` for none.",
    )
    reference_ppm: float = field(
        0.0, number(0, 100), "Each reference is off by a uniform draw within this."
    )
    offset_hz: PerAp = field(
        None, per_ap(optional(number(-1e9, 1e9))), "Carrier offsets, in place of the draw."
    )
    wander_hz: PerAp = field(
        0.0, per_ap(number(0, 1e9)), "How far a carrier's frequency walks in a second, RMS."
    )
    pll_bandwidth_hz: PerAp = field(
        0.0, per_ap(number(0, 1e10)), "Above 0, a PLL keeps the phase noise stationary."
    )
    shared_oscillator: bool = field(
        False, FLAG, "An AP's transmitter and receiver share their phase noise."
    )
    ue_oscillators: bool = field(
        False, FLAG, "Each UE has an oscillator like AP 0's, and not a perfect one."
    )
    aligned_start: bool = field(False, FLAG, "The oscillators start in phase, not at random.")
    lo_trace: str | None = field(
        None,
        optional(FILE),
        "A phase log for the last AP to follow, while the others stand still. With one, the "
        "default tracker is `oscillator`, which learns the noise.",
    )


@dataclass(frozen=True, kw_only=True)
class LinkFields:
    """World and links"""

    world: World = field(World(), WORLD, "The room and the front ends.", words=PRESETS)
    noise_dbm: float = field(-94.0, number(-180, 0), "Receiver noise, whatever the sample rate.")
    link_snr_db: float | None = field(
        None,
        optional(number(-40, 100)),
        "Gives all AP–AP antenna pairs this SNR, at random phases.",
    )
    ue_snr_db: float | None = field(
        None, optional(number(-40, 100)), "Gives all AP–UE antenna pairs this downlink SNR."
    )
    ue_channel: str = field(
        "rayleigh",
        choice("rayleigh", "static"),
        "Fading anew in each slot, or still and of even magnitude.",
    )
    unknown_link_phases: bool = field(
        False, FLAG, "Each AP–AP channel is known only up to a common phase."
    )
    channel_error_db: float | None = field(
        None,
        optional(number(-100, 10)),
        "The error in the known AP–AP channels, against their power.",
    )
    chain_mismatch_db: float | None = field(
        None,
        optional(number(0, 6)),
        "Gives each antenna's two chains random phases, and gains of this spread.",
    )
    multipath_db: float | None = field(
        None,
        optional(number(-60, 10)),
        "An echo one sample late on each link.",
    )
