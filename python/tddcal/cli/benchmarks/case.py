# SPDX-License-Identifier: GPL-3.0-or-later
"""One comparison."""

import importlib
import time
from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

Measure = Callable[[], float]


class Unavailable(Exception):
    """A case cannot run here."""


class Case(NamedTuple):
    """`prepare` gives our measurement and the peer's. The ratio is ours over theirs."""

    name: str
    peer: str
    unit: str
    prepare: Callable[[], tuple[Measure, Measure]]
    target: float | None = None
    inverted: bool = False  # the figures are times, and the ratio a speed-up
    at_most: bool = False
    repeats: int = 1  # of each round, for a case that scatters widely


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def processor_seconds(action: Callable[[], object]) -> float:
    """For work in this thread alone, whose time then does not depend on what else is running."""
    start = time.thread_time()
    action()
    return time.thread_time() - start


def optional_module(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise Unavailable(f"needs `pip install {name.partition('.')[0]}`") from None
