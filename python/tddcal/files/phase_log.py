# SPDX-License-Identifier: GPL-3.0-or-later
"""Logs of phases: `time_s,phase_rad` for a pair, or `time_s,tx,rx,phase_rad` one-way."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np

from ..errors import InputError
from .tables import Table, read_table

_TIME = ("time_s", "time", "timestamp", "time_stamp", "time_utc")
_PHASE = ("phase_rad", "phase_deg", "phase_unwrapped_rad")


@dataclass(frozen=True)
class PhaseLog:
    """A log in order of time. A pair's is the one link from 0 to 1."""

    stamps: list[Decimal]  # seconds, exactly as the file has them
    tx: np.ndarray
    rx: np.ndarray
    phase: np.ndarray  # rad
    is_pair: bool
    details: dict[str, np.ndarray]  # the variance and frequency columns, if it has them

    @property
    def seconds(self) -> np.ndarray:
        """Times from the first row."""
        return np.array([float(stamp - self.stamps[0]) for stamp in self.stamps])


def _check_order(table: Table, stamps: list[Decimal], links: list[tuple[int, int]]) -> None:
    last: dict[tuple[int, int], Decimal] = {}
    for row, (stamp, link) in enumerate(zip(stamps, links, strict=True)):
        if row and stamp < stamps[row - 1]:
            raise table.error(row, f"time goes back from {stamps[row - 1]} to {stamp}; sort it")
        if link[0] == link[1]:
            raise table.error(row, f"tx and rx are both {link[0]}")
        if last.get(link) == stamp:
            raise table.error(row, f"a second phase for the time {stamp}")
        last[link] = stamp


def _check_radians(table: Table, phase: np.ndarray, links: list[tuple[int, int]]) -> None:
    """Unwrapped radians start within a turn and move in small steps. Degrees seldom do both."""
    turn = 2 * np.pi + 1e-2
    if not turn < np.abs(phase).max() <= 360:
        return
    last: dict[tuple[int, int], float] = {}
    for row, link in enumerate(links):
        if abs(phase[row] - last.get(link, 0)) > turn:
            raise table.error(
                row,
                f"phase_rad is {phase[row]:g}, which looks like degrees; name the column phase_deg,"
                " or phase_unwrapped_rad if it is in radians",
            )
        last[link] = phase[row]


def read_phase_log(path: Path) -> PhaseLog:
    details = ("variance_rad2", "frequency_hz", "frequency_variance_hz2")
    table = read_table(path, [_TIME, _PHASE], [("tx",), ("rx",), *((name,) for name in details)])
    time_column, phase_column = list(table.cells)[:2]
    if ("tx" in table.cells) != ("rx" in table.cells):
        raise InputError(f"{path}: a one-way log needs both columns, tx and rx")
    is_pair = "tx" not in table.cells

    stamps = table.times(time_column)
    tx = np.zeros(len(stamps), int) if is_pair else table.indices("tx")
    rx = tx + 1 if is_pair else table.indices("rx")
    links = list(zip(tx.tolist(), rx.tolist(), strict=True))
    _check_order(table, stamps, links)

    phase = table.numbers(phase_column)
    if phase_column == "phase_deg":
        phase = np.radians(phase)
    elif phase_column == "phase_rad":
        _check_radians(table, phase, links)

    found = {name: table.numbers(name) for name in details if name in table.cells}
    for name in found.keys() - {"frequency_hz"}:
        for row in np.flatnonzero(found[name] <= 0)[:1]:
            raise table.error(row, f"{name} must be positive")
    return PhaseLog(stamps, tx, rx, phase, is_pair, found)
