# SPDX-License-Identifier: GPL-3.0-or-later
"""USRPs, real and virtual, through gr-uhd. That is imported late: simulations need no UHD."""

import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gnuradio import gr

from ...errors import InputError, InputWarning, excerpt
from ...scenario import Design
from .drivers import (
    WIDEST_RATE_ERROR,
    address_keys,
    better_master_clock,
    completed_address,
    model_of,
    packet_samples,
    tx_buffer_samples,
)
from .ethernet import ethernet_to
from .interface import (
    LENGTH_TAG,
    Ethernet,
    Fault,
    Limits,
    Radio,
    RadioEnds,
    RadioFacts,
    SharedClock,
    Tuning,
)
from .pace import WallPace
from .virtual import DEVICE_TYPE, register_device_type

_IMITATES = "imitates_"  # a virtual radio has a sensor of this name and a type
_ADDRESSED_BY = {"b200": {"serial", "name"}, "soapy": {"driver"}, DEVICE_TYPE: {"port"}}
_SHARED_CLOCK_HZ = (30.72e6, 61.44e6)  # a B210 halves such a master clock for a second channel
_RECEIVE_SECONDS = 0.5  # after which a source gives up waiting
_AFAR_HZ = 300e6  # an AD9361 calibrates itself again when it is tuned by over 100 MHz


def continuous_tuning(frequency: float) -> Any:
    """Each burst restarts the digital mixer, so any frequency left to it would break the phase."""
    from gnuradio import uhd

    manual = uhd.tune_request.POLICY_MANUAL
    return uhd.tune_request(
        frequency, rf_freq=frequency, rf_freq_policy=manual, dsp_freq=0, dsp_freq_policy=manual
    )


def _is_virtual(block: Any) -> bool:
    return "host_time" in block.get_mboard_sensor_names()


def _streams(channels: Sequence[int], args: str = "") -> Any:
    from gnuradio import uhd

    return uhd.stream_args("fc32", args=args, channels=list(channels))


def _imitated(block: Any) -> str:
    names = block.get_mboard_sensor_names()
    return str(next(name for name in names if name.startswith(_IMITATES))[len(_IMITATES) :])


