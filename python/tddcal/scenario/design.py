# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields that the radios are told. The defaults are the paper's."""

from dataclasses import dataclass
from typing import Any

from .._native import beacon_symbols, label_samples
from .field import field
from .own_code import built_in_or_own
from .radio_fields import USUAL_PORT, Gain, RadioFields, RadioSettings
from .values import FLAG, TEXT, choice, list_of, number, optional, rows, whole
from .wideband_fields import WidebandFields

PRECODERS = ("zf", "conjugate", "joint", "in-turn")
DEDICATED = ("dedicated-star", "dedicated-tree")
SCHEDULES = ("coloring", "two-group", *DEDICATED, "unbroken")
TRACKERS = ("off", "direct", "edge", "oscillator")

_EDGES = optional(rows(list_of(whole(0, 4095), 2), "list of [AP, AP]"))
_POWER = number(1e-6, 1e6)
_SAMPLES = 10**7


@dataclass(frozen=True, kw_only=True)
class NetworkFields:
    """Network"""

    name: str = field("paper", TEXT, "Labels results and plots.")
    cell_id: int = field(
        0,
        whole(0, 1007),
        "The network's identity, in its pilots and its control. Networks that can hear each other"
        " need different ones.",
    )
    aps: int = field(2, whole(1, 4096), "Access points, L.")
    antennas: int = field(64, whole(1, 1024), "Antennas at each AP, N.")
    ues: int = field(10, whole(1, 1024), "Single-antenna UEs, K.")
    precoder: str = field("zf", choice(*PRECODERS), "The downlink's beamformer.")
    ap_power_mw: float = field(200.0, _POWER, "An AP's transmit power.")
    ue_power_mw: float = field(100.0, _POWER, "A UE's transmit power.")
    carrier_hz: float = field(2e9, number(1e3, 1e12), "Converts ppm to Hz. Tunes no radio.")


@dataclass(frozen=True, kw_only=True)
class SlotFields:
    """Slot"""

    sample_rate: float = field(20e6, number(1, 1e10), "Samples a second.")
    slot_samples: int = field(100, whole(8, _SAMPLES), "The length of a slot.")
    guard_samples: int = field(3, whole(1, _SAMPLES), "Each of a slot's two guards.")
    uplink_pilot_samples: int = field(10, whole(1, _SAMPLES), "The period of the UEs' pilots.")
    uplink_pilot_repeats: int = field(
        1, whole(1, _SAMPLES), "Samples over which each UE spreads its pilot's energy."
    )
    downlink_samples: int | None = field(
        None,
        optional(whole(2, _SAMPLES)),
        "With its pilot. Unset, it is as long as the uplink data.",
    )
    demod_pilot_samples: int = field(1, whole(1, _SAMPLES), "The downlink's demodulation pilot.")
    staggered_data: bool = field(
        True, FLAG, "Send data also where only the shifted or only the other APs can."
    )
    latency_slots: int = field(
        1, whole(1, 256), "A slot is corrected from measurements this many slots older."
    )
    first_slot: int = field(0, whole(0, 2**56), "The slot at which the streams start.")


