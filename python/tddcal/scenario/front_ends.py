# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields of a world that describe its radios, and their values for each USRP."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from .field import field
from .values import FLAG, choice, list_of, number, optional, per_ap, rows, whole

_LEVEL = optional(number(-200, 0))
_RADIOS = optional(list_of(whole(0, 8191)))
_DELAY = number(0, 1e4)


@dataclass(frozen=True, kw_only=True)
class FrontEndFields:
    """Front ends"""

    delay_samples: float | tuple[float, ...] = field(
        0.0,
        dataclasses.replace(per_ap(_DELAY), text=f"{_DELAY.text}; or a list, by radio"),
        "From transmit time stamp to receive time stamp.",
    )
    delay_by_rate: tuple[tuple[float, ...], ...] | None = field(
        None,
        optional(rows(list_of(number(0, 1e10), 2), "list of [sample rate, samples]")),
        "Is interpolated, and added to that.",
    )
    delay_tolerance_samples: float = field(
        0.0, number(0, 100), "Each radio's delay is off by a draw within this."
    )
    lost_tail_samples: int = field(
        0, whole(0, 10**4), "The end of each burst, which stays in the transmit filters."
    )
    packet_samples: int = field(
        0, whole(0, 4092), "The size of a packet unless `spp` is set; 0 for any."
    )
    late_policy: str = field(
        "burst", choice("burst", "packet"), "What a radio drops when a burst starts late."
    )
    master_clocks_hz: tuple[float, ...] | None = field(
        None,
        optional(list_of(number(1, 1e10))),
        "The sample rate is the nearest whole fraction of one of these. Streams start on any tick.",
    )
    ad9361: bool = field(
        False, FLAG, "The master clock is a B210's: from the rate, and halved by a second channel."
    )
    lock_time_s: float | None = field(
        None,
        optional(number(0, 100)),
        "How long an external reference takes to lock, after which it steers clock and"
        " carrier. Unset, clocks need no set-up and carriers stay free.",
    )
    synthesiser_jitter_deg: float | None = field(
        None,
        optional(number(0.01, 30)),
        "A radio's two synthesisers follow one reference, each within this, RMS. Unset, their"
        " phases walk apart.",
    )
    tx_gain_db: float | None = field(
        None,
        optional(number(-100, 100)),
        "Links have their SNRs at this gain. Unset, gains do nothing.",
    )
    rx_gain_db: float = field(
        30.0, number(-100, 100), "At this gain the strongest link is 26 dB below full scale."
    )
    rx_gain_range_db: tuple[float, ...] | None = field(
        None,
        optional(list_of(number(-100, 100), 2)),
        "The lowest receive gain and the highest. One beyond them is clipped, with no error.",
    )
    rx_gain_phase_deg: float = field(
        0.0,
        number(0, 180),
        "Each whole dB of receive gain has its own phase, within this of that at `rx_gain_db`.",
    )
    rx_gain_delay_s: float = field(
        0.0, number(0, 10), "From the host's order until a running receiver's gain changes."
    )
    back_end_noise_dbfs: float | None = field(
        None,
        _LEVEL,
        "The noise of a receiver's later stages. It stays as the gain falls below `rx_gain_db`, and"
        " so worsens the noise figure.",
    )
    gain_tolerance_db: float | None = field(
        None, optional(number(0, 6)), "Gives each chain a random phase, and a gain of this spread."
    )
    ripple_db: float = field(
        0.0, number(0, 3), "The RMS ripple of each chain's gain across the band."
    )
    saturation_db: float | None = field(
        None,
        optional(number(-40, 60)),
        "The amplifier's limit, against full scale at `tx_gain_db`.",
    )
    turn_on_s: float = field(
        0.0, number(0, 1), "The time constant of the transmitter's gain and phase after switching."
    )
    turn_on_deg: float = field(0.0, number(0, 180), "The largest phase error at switching.")
    lo_leakage_dbfs: float | None = field(None, _LEVEL, "The carrier that a transmitter adds.")
    image_db: float | None = field(None, _LEVEL, "The IQ image of each mixer.")
    leakage_db: float | None = field(None, _LEVEL, "What a radio hears of its own burst.")
    dc_offset_dbfs: float | None = field(None, _LEVEL, "The constant that a receiver adds.")
    dc_removal_s: float | None = field(
        None, optional(number(1e-9, 100)), "The time constant of the notch that removes it."
    )
    converter_bits: int | None = field(None, optional(whole(2, 20)), "Of the DAC and the ADC.")
    uhd_type: str | None = field(
        None,
        optional(choice("b200", "x300", "n3xx")),
        "The UHD driver whose habits a radio has: its buffers, master clock, filters and GPS time.",
    )
    tx_buffer_samples: int = field(
        0, whole(0, 2**24), "What a radio holds before sending to it blocks; 0 for no limit."
    )
    ack_delay_s: float = field(
        0.0, number(0, 10), "From a burst's end until the radio acknowledges it."
    )
    lost_packet_share: float = field(
        0.0, number(0, 1), "Of the packets on their way from the host to the transmitter."
    )
    ue_radio: str | None = field(
        None,
        optional(choice("b210", "x310", "n310")),
        "The UEs have this USRP's front end, and the other fields describe the APs'.",
    )
    no_reference: tuple[int, ...] | None = field(
        None, _RADIOS, "Radios whose 10 MHz is unplugged; the UEs count on from the APs."
    )
    no_pps: tuple[int, ...] | None = field(None, _RADIOS, "Radios whose PPS is unplugged.")
    no_antenna: tuple[int, ...] | None = field(
        None, _RADIOS, "Radios whose antennas are unplugged."
    )


