# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields that say which radios a network has, and how each is wired and set."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import InputError, excerpt
from .field import field
from .values import TEXT, Kind, choice, list_of, number, one_or_list, optional, rows, whole

USUAL_PORT = "TX/RX"
_Gains = float | tuple[float | None, ...] | None


def _gains(by: str) -> Kind:
    gain = optional(number(-100, 100))
    or_auto = Kind(lambda value: None if str(value) == "auto" else gain.read(value), gain.text)
    return one_or_list(or_auto, by)


def _read_computer(value: object) -> str:
    """None can pass for an option of ssh's, or mean anything to a shell."""
    if not re.fullmatch(r"(ssh://)?\w[\w.@:%-]*", name := TEXT.read(value).strip(), re.ASCII):
        raise ValueError(f"{excerpt(value)} is not of the form HOST, USER@HOST or ssh://HOST:PORT")
    return name


class Gain(NamedTuple):
    field: str  # that sets it
    db: float | None


class RadioSettings(NamedTuple):
    tx_gain: Gain
    rx_gain: Gain
    antenna_port: str
    rx_port: str | None
    channels: tuple[int, ...] | None
    computer: str | None


def check_range(radio: int, name: str, value: float | None, ends: Sequence[float] | None) -> None:
    """Refuses a field's value that a radio cannot take."""
    if value is not None and ends and not ends[0] <= value <= ends[1]:
        raise InputError(
            f"radio {radio}: {name}: it can do {ends[0]:.4g} to {ends[1]:.4g}, not {value:g}"
        )


@dataclass(frozen=True, kw_only=True)
class RadioFields:
    """Radios"""

    devices: tuple[str, ...] | None = field(
        None, optional(list_of(TEXT)), "Each AP's UHD address, with `type=`."
    )
    ue_device: str | tuple[str, ...] | None = field(
        None, optional(one_or_list(TEXT, "UE")), "The UHD address of a radio that acts as the UE."
    )
    computers: str | tuple[str | None, ...] | None = field(
        None,
        one_or_list(optional(Kind(_read_computer, "HOST or USER@HOST")), "radio"),
        "Where each radio is plugged in, as ssh calls it. Unset or `none`, where `up` or `check`"
        " runs.",
    )
    frequency_hz: float | None = field(
        None, optional(number(1e3, 1e12)), "Real radios send only if this is set."
    )
    tx_gain_db: _Gains = field(None, _gains("AP"), "Real radios send only if this is set.")
    rx_gain_db: _Gains = field(
        None, _gains("AP"), "Fixes the receive gain. Unset or `auto`, each radio controls its own."
    )
    ue_tx_gain_db: _Gains = field(None, _gains("UE"), "Unset, `tx_gain_db`, if that is one number.")
    ue_rx_gain_db: _Gains = field(None, _gains("UE"), "Unset, `rx_gain_db`, if that is one number.")
    antenna_port: str | tuple[str, ...] = field(
        USUAL_PORT, one_or_list(TEXT, "radio"), "The connector that sends, and receives too."
    )
    rx_port: str | tuple[str | None, ...] | None = field(
        None,
        one_or_list(optional(TEXT), "radio"),
        "Another connector for receiving, which a circulator feeds from the same antenna.",
    )
    radio_channels: tuple[int | tuple[int, ...], ...] | None = field(
        None,
        optional(
            rows(one_or_list(whole(0, 63), "antenna"), "list by radio, of a channel or a list")
        ),
        "The channels that each radio's antennas are on. Unset, the first ones.",
    )
    time_source: str = field(
        "external",
        choice("external", "gpsdo"),
        "With `sync: shared`, where PPS and reference come from.",
    )
    tx_amplitude: float = field(0.5, number(1e-3, 1), "Full power, against the converter's range.")
    lead_time_s: float = field(
        2.5e-3, number(1e-6, 10), "How long before its start a slot goes to the radio."
    )
    padding_samples: int = field(8, whole(0, 10**7), "Zeros before and after each burst.")
    front_end_delay_samples: float = field(
        0.0,
        number(0, 1e5),
        "From transmit time stamp to receive time stamp, as far as it is known;"
        " bursts leave this much early.",
    )