@dataclass(frozen=True, kw_only=True)
class CalibrationFields:
    """Calibration"""

    schedule: str = field("coloring", built_in_or_own(*SCHEDULES), "Who sends pilots when.")
    tracker: str = field("edge", built_in_or_own(*TRACKERS), "How measurements become corrections.")
    graph: str = field(
        "tree",
        choice("tree", "complete", "star", "line"),
        "Who measures on whom; `tree` is the maximum spanning tree.",
    )
    edges: tuple[tuple[int, int], ...] | None = field(
        None, _EDGES, "Your own graph, in place of `graph`."
    )
    extra_edges: int = field(0, whole(0, 10**7), "Adds this many of the strongest other links.")
    unbroken_slots: int = field(0, whole(0, 10**4), "Slots without calibration in each frame.")
    pilot_samples: int = field(
        1, whole(1, 10**5), "A calibration pilot; from 8 on it also tells frequency."
    )
    pilot_period: int | None = field(
        None,
        optional(whole(8, 2048)),
        "Makes pilots periodic, as real radios and rooms need:"
        " echoes cancel, and front ends' delays are found.",
    )
    link_doppler_hz: float = field(
        0.0, number(0, 1e5), "How fast the `oscillator` tracker lets a link's own phase rotate."
    )
    calibration_power_mw: float | None = field(
        None, optional(_POWER), "Unset, it is `ap_power_mw`."
    )
    min_link_sinr_db: float = field(
        20.0, number(-20, 60), "`two-group` keeps each link above this, or within 6 dB of its SNR."
    )
    lock_threshold_deg: float = field(
        45.0, number(0.1, 90), "The highest predicted error that counts as locked."
    )
    mute_unlocked: bool = field(False, FLAG, "An AP that is not locked sends pilots only.")
    channels: str = field(
        "known",
        choice("known", "sounded", "auto"),
        "Whether simulated APs are told their channels, chains and mean gains, or measure them."
        " `auto` tells them only in the ideal world, and else sounds several antennas.",
    )
    sounding_period_slots: int = field(
        100, whole(4, 10**6), "After start-up, one slot in this many refreshes the sounding."
    )
    sync: str = field(
        "shared",
        choice("shared", "air"),
        "Whether the radios share a clock, or take their time from the pilots.",
    )
    max_delay_samples: int | None = field(
        None,
        optional(whole(0, 256)),
        "Room for a pilot to come early or late. Unset, it is a third of `pilot_period`, or else"
        " 3 with `sync: air`.",
    )


@dataclass(frozen=True, kw_only=True)
class Design(WidebandFields, RadioFields, CalibrationFields, SlotFields, NetworkFields):
    """The part of a scenario that plans and blocks may read."""

    def radio_settings(self, radio: int) -> RadioSettings:
        """Of one radio; the UEs count on from the APs."""
        ue = radio - self.aps

        def own(value: Any, index: int) -> Any:
            """A list of the APs alone leaves the UEs' unset."""
            if not isinstance(value, tuple):
                return value
            return value[index] if index < len(value) else None

        def gain(name: str) -> Gain:
            usual, at_ues = getattr(self, name), getattr(self, f"ue_{name}")
            if ue < 0:
                return Gain(name, own(usual, radio))
            if at_ues is None and not isinstance(usual, tuple):
                return Gain(name, usual)
            return Gain(f"ue_{name}", own(at_ues, ue))

        channels = own(self.radio_channels, radio)
        return RadioSettings(
            tx_gain=gain("tx_gain_db"),
            rx_gain=gain("rx_gain_db"),
            antenna_port=own(self.antenna_port, radio) or USUAL_PORT,
            rx_port=own(self.rx_port, radio),
            channels=(channels,) if isinstance(channels, int) else channels,
            computer=own(self.computers, radio),
        )

    @property
    def slot_seconds(self) -> float:
        """How long a slot lasts."""
        return self.slot_samples / self.sample_rate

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
            if self.pilot_period:
                return self.pilot_period // 3
            return 3 if self.sync == "air" else 0
        return self.max_delay_samples

    @property
    def pilot_tones(self) -> int:
        """Of a periodic pilot, on each side of 0 Hz."""
        return int((self.pilot_period or 0) * self.waveform.pilot_band / 2)

    @property
    def pilot_stride(self) -> int:
        """The samples that one calibration pilot takes, with its margins and what follows it."""
        tail = beacon_symbols if self.sync == "air" else 0
        if self.pilot_period:
            tail = label_samples(
                self.pilot_samples,
                self.pilot_period,
                2 * self.pilot_tones,
                self.delay_margin,
                self.sync == "air",
            )
        return int(self.pilot_samples + 2 * self.delay_margin + tail)

    @property
    def measured_samples(self) -> int:
        """Those of a calibration pilot that a receiver measures on."""
        if not self.pilot_period:
            return self.pilot_samples
        periods = self.pilot_samples // self.pilot_period
        label = periods // 2 * self.pilot_period
        symbols = (self.pilot_stride - self.pilot_samples) // (label + 2 * self.delay_margin)
        return periods * self.pilot_period + symbols * label