# The manual says which sizes come from UHD's source and which are guesses.
_USRP = {
    "delay_tolerance_samples": 0.5,
    "late_policy": "packet",
    "lock_time_s": 0.3,
    "synthesiser_jitter_deg": 0.5,
    "ack_delay_s": 1e-3,
    "gain_tolerance_db": 1,
    "back_end_noise_dbfs": -70,
    "saturation_db": 6,
    "leakage_db": -15,
    "dc_offset_dbfs": -30,
}
USRPS: dict[str, dict[str, Any]] = {
    "b210": {
        **_USRP,
        "delay_by_rate": [
            [1.92e6, 57],
            [3.84e6, 60],
            [5.76e6, 92],
            [11.52e6, 120],
            [15.36e6, 80],
            [23.04e6, 160],
        ],
        "lost_tail_samples": 17,
        "packet_samples": 2040,
        "uhd_type": "b200",
        "ad9361": True,
        "tx_gain_db": 70,
        "rx_gain_range_db": [0, 76],
        "rx_gain_phase_deg": 17,
        "rx_gain_delay_s": 1e-3,
        "ripple_db": 0.2,
        "turn_on_s": 2e-6,
        "turn_on_deg": 15,
        "lo_leakage_dbfs": -45,
        "image_db": -40,
        "dc_removal_s": 5e-3,
        "converter_bits": 12,
    },
    "x310": {
        **_USRP,
        "delay_samples": 45,
        "lost_tail_samples": 20,
        "packet_samples": 1996,
        "uhd_type": "x300",
        "tx_buffer_samples": 131_072,
        "master_clocks_hz": [200e6, 184.32e6],
        "tx_gain_db": 15,
        "rx_gain_range_db": [0, 31.5],
        "rx_gain_phase_deg": 30,
        "rx_gain_delay_s": 2e-4,
        "ripple_db": 0.1,
        "turn_on_s": 15e-6,
        "turn_on_deg": 30,
        "lo_leakage_dbfs": -35,
        "image_db": -30,
        "dc_removal_s": 2**20 / 200e6,
        "converter_bits": 14,
    },
    "n310": {
        **_USRP,
        "delay_samples": 70,
        "lost_tail_samples": 17,
        "packet_samples": 1996,
        "uhd_type": "n3xx",
        "tx_buffer_samples": 65_536,
        "master_clocks_hz": [125e6, 122.88e6, 153.6e6],
        "tx_gain_db": 45,
        "rx_gain_range_db": [0, 75],
        "rx_gain_phase_deg": 180,
        "rx_gain_delay_s": 5e-3,
        "ripple_db": 0.1,
        "turn_on_s": 5e-6,
        "turn_on_deg": 20,
        "lo_leakage_dbfs": -50,
        "image_db": -45,
        "dc_removal_s": 2**20 / 125e6,
        "converter_bits": 14,
    },
}
