# SPDX-License-Identifier: GPL-3.0-or-later
"""A lab as a service: its unit, and the signs of life that systemd's watchdog wants."""

import getpass
import os
import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ...errors import InputError, excerpt

_WATCHDOG_SECONDS = 30
_NOTIFYING_SECONDS = 1
_INHERITED = ("PATH", "PYTHONPATH", "LD_LIBRARY_PATH", "XDG_CONFIG_HOME", "UHD_IMAGES_DIR")


def _literal(text: str) -> str:
    if not text.isprintable() or text.endswith("\\"):
        raise InputError(f"--systemd: a unit cannot hold {excerpt(text)}")
    return text.replace("%", "%%")


def _quoted(text: str) -> str:
    return '"{}"'.format(_literal(text).replace("\\", "\\\\").replace('"', '\\"'))


def unit(name: str, command: Sequence[str]) -> str:
    """It runs a command as the present user, in the present folder and environment."""
    words = (_quoted(word).replace("$", "$$") for word in command)
    inherited = (_quoted(f"{key}={os.environ[key]}") for key in _INHERITED if key in os.environ)
    return f"""\
[Unit]
Description=The gr-tddcal lab {_literal(name)}
Wants=network-online.target
After=network-online.target
StartLimitIntervalSec=0

[Service]
Type=notify
User={_literal(getpass.getuser())}
WorkingDirectory={_literal(str(Path.cwd()))}
Environment={" ".join(inherited)}
ExecStart={" ".join(words)}
Restart=always
RestartSec=5
TimeoutStartSec=300
WatchdogSec={_WATCHDOG_SECONDS}
KillMode=mixed
LimitRTPRIO=99

[Install]
WantedBy=multi-user.target
"""


class Watchdog:
    """As sd_notify(3) has it. Make it before any child, which must not speak for the service."""

    def __init__(self) -> None:
        address = os.environ.pop("NOTIFY_SOCKET", "")
        self._address, self._due = address.replace("@", "\0", address.startswith("@")), 0.0

    def feed(self) -> None:
        """Call it often."""
        if self._address and time.monotonic() >= self._due:
            self._due = time.monotonic() + _NOTIFYING_SECONDS
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as way, suppress(BlockingIOError):
                way.sendto(b"READY=1\nWATCHDOG=1", socket.MSG_DONTWAIT, self._address)
