# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields of a wideband network."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from .._native import largest_packet, least_sinr_db
from ..errors import InputError, excerpt
from ..files.tdd_patterns import is_letters, read_tdd
from .field import field
from .numerology import BANDWIDTHS_MHZ, SPACINGS_KHZ, TddPeriod
from .values import FLAG, TEXT, Kind, choice, optional, whole
from .waveform import Narrowband, Ofdm, Waveform

_DEFAULT_SPACING_KHZ = 30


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
def tdd_period(bandwidth_mhz: int, spacing_khz: int | None, tdd: str) -> TddPeriod:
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
        False,
        FLAG,
        "APs send their pilots at once: under `two-group` when they are in step, and under"
        " `coloring` if they have one colour.",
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
        return tdd_period(self.bandwidth_mhz, self.spacing_khz, self.tdd)

    @property
    def waveform(self) -> Waveform:
        return Ofdm(period) if (period := self.period) else Narrowband()
