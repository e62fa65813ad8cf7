# SPDX-License-Identifier: GPL-3.0-or-later
"""A TUN interface that outlives its process, in whichever network namespace it has been put."""

import ctypes
import errno
import fcntl
import json
import os
import re
import struct
import subprocess
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from ipaddress import ip_interface
from pathlib import Path
from typing import Any, TypeVar

from ...errors import InputError, RunError, excerpt
from .ip_routes import Interface

# From Linux's if_tun.h and sched.h
_TUNSETIFF, _TUNSETPERSIST, _TUNGETIFF, _TUNGETDEVNETNS = 0x400454CA, 0x400454CB, 0x800454D2, 0x54E3
_IFF_TUN, _IFF_NO_PI, _CLONE_NEWNET = 0x0001, 0x1000, 0x40000000
_IFREQ = struct.Struct("16sH22x")

_LONGEST_PACKET = 65535 + 40  # that IP can have, so that none is cut
_ALIAS = "tddcal"  # by which it is known again in another namespace
_NAMESPACES = Path("/run/netns")

Result = TypeVar("Result")


def _within(namespace: int | None, function: Callable[[], Result]) -> Result:
    """Calls it in the network namespace of a file descriptor, which it closes, or else in ours."""
    if namespace is None:
        return function()

    def enter_and_call() -> Result:
        is_ours = os.path.samestat(os.fstat(namespace), Path("/proc/thread-self/ns/net").stat())
        if not is_ours and ctypes.CDLL(None, use_errno=True).setns(namespace, _CLONE_NEWNET):
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        return function()

    try:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(enter_and_call).result()
    finally:
        os.close(namespace)


def _ip(*words: object) -> str:
    try:
        done = subprocess.run(["ip", *map(str, words)], capture_output=True, text=True, check=False)
    except FileNotFoundError:
        raise InputError("--tun: needs the program `ip`, from the package iproute2") from None
    if done.returncode:
        raise OSError(done.stderr.strip().partition("\n")[0])
    return done.stdout


def _described(name: str) -> dict[str, Any]:
    """Empty if there is no such interface."""
    try:
        return dict(json.loads(_ip("-json", "-details", "address", "show", "dev", name))[0])
    except OSError:
        return {}


def _addresses(described: dict[str, Any], scope: str | None = None) -> list[Interface]:
    return [
        ip_interface((each["local"], each["prefixlen"]))
        for each in described.get("addr_info", [])
        if scope in (None, each["scope"])
    ]


def _namespace_of(name: str) -> int | None:
    """That into which an earlier run's interface was moved, if it was."""
    for path in () if _described(name) else sorted(_NAMESPACES.glob("*")):
        with suppress(OSError):
            if (
                _within(os.open(path, os.O_RDONLY), lambda: _described(name)).get("ifalias")
                == _ALIAS
            ):
                return os.open(path, os.O_RDONLY)
    return None


def parsed_address(address: str) -> Interface:
    with suppress(ValueError):
        if "/" in address:
            return ip_interface(address)
    raise InputError(
        f"--tun-address: {excerpt(address)} is not an address with its prefix, as 10.77.0.1/24 is"
    )


def _give_addresses(name: str, wanted: Sequence[Interface]) -> None:
    """It changes only what differs, so that an interface that is ready needs no root."""
    for each in _addresses(_described(name), "global"):
        if each not in wanted and each.version in {other.version for other in wanted}:
            with suppress(OSError):  # it may have gone with the first of its subnet
                _ip("address", "delete", each, "dev", name)
    described = _described(name)
    for each in dict.fromkeys(wanted):
        if each not in _addresses(described):
            _ip("address", "add", each, "dev", name)
    if "UP" not in described.get("flags", ()):
        _ip("link", "set", "dev", name, "up")


class Tun:
    """With `addresses`, it is brought up, and they replace its others of their IP version."""

    def __init__(self, name: str, addresses: Sequence[str] = ()) -> None:
        if not re.fullmatch(r"\w[\w.-]{0,14}", name, re.ASCII):
            raise InputError(f"--tun: {excerpt(name)} is not a name of 1 to 15 letters and digits")
        wanted = [parsed_address(each) for each in addresses]
        self._name = name
        _within(_namespace_of(name), lambda: self._open(wanted))

    def _open(self, addresses: Sequence[Interface]) -> None:
        name = self._name
        try:
            self._file = Path("/dev/net/tun").open("r+b", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise InputError(f"--tun: /dev/net/tun: {error.strerror}") from None
        try:
            fcntl.ioctl(self._file, _TUNSETIFF, _IFREQ.pack(name.encode(), _IFF_TUN | _IFF_NO_PI))
        except OSError as error:
            self.close()
            causes = {
                errno.EBUSY: "another program has it open",
                errno.EINVAL: "it is an interface of another kind",
                errno.EPERM: "without root, make it first with"
                f" `sudo ip tuntap add {name} mode tun user $USER`",
            }
            cause = causes.get(error.errno or 0, error.strerror)
            raise InputError(f"--tun: cannot open {name}; {cause}") from None
        try:
            if addresses:
                _give_addresses(name, addresses)
        except OSError as error:
            self.close()
            raise InputError(f"--tun-address: cannot set up {name}: {error}") from None
        fcntl.ioctl(self._file, _TUNSETPERSIST, 1)
        os.set_blocking(self._file.fileno(), False)
        if "ifalias" not in _described(name):
            with suppress(OSError):  # who is not root cannot move it either
                _ip("link", "set", "dev", name, "alias", _ALIAS)

    def fileno(self) -> int:
        return self._file.fileno()

    def read(self) -> bytes | None:
        """None if no packet waits. Raises OSError once the interface is deleted."""
        return self._file.read(_LONGEST_PACKET)

    def write(self, packet: bytes) -> None:
        with suppress(OSError):  # while it is down; the kernel counts those
            self._file.write(packet)

    def present_name(self) -> str:
        """Raises RunError once the interface is deleted."""
        try:
            name, _ = _IFREQ.unpack(fcntl.ioctl(self._file, _TUNGETIFF, bytes(_IFREQ.size)))
        except OSError:
            raise RunError(f"--tun: the interface {self._name} has been deleted") from None
        return os.fsdecode(name.partition(b"\0")[0])

    def addresses(self) -> list[Interface]:
        name = self.present_name()
        try:
            return _addresses(
                _within(fcntl.ioctl(self._file, _TUNGETDEVNETNS), lambda: _described(name))
            )
        except OSError:  # without root
            return _addresses(_described(name))

    def close(self) -> None:
        self._file.close()
