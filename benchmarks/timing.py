# SPDX-License-Identifier: GPL-3.0-or-later
"""How long an action takes."""

import time
from collections.abc import Callable


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def processor_seconds(action: Callable[[], object]) -> float:
    """For work in this thread alone, whose time then does not depend on what else is running."""
    start = time.thread_time()
    action()
    return time.thread_time() - start
