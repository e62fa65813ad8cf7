# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening and tuning USRPs."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...errors import InputError, RunError, excerpt
from ...scenario import Scenario
from .virtual import DEVICE_TYPE, register_device_type

LENGTH_TAG = "tdd_burst_length"
_PPS_PATIENCE_SECONDS = 3
_ADDRESSED_BY = {"b200": {"serial", "name"}, "soapy": {"driver"}, DEVICE_TYPE: {"port"}}


class Radio(NamedTuple):
    source: Any  # uhd.usrp_source
    sink: Any  # uhd.usrp_sink
    is_virtual: bool


def _is_virtual(address: str) -> bool:
    """Refuses an address for which UHD would search the network."""
    keys = {
        key.strip(): value.strip()
        for key, _, value in (part.partition("=") for part in address.split(","))
    }
    needed = _ADDRESSED_BY.get(keys.get("type", ""), {"addr", "resource"})
    if not keys.get("type") or not any(keys.get(key) for key in needed):
        raise InputError(
            f"devices: {excerpt(address)} needs type= and {'= or '.join(sorted(needed))}=,"
            " or UHD would search for radios"
        )
    return keys["type"] == DEVICE_TYPE


def _check_for_real_radios(s: Scenario) -> None:
    for name in ("frequency_hz", "tx_gain_db"):
        if getattr(s, name) is None:
            raise InputError(f"{name}: must be set before a real radio may transmit")
    if s.antennas > 1 and s.channels != "sounded":
        raise InputError("channels: real radios with several antennas must have them sounded")


def continuous_tuning(frequency: float) -> Any:
    """Each burst restarts the digital mixer, so any frequency left to it would break the phase."""
    from gnuradio import uhd

    manual = uhd.tune_request.POLICY_MANUAL
    return uhd.tune_request(
        frequency, rf_freq=frequency, rf_freq_policy=manual, dsp_freq=0, dsp_freq_policy=manual
    )


def _open(s: Scenario, address: str, antennas: int, is_virtual: bool) -> Radio:
    from gnuradio import uhd  # only here: simulations need no UHD

    streams = uhd.stream_args(cpu_format="fc32", channels=list(range(antennas)))
    radio = Radio(
        uhd.usrp_source(address, streams), uhd.usrp_sink(address, streams, LENGTH_TAG), is_virtual
    )
    if s.sync == "shared":
        radio.source.set_clock_source(s.time_source)
        radio.source.set_time_source(s.time_source)
    radio.source.set_recv_timeout(0.5, True)

    tuning = continuous_tuning(s.frequency_hz or s.carrier_hz)
    for block, gain in ((radio.source, s.rx_gain_db), (radio.sink, s.tx_gain_db)):
        block.set_samp_rate(s.sample_rate)
        if abs(block.get_samp_rate() / s.sample_rate - 1) > 1e-9:
            raise InputError(
                f"sample_rate: {address} can do {block.get_samp_rate():.9g},"
                f" not {s.sample_rate:.9g}"
            )
        for channel in range(antennas):
            block.set_center_freq(tuning, channel)
            if gain is not None:
                block.set_gain(gain, channel)
            block.set_antenna(s.antenna_port, channel)
    return radio


def _wait_for_pulse(usrp: Any) -> None:
    before, deadline = (
        usrp.get_time_last_pps().get_real_secs(),
        time.monotonic() + _PPS_PATIENCE_SECONDS,
    )
    while usrp.get_time_last_pps().get_real_secs() == before:
        if time.monotonic() > deadline:
            raise RunError("a radio sees no PPS; check its cable, and time_source")
        time.sleep(0.01)


def set_common_time(usrps: Sequence[Any]) -> None:
    """Set the clocks of USRP blocks to GPS time, or else the host's, at one and the same pulse."""
    from gnuradio import uhd

    _wait_for_pulse(usrps[0])
    if "gps_time" in usrps[0].get_mboard_sensor_names():
        second = usrps[0].get_mboard_sensor("gps_time").to_int() + 1
    else:
        second = round(time.time()) + 1
    for usrp in usrps:
        usrp.set_time_next_pps(uhd.time_spec(second, 0.0))
    _wait_for_pulse(usrps[0])
    time.sleep(0.1)  # for the others to see the same pulse
    if len({usrp.get_time_last_pps().get_full_secs() for usrp in usrps}) > 1:
        raise RunError("the radios' clocks disagree after a pulse; do all get the same PPS?")


def open_radios(scenario: Scenario, devices: Sequence[tuple[str, int]]) -> list[Radio]:
    """Open each address with its number of antennas. Nothing is opened unless all are allowed."""
    virtual = [_is_virtual(address) for address, _ in devices]
    if not all(virtual):
        _check_for_real_radios(scenario)
    if any(virtual):
        register_device_type()
    radios = []
    for (address, antennas), is_virtual in zip(devices, virtual, strict=True):
        try:
            radios.append(_open(scenario, address, antennas, is_virtual))
        except RuntimeError as error:
            raise RunError(f"{address}: {' '.join(str(error).split())}") from None
    is_set = all("time_is_set" in radio.source.get_mboard_sensor_names() for radio in radios)
    if scenario.sync == "shared" and not is_set:
        set_common_time([radio.source for radio in radios])
    return radios
