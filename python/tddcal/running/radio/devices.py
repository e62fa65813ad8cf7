# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening radios, and only those that the user has named."""

from collections.abc import Sequence

from ...design import BasePlan
from ...errors import InputError, RunError
from ...scenario import Design
from .drivers import address_keys
from .interface import Radio
from .set_up import ask_for_priority, configure_radios, radio_numbers, refuse_faults
from .usrp import Usrp
from .virtual import DEVICE_TYPE, VirtualAir, virtual_device

KINDS: dict[str, type[Radio]] = {}  # by an address's `type=`; any that is not here is UHD's


def _kind_of(address: str) -> type[Radio]:
    return KINDS.get(address_keys(address).get("type", ""), Usrp)


def _is_real(address: str) -> bool:
    return address_keys(address).get("type") != DEVICE_TYPE


def air_port_of(address: str) -> int | None:
    """That of a virtual radio's air."""
    port = address_keys(address).get("port", "")
    return int(port) if port.isdecimal() and not _is_real(address) else None


def radio_name(network: Design | BasePlan, radio: int) -> str:
    return f"AP {radio}" if radio < network.aps else f"UE {radio - network.aps}"


def radio_address(s: Design, radio: int, air_port: int | None, remedy: str) -> str:
    """On a virtual air, or else as the scenario names it. `remedy` is the other way to name it."""
    if air_port is not None:
        return virtual_device(air_port, radio)
    field, index = ("devices", radio) if radio < s.aps else ("ue_device", radio - s.aps)
    if not (named := getattr(s, field)):
        raise InputError(f"{field}: name the radio in the scenario, or {remedy}")
    return str(named if isinstance(named, str) else named[index if len(named) > 1 else 0])


def has_real_radios(s: Design) -> bool:
    return any(map(_is_real, s.devices or ()))


def _check_for_real_radios(s: Design, numbers: Sequence[int]) -> None:
    gains = [s.radio_settings(number).tx_gain for number in numbers]
    for name, value in (("frequency_hz", s.frequency_hz), *gains):
        if value is None:
            raise InputError(f"{name}: must be set before a real radio may transmit")
    if s.antennas > 1 and s.channels == "known":
        raise InputError("channels: real radios with several antennas must have them sounded")


def open_radios(
    s: Design, devices: Sequence[tuple[str, int]], numbers: Sequence[int]
) -> list[Radio]:
    """Open each address with its number of antennas. Nothing is opened unless all are allowed."""
    for address, _ in devices:
        _kind_of(address).check_address(address)
    if any(_is_real(address) for address, _ in devices):
        _check_for_real_radios(s, numbers)
        ask_for_priority()  # now, so that the driver's own threads have it too
    radios = []
    for (address, antennas), number in zip(devices, numbers, strict=True):
        channels = s.radio_settings(number).channels or range(antennas)
        try:
            radios.append(_kind_of(address).open(s, address, channels))
        except RuntimeError as error:
            if "IndexError" in str(error):
                raise InputError(f"{address}: it has no channel {max(channels)}") from None
            raise RunError(f"{address}: {' '.join(str(error).split())}") from None
    return radios


def ready_radios(
    plan: BasePlan,
    devices: Sequence[tuple[str, int]],
    ues: int = 0,
    air: VirtualAir | None = None,
    numbers: Sequence[int] | None = None,
) -> list[Radio]:
    """Open them, and set them up, at the pace of their `air` if given. See `set_up_radios`."""
    numbers = numbers or radio_numbers(plan.design, len(devices), ues)
    radios = open_radios(plan.design, devices, numbers)
    refuse_faults(configure_radios(plan.design, radios, numbers, air))
    return radios
