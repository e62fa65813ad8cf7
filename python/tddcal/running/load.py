# SPDX-License-Identifier: GPL-3.0-or-later
"""The processor time that a process takes, thread by thread."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class Thread(NamedTuple):
    id: int
    name: str


def thread_seconds(process: int) -> dict[Thread, float]:
    """The processor time of each thread that lives, since its start."""
    ticks, found = os.sysconf("SC_CLK_TCK"), {}
    for folder in Path(f"/proc/{process}/task").iterdir():
        with suppress(OSError):  # it has ended meanwhile
            name, _, fields = (folder / "stat").read_text().partition("(")[2].rpartition(")")
            user, system = map(int, fields.split()[11:13])
            found[Thread(int(folder.name), name)] = (user + system) / ticks
    return found


def spent_between(before: dict[Thread, float], after: dict[Thread, float]) -> dict[Thread, float]:
    earlier = {thread.id: seconds for thread, seconds in before.items()}  # a name may change
    return {thread: seconds - earlier.get(thread.id, 0) for thread, seconds in after.items()}
