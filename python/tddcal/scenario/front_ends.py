# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields of a world that describe its radios, and their values for each USRP."""

import dataclasses
from dataclasses import dataclass

from .field import field
from .usrps import USRPS
from .values import FLAG, Kind, choice, list_of, number, optional, per_ap, rows, whole

_LEVEL = optional(number(-200, 0))
_RADIOS = optional(list_of(whole(0, 8191)))
_DELAY = number(0, 1e4)


def _range(low: float, high: float) -> Kind:
    return optional(list_of(number(low, high), 2))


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
    one_sync_input: bool = field(False, FLAG, "A radio takes a reference or a PPS, but not both.")
    channels: int = field(1, whole(1, 64), "That a radio offers, if those are more than it uses.")
    frequency_range_hz: tuple[float, ...] | None = field(
        None,
        _range(0, 1e12),
        "The lowest and the highest. A driver clips to a range, with no error.",
    )
    tx_gain_range_db: tuple[float, ...] | None = field(None, _range(-100, 100), "The same.")
    rx_gain_range_db: tuple[float, ...] | None = field(None, _range(-100, 100), "The same.")
    tx_gain_db: float | None = field(
        None,
        optional(number(-100, 100)),
        "Links have their SNRs at this gain. Unset, the transmit gain does nothing.",
    )
    rx_gain_db: float = field(
        30.0, number(-100, 100), "The receive gain at which the SNRs and the levels here hold."
    )
    noise_dbfs: float | None = field(
        None, _LEVEL, "A receiver's noise. Unset, the strongest link is 26 dB below full scale."
    )
    noise_figure_by_gain: tuple[tuple[float, ...], ...] | None = field(
        None,
        optional(rows(list_of(number(-100, 100), 2), "list of [gain, dB]")),
        "Is interpolated. Only its change from that at `rx_gain_db` counts.",
    )
    rx_gain_phase_deg: float = field(
        0.0, number(0, 180), "Each dB of receive gain has its own phase, within this."
    )
    rx_gain_error_db: float = field(0.0, number(0, 3), "And its own error, within this.")
    rx_gain_runs: tuple[tuple[float, ...], ...] | None = field(
        None,
        optional(rows(list_of(number(-100, 100), 3), "list of [first gain, last gain, degrees]")),
        "Gains that share an amplifier's state. Each dB among them adds only so much phase.",
    )
    rx_gain_delay_s: float = field(
        0.0, number(0, 10), "From the host's order until a running receiver's gain changes."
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
    image_drift_hz: float = field(
        0.0, number(0, 100), "How fast a receiver's image rotates, as it retracks its IQ balance."
    )
    leakage_db: float | None = field(None, _LEVEL, "What a radio hears of its own burst.")
    dc_offset_dbfs: float | None = field(None, _LEVEL, "The constant that a receiver adds.")
    uncalibrated_dc_dbfs: float | None = field(
        None, _LEVEL, "It adds this too, until it is retuned by 100 MHz with a streamer open."
    )
    dc_removal_s: float | None = field(
        None, optional(number(1e-9, 100)), "The time constant of the notch that removes it."
    )
    converter_bits: int | None = field(None, optional(whole(2, 20)), "Of the DAC and the ADC.")
    uhd_type: str | None = field(
        None,
        optional(choice("b200", "x300", "n3xx", "n320", "x4xx")),
        "The UHD driver whose habits a radio has: its buffers, packets, master clock and ports.",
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
    link_bps: float | None = field(
        None, optional(number(1e6, 1e12)), "A radio's Ethernet. With too little, it overflows."
    )
    mtu_bytes: int | None = field(None, optional(whole(576, 16_412)), "That limits its packets.")
    socket_buffer_bytes: int | None = field(
        None, optional(whole(10**4, 2**31 - 1)), "What its host's kernel holds of those."
    )
    ue_radio: str | None = field(
        None,
        optional(choice(*USRPS)),
        "The UEs have this USRP's front end, and the other fields describe the APs'.",
    )
    no_reference: tuple[int, ...] | None = field(
        None, _RADIOS, "Radios whose 10 MHz is unplugged; the UEs count on from the APs."
    )
    no_pps: tuple[int, ...] | None = field(None, _RADIOS, "Radios whose PPS is unplugged.")
    no_antenna: tuple[int, ...] | None = field(
        None, _RADIOS, "Radios whose antennas are unplugged."
    )
