# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields of a wideband network, those that follow from them, and their checks."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._native import largest_packet, least_sinr_db
from ..errors import InputError, excerpt
from ..files.tdd_patterns import is_letters, read_tdd
from .field import field
from .numerology import BANDWIDTHS_MHZ, SLOT_SYMBOLS, SPACINGS_KHZ, TddPeriod
from .values import FLAG, TEXT, Kind, choice, optional, whole

if TYPE_CHECKING:
    from .design import Design

PRECODERS = ("zf", "conjugate", "joint", "in-turn")

# Each is laid over the `radio` preset.
WIDEBAND_PRESETS: dict[str, dict[str, Any]] = {
    "nr": {
        "name": "nr",
        "bandwidth_mhz": 10,
        "aps": 4,
        "ues": 2,
        "precoder": "joint",
        "sync": "air",
        "world": "office",
        "area_m": 30,
        "ap_spacing_m": 2,
        "pilot_period": 64,
        "pilot_samples": 256,
        "max_delay_samples": 16,
        "latency_slots": 2,
        "lead_time_s": 2e-3,  # the downlink starts 0.6 ms into a period
        "slots": 200,
    }
}

_DEFAULT_SPACING_KHZ = 30
_SETTLING_S = 40e-6  # of a transmitter's gain and phase; the slowest USRP is then within 2°
_PILOT_PERIODS = 4  # in a pilot, for each five NR slots of the pattern
_LINK_TURN = 0.1  # the most that a link can turn in a period, and still be followed


def _one_of(options: tuple[int, ...]) -> Kind:
    text = ", ".join(map(str, options))

    def read(value: Any) -> int:
        if (number := whole(0, 10**9).read(value)) not in options:
            raise ValueError(f"{excerpt(value)} is not one of {text}")
        return int(number)

    return Kind(read, text)


def _split_spacing(text: str) -> tuple[str, int | None]:
    found = re.fullmatch(r"(.*) at ([0-9]{1,3}) kHz", text)
    return (found[1], int(found[2])) if found else (text, None)


def _read_pattern(value: Any) -> str:
    """A file becomes its letters, so that the scenario stands without it."""
    source = TEXT.read(value)
    if isinstance(value, Path) and not value.exists() and is_letters(_split_spacing(value.name)[0]):
        source = value.name  # a scenario file has put its folder in front
    source, spacing_khz = _split_spacing(source)
    try:
        pattern = read_tdd(source)
    except InputError as error:
        raise ValueError(str(error)) from None
    spacing_khz = spacing_khz or pattern.spacing_khz
    return f"{pattern} at {spacing_khz} kHz" if spacing_khz else str(pattern)


@lru_cache(maxsize=16)
def _period(bandwidth_mhz: int, spacing_khz: int | None, tdd: str) -> TddPeriod:
    letters, stated_khz = _split_spacing(tdd)
    if stated_khz not in (None, *SPACINGS_KHZ):
        raise InputError(f"tdd: the pattern is for {stated_khz} kHz; only 15 and 30 are offered")
    if stated_khz and spacing_khz not in (None, stated_khz):
        raise InputError(f"spacing_khz: is {spacing_khz}, but tdd is for {stated_khz} kHz")
    symbols = read_tdd(letters).symbols
    if "DU" in symbols + symbols[0]:
        raise InputError(f"tdd: {letters} has no guard symbol between downlink and uplink")
    if symbols[0] != "D":
        raise InputError(f"tdd: {letters} does not start with the downlink")
    return TddPeriod(bandwidth_mhz, spacing_khz or stated_khz or _DEFAULT_SPACING_KHZ, symbols)


@dataclass(frozen=True, kw_only=True)
class WidebandFields:
    """Wideband"""

    bandwidth_mhz: int | None = field(
        None,
        optional(_one_of(BANDWIDTHS_MHZ)),
        "Makes the waveform OFDM and a slot one TDD period, which sets the slot's lengths.",
    )
    spacing_khz: int | None = field(
        None,
        optional(_one_of(SPACINGS_KHZ)),
        "Between subcarriers. Unset, it is that of the `tdd` file, or 30.",
    )
    tdd: str = field(
        "DDDSU 10:2:2",
        Kind(_read_pattern, "letters, or a file", names_file=True),
        "The TDD pattern, or the srsRAN Project or OpenAirInterface file that holds it.",
    )
    ap_sounding: str = field(
        "tone",
        choice("tone", "band"),
        "On what APs of several antennas sound each other, to match their chains.",
    )
    simultaneous_pilots: bool = field(
        False, FLAG, "Under `two-group`, APs that are in step send their pilots at once."
    )
    comb: int = field(4, whole(1, 8), "A UE sounds on one in this many subcarriers.")
    sounding_symbols: int | None = field(
        None, optional(whole(1, 1024)), "Each holds `comb` UEs. Unset, there are just enough."
    )
    pilot_slots: str = field(
        "every",
        choice("every", "last"),
        "Which of a period's downlink slots start with the UEs' pilot.",
    )
    prediction: bool = field(
        True, FLAG, "Beams are for the UEs' channels as they will be, not as they were sounded."
    )
    traffic: str = field(
        "elements",
        choice("elements", "packets"),
        "What fills the links in a run: random 16QAM, or coded packets.",
    )
    modulation: str = field(
        "auto",
        choice("auto", "careful", *least_sinr_db),
        "Of the packets. `auto` follows what each link measures, for the most data. `careful` does"
        " so for few repeats. Across hosts, only the tracker need be given `careful`.",
    )
    packet_bytes: int = field(1500, whole(1, largest_packet), "The size of those packets.")

    @property
    def period(self) -> TddPeriod | None:
        """The symbols of a slot; None if the network is narrowband."""
        if self.bandwidth_mhz is None:
            return None
        return _period(self.bandwidth_mhz, self.spacing_khz, self.tdd)


