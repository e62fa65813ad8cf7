# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening USRPs, and only those that the user has named."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...errors import InputError, InputWarning, RunError, excerpt
from ...plan import Plan
from ...scenario import Scenario
from .drivers import address_keys, completed_address, tx_buffer_samples
from .set_up import ask_for_priority, bring_up, refuse_faults
from .virtual import DEVICE_TYPE, VirtualAir, register_device_type

LENGTH_TAG = "tdd_burst_length"

_IMITATES = "imitates_"  # a virtual radio has a sensor of this name and a type
_ADDRESSED_BY = {"b200": {"serial", "name"}, "soapy": {"driver"}, DEVICE_TYPE: {"port"}}


class Radio(NamedTuple):
    source: Any  # uhd.usrp_source
    sink: Any  # uhd.usrp_sink
    is_virtual: bool
    tx_buffer_samples: int | None = None  # beyond which the sink blocks, if that is known


def _is_virtual(address: str) -> bool:
    """Refuses an address for which UHD would search the network."""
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
    return keys["type"] == DEVICE_TYPE


def has_real_radios(s: Scenario) -> bool:
    return any(address_keys(each).get("type") != DEVICE_TYPE for each in s.devices or ())


def _check_for_real_radios(s: Scenario) -> None:
    for name in ("frequency_hz", "tx_gain_db"):
        if getattr(s, name) is None:
            raise InputError(f"{name}: must be set before a real radio may transmit")
    if s.antennas > 1 and s.channels == "known":
        raise InputError("channels: real radios with several antennas must have them sounded")


def _open(s: Scenario, address: str, antennas: int, is_virtual: bool) -> Radio:
    from gnuradio import uhd  # only here: simulations need no UHD

    streams = uhd.stream_args(cpu_format="fc32", channels=list(range(antennas)))
    uhd_type = address_keys(address)["type"]
    if is_virtual:  # it is closed again at once
        names = uhd.usrp_source(address, streams).get_mboard_sensor_names()
        uhd_type = next(name for name in names if name.startswith(_IMITATES))[len(_IMITATES) :]
    address = completed_address(address, uhd_type, s)
    return Radio(
        uhd.usrp_source(address, streams),
        uhd.usrp_sink(address, streams, LENGTH_TAG),
        is_virtual,
        tx_buffer_samples(address, uhd_type, antennas),
    )


def open_radios(scenario: Scenario, devices: Sequence[tuple[str, int]]) -> list[Radio]:
    """Open each address with its number of antennas. Nothing is opened unless all are allowed."""
    virtual = [_is_virtual(address) for address, _ in devices]
    if not all(virtual):
        _check_for_real_radios(scenario)
        ask_for_priority()  # now, so that UHD's own threads have it too
    if any(virtual):
        register_device_type()
    radios = []
    for (address, antennas), is_virtual in zip(devices, virtual, strict=True):
        try:
            radios.append(_open(scenario, address, antennas, is_virtual))
        except RuntimeError as error:
            raise RunError(f"{address}: {' '.join(str(error).split())}") from None
    return radios


def ready_radios(
    plan: Plan, devices: Sequence[tuple[str, int]], ues: int = 0, air: VirtualAir | None = None
) -> list[Radio]:
    """Open them, and set them up, at the pace of their `air` if given. The last `ues` are UEs."""
    radios = open_radios(plan.scenario, devices)
    sources, sinks = [each.source for each in radios], [each.sink for each in radios]
    refuse_faults(bring_up(plan.design, sources, sinks, ues, air))
    return radios
