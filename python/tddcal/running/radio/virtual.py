# SPDX-License-Identifier: GPL-3.0-or-later
"""Virtual USRPs, and the air that they share."""

import ctypes
import functools
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

from ... import _native
from ...errors import InputError, RunError
from ...scenario import Scenario
from ...scenario.checks import check_memory
from ...world import Air

DEVICE_TYPE = "tddcal_virtual"
MODULE_FOLDER = Path(_native.__file__).with_name("uhd_modules")
_MOST_APS = 32
_RESPONSE_SECONDS = 0.1  # to Ctrl-C


@functools.cache
def register_device_type() -> None:
    """Teach UHD in this process to open virtual USRPs."""
    modules = list(MODULE_FOLDER.glob("*.so"))
    if not modules:
        raise RunError(
            "gr-tddcal was built without the virtual USRP; install libuhd-dev and build it again"
        )
    ctypes.CDLL(str(modules[0]))


def virtual_device(port: int, radio: int) -> str:
    register_device_type()
    return f"type={DEVICE_TYPE},port={port},radio={radio}"


@contextmanager
def join_air(port: int | None) -> Iterator[None]:
    """Meanwhile the air on a port, if any, waits for this process, although it has no radio."""
    if port is not None and not 0 < port < 2**16:
        raise InputError(f"--air: there is no port {port}")
    try:
        guest = port and _native.air_guest(port)
    except RuntimeError:
        raise RunError(f"no virtual air is on port {port}") from None
    yield
    del guest


class VirtualAir(_native.virtual_air):
    """Serves a virtual USRP for each AP and each UE, in the scenario's world, until it is closed.

    Args:
        scenario: The network and its world.
        speed: The highest rate of its clock, against the wall's.
        elastic: Stand still while any process that uses it has work to do, so that a busy machine
            makes nothing late.
        port: The port on loopback that names it; 0 takes any free one.
        held: Stand at time 0 until `run_until` is called. Otherwise its clock runs at once.

    Example:
        >>> air = tddcal.VirtualAir(tddcal.load_scenario("radio", world="b210"))
        >>> air.device(0)  # for uhd.usrp_source and uhd.usrp_sink
        'type=tddcal_virtual,port=...,radio=0'
        >>> air.close()
    """

    def __init__(
        self,
        scenario: Scenario,
        speed: float = 1,
        elastic: bool = True,
        port: int = 0,
        *,
        held: bool = False,
    ) -> None:
        s = scenario
        if not 0 < speed < 1e6:
            raise InputError(f"speed: {speed} is not a positive number")
        if not 0 <= port < 2**16:
            raise InputError(f"port: {port} is not between 0 and 65535")
        if s.aps > _MOST_APS:
            raise InputError(f"aps: the limit for the virtual air is {_MOST_APS}")
        if s.lo_trace:
            raise InputError("lo_trace: only `simulate` and `evaluate` follow a recorded phase")
        check_memory("sample_rate, antennas", 4 * s.sample_rate * s.antennas * s.aps)

        world = Air(s, virtual=True)
        try:
            super().__init__(
                SimpleNamespace(
                    world=world,
                    aps=s.aps,
                    antennas=s.antennas,
                    ues=s.ues,
                    slot_samples=s.slot_samples,
                    sample_rate=s.sample_rate,
                    carrier=s.frequency_hz or s.carrier_hz,
                    speed=speed,
                    lead=s.lead_time_s * s.sample_rate * elastic,
                    port=port,
                    held=held,
                )
            )
        except ValueError as error:
            raise InputError(str(error)) from None
        except RuntimeError as error:
            raise InputError(f"port: {port}: {error}") from None
        self.elastic = elastic
        register_device_type()

    def run_until(self, seconds: float, timeout: float = math.inf) -> bool:
        """Let its clock run to a time, and stand there until the next call.

        Returns True once it stands and every host has done what follows from the samples so far.
        `run_until(math.inf, 0)` lets it run freely again.

        Args:
            seconds: The time on its own clock.
            timeout: Return False after this many seconds of the wall's. The clock goes on.

        Raises:
            RunError: The air is closed.
        """
        if math.isnan(seconds) or not timeout >= 0:
            raise InputError("seconds, timeout: must be numbers, and the timeout not negative")
        deadline = time.monotonic() + timeout
        try:
            while not self._run_until(seconds, min(timeout, _RESPONSE_SECONDS)):
                if time.monotonic() >= deadline:
                    return False
        except RuntimeError as error:
            raise RunError(str(error)) from None
        return True

    def device(self, radio: int) -> str:
        """The UHD address of one radio.

        Args:
            radio: Its number; the UEs count on from the APs.
        """
        return virtual_device(self.port(), radio)


def port_of(air: VirtualAir | int | None) -> int | None:
    return air.port() if isinstance(air, VirtualAir) else air
