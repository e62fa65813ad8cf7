# SPDX-License-Identifier: GPL-3.0-or-later
"""What Linux says of the way to a radio. No packet is sent to it."""

import json
import socket
import subprocess
from pathlib import Path

from .interface import Ethernet


def _number_in(path: str) -> float | None:
    try:
        value = float(Path(path).read_text())
    except OSError:  # as the speed of an interface that has none
        return None
    return value if value > 0 else None


def ethernet_to(host: str) -> Ethernet | None:
    """None if that cannot be found out."""
    try:
        route = subprocess.check_output(["ip", "-json", "route", "get", socket.gethostbyname(host)])
    except (OSError, subprocess.CalledProcessError):
        return None
    interface = json.loads(route)[0]["dev"]
    megabits = _number_in(f"/sys/class/net/{interface}/speed")
    return Ethernet(
        interface,
        link_bps=megabits and 1e6 * megabits,
        mtu_bytes=_number_in(f"/sys/class/net/{interface}/mtu"),
        socket_buffer_bytes=_number_in("/proc/sys/net/core/rmem_max"),
    )
