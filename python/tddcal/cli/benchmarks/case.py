# SPDX-License-Identifier: GPL-3.0-or-later
"""One comparison."""

from collections.abc import Callable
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


Suite = Callable[[float], list[Case]]  # takes the share of their full length to run them for