def period_of(s: Design) -> TddPeriod:
    if not s.period:
        raise InputError("bandwidth_mhz: this needs a wideband scenario, such as nr")
    return s.period


def sounding_symbols(s: Design) -> int:
    return s.sounding_symbols or -(-s.ues // s.comb)


def derived_fields(s: Design) -> dict[str, Any]:
    """The fields of the slot that a TDD period decides."""
    if not (period := s.period):
        return {}
    uplink = period.first_run("U")
    sounding = uplink[: sounding_symbols(s)][-1].end
    return {
        "sample_rate": period.sample_rate,
        "slot_samples": period.samples,
        "guard_samples": period.advance,
        "uplink_pilot_samples": sounding,
        "uplink_pilot_repeats": max(sounding // s.ues, 1),
        "downlink_samples": period.samples - uplink[-1].end - 2 * period.advance,
        "demod_pilot_samples": period.long_prefix + period.fft_size,
        "staggered_data": False,
    }


def _pilot_periods(period: TddPeriod) -> int:
    """A pilot's slope must count the carriers' turns from one TDD period to the next, so it grows
    with the pattern, as far as the first uplink and downlink keep pace."""
    shortest = min(len(period.first_run(direction)) for direction in "UD")
    scale = min(len(period.symbols) / (5 * SLOT_SYMBOLS), shortest / SLOT_SYMBOLS)
    return max(2 * int(_PILOT_PERIODS * scale / 2), _PILOT_PERIODS)


def fitted_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """For a preset with these fields: a calibration pilot whose margins suit the prefix and whose
    length suits the pattern, and time for transmitters to settle."""
    if not given["bandwidth_mhz"]:
        return {}
    tdd = given.get("tdd", WidebandFields.tdd)
    period = _period(given["bandwidth_mhz"], given.get("spacing_khz"), tdd)
    size, period_s = period.fft_size, period.samples / period.sample_rate
    return {
        "pilot_period": size // 8,
        "pilot_samples": size // 8 * _pilot_periods(period),
        "max_delay_samples": size // 32,
        "ap_sounding": "band",
        "simultaneous_pilots": True,
        "padding_samples": round(_SETTLING_S * period.sample_rate),
        "link_doppler_hz": min(given["link_doppler_hz"], _LINK_TURN / period_s),
    }


def check_given(s: Design, given: Mapping[str, Any]) -> None:
    """Refuse a field that the user set, if the TDD period has set it otherwise."""
    for name, value in derived_fields(s).items():
        if given.get(name, value) != value:
            raise InputError(f"{name}: is {value:g} here, as bandwidth_mhz and tdd decide")


def wideband_problems(s: Design) -> Iterator[str]:
    if s.precoder == "joint" and not s.period and s.ues > s.aps * s.antennas:
        yield f"ues: {s.ues} UEs need as many antennas, but the APs have {s.aps * s.antennas}"
    if not (period := s.period):
        if s.precoder == "in-turn":
            yield f"precoder: {s.precoder} needs bandwidth_mhz"
        for each in dataclasses.fields(WidebandFields):
            if getattr(s, each.name) != each.default:
                yield f"{each.name}: needs a wideband scenario, such as nr"
        return
    if s.precoder not in ("joint", "in-turn"):
        yield f"precoder: a wideband network takes joint or in-turn, not {s.precoder}"
    if s.schedule.startswith("dedicated"):
        yield f"schedule: a wideband network takes coloring or two-group, not {s.schedule}"
    if s.ues > (combs := s.comb * sounding_symbols(s)):
        yield f"ues: {s.ues} UEs need as many combs, but comb and sounding_symbols give {combs}"
    if (needed := sounding_symbols(s)) >= (uplink := len(period.first_run("U"))):
        name = "sounding_symbols" if s.sounding_symbols else "ues" if needed > 1 else "tdd"
        yield f"{name}: sounding takes {needed} of the uplink's {uplink} symbols, leaving no data"
    downlink = period.first_run("D")
    if len(downlink) < 2 or downlink[0].number % SLOT_SYMBOLS:
        yield "tdd: the downlink must start with a slot, and hold a pilot and data"
