# SPDX-License-Identifier: GPL-3.0-or-later
"""How late this computer is when it has nothing to do but wake up, and the priorities for that."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

HOST_PRIORITY = 29  # as GNU Radio asks for
PEER_PRIORITY = 30  # for what stands in for a radio or another computer

_PROGRAM = """
import sys, time
print(flush=True)
first, period, allowed, count = map(float, input().split())
late = 0
for due in (first + index * period for index in range(int(count))):
    time.sleep(max(due - time.monotonic(), 0))
    late += time.monotonic() > due + allowed
print(100 * late / count)
"""


@contextmanager
def priority(level: int | None) -> Iterator[None]:
    """Real-time priority, if that is allowed, for this thread and for all that it starts."""
    before = os.sched_getscheduler(0), os.sched_getparam(0)
    if level:
        with suppress(PermissionError):
            os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(level))
    try:
        yield
    finally:
        os.sched_setscheduler(0, *before)


def has_priority() -> bool:
    with priority(PEER_PRIORITY):
        return os.sched_getscheduler(0) == os.SCHED_RR


class BareThread:
    """In a process of its own, where it waits for no lock."""

    def __init__(self, stack: ExitStack) -> None:
        line, pipe = [sys.executable, "-S", "-c", _PROGRAM], subprocess.PIPE
        process = stack.enter_context(subprocess.Popen(line, stdin=pipe, stdout=pipe, text=True))
        stack.callback(process.kill)
        assert process.stdin and process.stdout
        self._orders, self._replies = process.stdin, process.stdout
        self._replies.readline()

    def wake(self, first: float, period_s: float, allowed_s: float, count: int) -> None:
        """Once in each period, from a time of `time.monotonic` on."""
        print(first, period_s, allowed_s, count, file=self._orders, flush=True)

    def late_percent(self) -> float:
        """Of those times, which it missed by more than was allowed. Waits for the last."""
        return float(self._replies.readline())
