# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields of a scenario. The defaults are the paper's."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

from ..errors import InputError, excerpt, suggestion
from ..files import site_tables
from .checks import check_scenario
from .values import FILE, FLAG, TEXT, Kind, choice, list_of, number, optional, per_ap, rows, whole

Rows = tuple[tuple[float, ...], ...]
PerAp = float | None | tuple[float | None, ...]

SCHEDULES = ("coloring", "two-group", "dedicated-star", "dedicated-tree", "unbroken")
TRACKERS = ("off", "direct", "edge", "oscillator")

_POSITIONS = optional(
    rows(list_of(number(-1e7, 1e7), 2), "list of [x, y], or a table", site_tables.read_positions)
)
_GAINS = list_of(number(-200, 0))
_UE_GAINS = optional(rows(_GAINS, "APs × UEs, or a table", site_tables.read_ue_gains))
_AP_GAINS = optional(rows(_GAINS, "APs × APs, or a table", site_tables.read_ap_gains))
_EDGES = optional(rows(list_of(whole(0, 4095), 2), "list of [AP, AP]"))
_POWER = number(1e-6, 1e6)
_SAMPLES = 10**7


def _field(default: Any, kind: Kind, text: str, section: str | None = None) -> Any:
    return dataclasses.field(
        default=default, metadata={"kind": kind, "text": text, "section": section}
    )


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A network and how it is calibrated. Any impossible value raises `InputError`."""

    name: str = _field("paper", TEXT, "Labels results and plots.", "Network")
    aps: int = _field(2, whole(1, 4096), "Access points, L.")
    antennas: int = _field(64, whole(1, 1024), "Antennas at each AP, N.")
    ues: int = _field(10, whole(1, 1024), "Single-antenna UEs, K.")
    precoder: str = _field("zf", choice("zf", "conjugate"), "Each AP's downlink beamformer.")
    ap_power_mw: float = _field(200.0, _POWER, "An AP's transmit power.")
    ue_power_mw: float = _field(100.0, _POWER, "A UE's transmit power.")
    noise_dbm: float = _field(-94.0, number(-180, 0), "Receiver noise, whatever the sample rate.")

    sample_rate: float = _field(20e6, number(1, 1e10), "Samples a second.", "Slot")
    slot_samples: int = _field(100, whole(8, _SAMPLES), "The length of a slot.")
    guard_samples: int = _field(3, whole(1, _SAMPLES), "Each of a slot's two guards.")
    uplink_pilot_samples: int = _field(10, whole(1, _SAMPLES), "The period of the UEs' pilots.")
    uplink_pilot_repeats: int = _field(
        1, whole(1, _SAMPLES), "Samples over which each UE spreads its pilot's energy."
    )
    downlink_samples: int | None = _field(
        None,
        optional(whole(2, _SAMPLES)),
        "With its pilot. Unset, it is as long as the uplink data.",
    )
    demod_pilot_samples: int = _field(1, whole(1, _SAMPLES), "The downlink's demodulation pilot.")
    staggered_data: bool = _field(
        True, FLAG, "Send data also where only the shifted or only the other APs can."
    )
    latency_slots: int = _field(
        1, whole(1, 256), "A slot is corrected from measurements this many slots older."
    )
    first_slot: int = _field(0, whole(0, 2**56), "The slot at which the streams start.")

    schedule: str = _field("coloring", choice(*SCHEDULES), "Who sends pilots when.", "Calibration")
    tracker: str = _field("edge", choice(*TRACKERS), "How measurements become corrections.")
    graph: str = _field(
        "tree",
        choice("tree", "complete", "star", "line"),
        "Who measures on whom; `tree` is the maximum spanning tree.",
    )
    edges: tuple[tuple[int, int], ...] | None = _field(
        None, _EDGES, "Your own graph, in place of `graph`."
    )
    extra_edges: int = _field(0, whole(0, 10**7), "Adds this many of the strongest other links.")
    unbroken_slots: int = _field(0, whole(0, 10**4), "Slots without calibration in each frame.")
    pilot_samples: int = _field(
        1, whole(1, 10**5), "A calibration pilot; from 8 on it also tells frequency."
    )
    calibration_power_mw: float | None = _field(
        None, optional(_POWER), "Unset, it is `ap_power_mw`."
    )
    min_link_sinr_db: float = _field(
        20.0, number(-20, 60), "`two-group` keeps each link above this, or within 6 dB of its SNR."
    )
    lock_threshold_deg: float = _field(
        45.0, number(0.1, 90), "The highest predicted error that counts as locked."
    )
    mute_unlocked: bool = _field(False, FLAG, "An AP that is not locked sends pilots only.")
    channels: str = _field(
        "known",
        choice("known", "sounded"),
        "Whether the APs are told their channels and chains, or measure them.",
    )
    sounding_period_slots: int = _field(
        100, whole(4, 10**6), "After start-up, one slot in this many refreshes the sounding."
    )
    sync: str = _field(
        "shared",
        choice("shared", "air"),
        "Whether the radios share a clock, or take their time from the pilots.",
    )
    max_delay_samples: int | None = _field(
        None,
        optional(whole(0, 256)),
        "Room for a pilot to come early or late. Unset, it is 3 with `sync: air`.",
    )

    s100: PerAp = _field(
        -80.0,
        per_ap(optional(number(-200, -20))),
        "Phase noise at 100 kHz, dBc/Hz; `none` for none.",
        "Oscillators",
    )
    carrier_hz: float = _field(2e9, number(1e3, 1e12), "Converts ppm to Hz. Tunes no radio.")
    reference_ppm: float = _field(
        0.0, number(0, 100), "Each reference is off by a uniform draw within this."
    )
    offset_hz: PerAp = _field(
        None, per_ap(optional(number(-1e9, 1e9))), "Carrier offsets, in place of the draw."
    )
    wander_hz: PerAp = _field(
        0.0, per_ap(number(0, 1e9)), "How far a carrier's frequency walks in a second, RMS."
    )
    pll_bandwidth_hz: PerAp = _field(
        0.0, per_ap(number(0, 1e10)), "Above 0, a PLL keeps the phase noise stationary."
    )
    shared_oscillator: bool = _field(
        False, FLAG, "An AP's transmitter and receiver share their phase noise."
    )
    aligned_start: bool = _field(False, FLAG, "The oscillators start in phase, not at random.")
    lo_trace: str | None = _field(
        None, optional(FILE), "A phase log for the last AP to follow, while the others stand still."
    )

    area_m: float = _field(500.0, number(1, 1e6), "The side of the square.", "Deployment")
    ap_spacing_m: float = _field(
        10.0,
        number(0, 1e6),
        "The least distance between drawn APs. Two APs are half the square apart.",
    )
    height_difference_m: float = _field(8.5, number(0, 1e4), "Between APs and UEs.")
    shadowing_db: float = _field(4.0, number(0, 20), "The standard deviation of shadow fading.")
    ap_positions: Rows | None = _field(
        None, _POSITIONS, "In metres. With these, distances do not wrap around."
    )
    ue_positions: Rows | None = _field(None, _POSITIONS, "In metres.")
    ue_gains_db: Rows | None = _field(None, _UE_GAINS, "Measured path gains between APs and UEs.")
    ap_gains_db: Rows | None = _field(None, _AP_GAINS, "Measured path gains between APs.")
    link_snr_db: float | None = _field(
        None,
        optional(number(-40, 100)),
        "Gives all AP–AP antenna pairs this SNR, at random phases.",
    )
    ue_snr_db: float | None = _field(
        None, optional(number(-40, 100)), "Gives all AP–UE antenna pairs this downlink SNR."
    )
    ue_channel: str = _field(
        "rayleigh",
        choice("rayleigh", "static"),
        "Fading anew in each slot, or still and of even magnitude.",
    )
    unknown_link_phases: bool = _field(
        False, FLAG, "Each AP–AP channel is known only up to a common phase."
    )
    channel_error_db: float | None = _field(
        None,
        optional(number(-100, 10)),
        "The error in the known AP–AP channels, against their power.",
    )
    chain_mismatch_db: float | None = _field(
        None,
        optional(number(0, 6)),
        "Gives each antenna's two chains random phases, and gains of this spread.",
    )
    multipath_db: float | None = _field(
        -20.0,
        optional(number(-60, -6)),
        "An echo one sample late on each virtual link, where delays have room.",
    )

    seed: int = _field(1, whole(0, 2**63), "Decides every random draw.", "Runs")
    slots: int = _field(2000, whole(1, 10**12), "The length of `simulate`.")
    warmup_slots: int | None = _field(
        None, optional(whole(0, 10**12)), "Left out of all figures. Unset, it suits the plan."
    )
    drops: int = _field(100, whole(1, 10**6), "Deployments that `evaluate` draws.")
    frames: int = _field(500, whole(2, 10**9), "Frames that `evaluate` runs in each.")
    ue_pilot: str = _field(
        "ideal",
        choice("ideal", "measured"),
        "In `evaluate`, whether the demodulation pilot is free of noise.",
    )

    devices: tuple[str, ...] | None = _field(
        None, optional(list_of(TEXT)), "Each AP's UHD address, with `type=`.", "Radios"
    )
    ue_device: str | None = _field(None, optional(TEXT), "One more radio, which acts as the UE.")
    frequency_hz: float | None = _field(
        None, optional(number(1e3, 1e12)), "Real radios send only if this is set."
    )
    tx_gain_db: float | None = _field(
        None, optional(number(-100, 100)), "Real radios send only if this is set."
    )
    rx_gain_db: float = _field(30.0, number(-100, 100), "The receivers' gain.")
    antenna_port: str = _field("TX/RX", TEXT, "The connector that both sends and receives.")
    time_source: str = _field(
        "external",
        choice("external", "gpsdo"),
        "With `sync: shared`, where PPS and reference come from.",
    )
    tx_amplitude: float = _field(0.5, number(1e-3, 1), "Full power, against the converter's range.")
    lead_time_s: float = _field(
        2.5e-3, number(1e-6, 10), "How long before its start a slot goes to the radio."
    )
    padding_samples: int = _field(8, whole(0, _SAMPLES), "Zeros before and after each burst.")
    front_end_delay_samples: float = _field(
        0.0,
        number(0, 1e5),
        "From transmit time stamp to receive time stamp; bursts leave this much early.",
    )

    def __post_init__(self) -> None:
        for name in FIELDS:
            object.__setattr__(self, name, read_field(name, getattr(self, name)))
        check_scenario(self)

    def replace(self, **changes: Any) -> Scenario:
        """A copy with some fields changed."""
        for name in changes:
            check_name(name)
        return dataclasses.replace(self, **changes)

    def as_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in FIELDS}

    def each_ap(self, name: str) -> tuple[Any, ...]:
        """A field that may differ between APs, with a value for each."""
        value = getattr(self, name)
        return value if isinstance(value, tuple) else (value,) * self.aps

    @property
    def downlink_length(self) -> int:
        spare = self.slot_samples - self.uplink_pilot_samples - 2 * self.guard_samples
        return self.downlink_samples or spare // 2

    @property
    def uplink_end(self) -> int:
        return self.slot_samples - self.downlink_length - 2 * self.guard_samples

    @property
    def delay_margin(self) -> int:
        if self.max_delay_samples is None:
            return 3 if self.sync == "air" else 0
        return self.max_delay_samples

    @property
    def offset_bound_hz(self) -> float:
        """The largest carrier offset that an AP can have."""
        given = [abs(offset) for offset in self.each_ap("offset_hz") if offset]
        return max([self.reference_ppm * 1e-6 * self.carrier_hz, *given])


FIELDS = {field.name: field for field in dataclasses.fields(Scenario)}


def sections() -> dict[str, list[str]]:
    """The names of the fields, under their headings."""
    grouped: dict[str, list[str]] = {}
    for name, field in FIELDS.items():
        if field.metadata["section"]:
            names = grouped[field.metadata["section"]] = []
        names.append(name)
    return grouped


def check_name(name: str) -> None:
    if name not in FIELDS:
        raise InputError(f"{excerpt(name)}: no such field{suggestion(name, FIELDS)}")


def read_field(name: str, value: Any) -> Any:
    """A field's value from Python or from text."""
    check_name(name)
    try:
        return FIELDS[name].metadata["kind"].read(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
