# SPDX-License-Identifier: GPL-3.0-or-later
"""A host's standard input, by which it lives no longer than whoever started it.

The first line is its job. Each further one is a heartbeat, and says whether to calibrate.
"""

import ctypes
import json
import os
import select
import signal
import threading
from collections.abc import Iterator
from typing import Any

from ...errors import InputError

BEAT_SECONDS = 0.2
PATIENCE_SECONDS = 10  # for a heartbeat, for a status, and for a host to end
STARTING_SECONDS = 120  # a driver that loads a radio's FPGA holds up all of Python
_PR_SET_PDEATHSIG = 1  # from Linux's prctl.h


def heartbeat(calibrates: bool) -> bytes:
    return b"1\n" if calibrates else b"0\n"


def _lines() -> Iterator[bytes]:
    """Until the input ends or falls silent. Time in which this process stood does not count."""
    rest, silent_s = b"", 0.0
    while silent_s < PATIENCE_SECONDS:
        signal.alarm(STARTING_SECONDS)  # the kernel ends a host that hangs too hard to end itself
        if not select.select([0], [], [], 1)[0]:
            silent_s += 1
        elif data := os.read(0, 2**16):
            *lines, rest = (rest + data).split(b"\n")
            silent_s = 0
            yield from lines
        else:
            return


class Lifeline:
    """Once it breaks, this process gets a SIGTERM.

    Attributes:
        job: The first line, from JSON.
        calibrates: What the newest heartbeat has said.
    """

    def __init__(self) -> None:
        # One that is stopped could not see it break.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGCONT)
        self._lines = _lines()
        try:
            self.job: dict[str, Any] = dict(json.loads(next(self._lines)))
            self.calibrates = next(self._lines) == b"1"
        except (StopIteration, TypeError, ValueError):
            raise InputError("host: takes its job from `tddcal up` or `tddcal check`") from None
        threading.Thread(target=self._follow, daemon=True).start()

    def _follow(self) -> None:
        try:
            for line in self._lines:
                self.calibrates = line == b"1"
        finally:
            signal.alarm(PATIENCE_SECONDS)
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
