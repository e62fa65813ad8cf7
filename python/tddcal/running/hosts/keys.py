# SPDX-License-Identifier: GPL-3.0-or-later
"""Addresses, and the CURVE keys without which a link stays on loopback."""

import ipaddress
import os
import re
from pathlib import Path
from typing import NamedTuple

import zmq
import zmq.utils.z85

from ...errors import InputError, excerpt
from ...files.guard import note_input
from ...files.output import naming
from ...files.text import read_text

DEFAULT_ADDRESS = "tcp://127.0.0.1:5731"
_FORMAT = "tddcal-keys 1"


class Keys(NamedTuple):
    """One side's own pair, and the public key of the other side."""

    public: bytes
    secret: bytes
    peer: bytes


def new_keys() -> tuple[str, str]:
    """The texts of the tracker's file and the APs'."""
    tracker, ap = zmq.curve_keypair(), zmq.curve_keypair()

    def text(*keys: bytes) -> str:
        return "\n".join([_FORMAT, *map(bytes.decode, keys), ""])

    return text(*tracker, ap[0]), text(*ap, tracker[0])


def make_keys(folder: Path) -> list[Path]:
    """Write `tracker.keys` and `ap.keys`, which only their owner can read."""
    paths = [folder / "tracker.keys", folder / "ap.keys"]
    for path in paths:
        if os.path.lexists(path):
            raise InputError(f"{path}: exists already, and hosts may depend on it")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in zip(paths, new_keys(), strict=True):
        opened = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with naming(path), os.fdopen(opened, "w") as file:
            file.write(text)
    return paths


def read_keys(path: Path) -> Keys:
    note_input(path, "--keys")
    lines = read_text(path, 1).strip().split("\n")
    keys = [line.strip().encode() for line in lines[1:]]
    valid = all(len(key) == 40 and set(key) <= set(zmq.utils.z85.Z85CHARS) for key in keys)
    if lines[0].strip() != _FORMAT or len(keys) != 3 or not valid:
        raise InputError(f"{path}: not a file that `tddcal keys` wrote, or cut short")
    return Keys(*keys)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def checked_address(address: str, has_keys: bool) -> str:
    """The address as ZeroMQ takes it. Without keys, only loopback is allowed."""
    match = re.fullmatch(r"(?:tcp://)?([\w.*-]+):(\d{1,5})", address, re.ASCII)
    if not match or int(match[2]) > 65535:
        raise InputError(f"address: {excerpt(address)} is not of the form tcp://HOST:PORT")
    host = "127.0.0.1" if match[1] == "localhost" else match[1]
    if not is_loopback(host) and not has_keys:
        raise InputError(
            f"address: {address} is not on loopback, so it needs keys; make them with `tddcal keys`"
        )
    return f"tcp://{host}:{match[2]}"