@dataclass(frozen=True)
class Usrp(Radio):
    """`channels` are None if its blocks were opened elsewhere, on whichever."""

    driver = "UHD"
    channels: Sequence[int] | None = None

    @classmethod
    def of_blocks(cls, source: Any, sink: Any) -> "Usrp":
        """Of a `uhd.usrp_source` and a `uhd.usrp_sink` that are open already."""
        return cls(source, sink, _is_virtual(source))

    @classmethod
    def check_address(cls, address: str) -> None:
        keys = address_keys(address)
        needed = _ADDRESSED_BY.get(keys.get("type", ""), {"addr", "resource"})
        if not keys.get("type") or not any(keys.get(key) for key in needed):
            raise InputError(
                f"devices: {excerpt(address)} needs type= and {'= or '.join(sorted(needed))}=,"
                " or UHD would search for radios"
            )
        if keys["type"] == "soapy":
            warnings.warn(
                "devices: SoapyUHD ends its stream after each burst, so this is unlikely to lock",
                InputWarning,
                stacklevel=2,
            )

    @classmethod
    def open(cls, s: Design, address: str, channels: Sequence[int]) -> "Usrp":
        from gnuradio import uhd

        streams, model = _streams(channels), model_of(address)
        if is_virtual := model == DEVICE_TYPE:
            register_device_type()
            model = _imitated(uhd.usrp_source(address, streams))  # closed at once
        address = completed_address(address, model, s)
        return cls(
            uhd.usrp_source(address, streams),
            uhd.usrp_sink(address, streams, LENGTH_TAG),
            is_virtual,
            tx_buffer_samples(address, model, len(channels)),
            channels,
        )

    def speed(self) -> float:
        return self._sensor("clock_speed") if self.is_virtual else 1

    def virtual_seconds(self) -> float:
        return self._sensor("driver_time") if self.is_virtual else 0

    def _sensor(self, name: str) -> float:
        return float(self.source.get_mboard_sensor(name).to_real())

    def connect(self, top: gr.top_block, ends: RadioEnds) -> None:
        self.source.set_recv_timeout(_RECEIVE_SECONDS, False)  # as many packets as are asked for
        super().connect(top, ends)

    def set_rate(self, s: Design) -> RadioFacts:
        source, blocks = self.source, (self.source, self.sink)
        source.set_stream_args(
            _streams(self.channels or range(self.antennas), f"spp={packet_samples(s)}")
        )
        source.set_recv_timeout(_RECEIVE_SECONDS, True)
        for block in blocks:
            block.set_samp_rate(s.sample_rate)
        low, high = (hertz * 1.001 for hertz in _SHARED_CLOCK_HZ)
        if self.antennas > 1 and low < source.get_clock_rate() < high:
            # Left to the start of the flowgraph, that would relabel the common time.
            source.set_clock_rate(source.get_clock_rate() / 2)
            for block in blocks:
                block.set_samp_rate(s.sample_rate)

        rates = [block.get_samp_rate() for block in blocks]
        facts = RadioFacts(max(rates, key=lambda rate: abs(rate - s.sample_rate)))
        if abs(facts.real_rate / s.sample_rate - 1) > WIDEST_RATE_ERROR:
            cause = f"sample_rate: it can do {facts.real_rate:.9g}, not {s.sample_rate:.9g}"
            remedy = "use that rate, or add a master_clock_rate that is a multiple"
            if hertz := better_master_clock(source.get_clock_rate(), s.sample_rate):
                remedy = f"put master_clock_rate={hertz / 1e6:g}e6 in its address"
            facts.faults.append(Fault("rate", cause, remedy))
        elif self.antennas > 1:
            # This opens the streamer. A B210's first with two channels spoils its time for two
            # pulses.
            self.sink.start()
        return facts

    def limits(self, transmit: bool) -> Limits:
        block = self.sink if transmit else self.source
        band, gains = block.get_freq_range(), block.get_gain_range()
        # UHD's range has the digital mixer's in it. Reading back catches what that lets through.
        return Limits(
            (band.start(), band.stop()), (gains.start(), gains.stop()), set(block.get_antennas())
        )

    def _is_b200(self) -> bool:
        if _is_virtual(self.source):
            return _imitated(self.source) == "b200"
        return str(self.source.get_usrp_info().get("mboard_id")).startswith("B2")

    def _calibrate_dc(self, frequency_hz: float) -> None:
        """A B2xx keeps a large DC offset unless it is tuned from afar with its streamer open."""
        self.source.start()
        self.source.stop()
        away_hz = frequency_hz + (-1 if frequency_hz > 2 * _AFAR_HZ else 1) * _AFAR_HZ
        self.source.set_center_freq(continuous_tuning(away_hz))

    def tune(self, transmit: bool, frequency_hz: float, port: str, gain_db: float | None) -> None:
        block = self.sink if transmit else self.source
        if not transmit and self._is_b200():
            self._calibrate_dc(frequency_hz)
        for channel in range(self.antennas):
            block.set_center_freq(continuous_tuning(frequency_hz), channel)
            block.set_antenna(port, channel)
            if gain_db is not None:
                block.set_gain(gain_db, channel)

    def read_back(self, transmit: bool) -> list[Tuning]:
        block = self.sink if transmit else self.source
        return [
            Tuning(block.get_center_freq(channel), block.get_gain(channel))
            for channel in range(self.antennas)
        ]

    def ethernet(self, address: str) -> Ethernet | None:
        if not self.is_virtual:
            return ethernet_to(host) if (host := address_keys(address).get("addr")) else None
        found = [self._sensor(name) or None for name in Ethernet._fields[1:]]
        return Ethernet(address, *found) if any(found) else None

    def seconds(self) -> float:
        return float(self.source.get_time_now().get_real_secs())

    def start_after(self, seconds: float) -> None:
        from gnuradio import uhd

        self.source.set_start_time(self.source.get_time_now() + uhd.time_spec(seconds))

    def shared_clock(self) -> SharedClock:
        return _UsrpClock(self.source)


class _UsrpClock(SharedClock):
    def __init__(self, block: Any) -> None:
        self._block = block

    def _has(self, sensor: str) -> bool:
        return sensor in self._block.get_mboard_sensor_names()

    def follow(self, time_source: str) -> None:
        self._block.set_clock_source(time_source)
        self._block.set_time_source(time_source)

    def is_locked(self, time_source: str) -> bool:
        wanted = ("ref_locked", "gps_locked") if time_source == "gpsdo" else ("ref_locked",)
        return all(
            self._block.get_mboard_sensor(name).to_bool() for name in wanted if self._has(name)
        )

    def is_set(self) -> bool:
        return self._has("time_is_set")

    def present_second(self, pace: WallPace) -> int:
        """An N310 lists `gps_time` even with no antenna, and reading it then fails."""
        block = self._block
        if block.get_time_source(0) == "gpsdo" and self._has("gps_time"):
            pace.let_run()
            return int(block.get_mboard_sensor("gps_time").to_int())  # this waits for a new second
        if _is_virtual(block):
            return int(block.get_mboard_sensor("host_time").to_int())
        return round(time.time())

    def last_pulse(self) -> float:
        return float(self._block.get_time_last_pps().get_real_secs())

    def set_at_next_pulse(self, second: int) -> None:
        from gnuradio import uhd

        self._block.set_time_next_pps(uhd.time_spec(second, 0.0))
