# SPDX-License-Identifier: GPL-3.0-or-later
"""Results go to standard output, and all else to standard error."""

import ctypes
import json
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO

from tqdm import tqdm

from ..results import plain
from ..scenario import Scenario
from ..scenario.own_code import short_name


def print_json(value: object, file: IO[str] | None = None) -> None:
    print(json.dumps(plain(value), allow_nan=False), file=file, flush=True)


def table(rows: Sequence[Sequence[object]]) -> str:
    """The first column to the left, the others to the right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in cells
    )


def shown(value: float | None, form: str) -> str:
    return "-" if value is None else form.format(value)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def headline(s: Scenario) -> str:
    return (
        f"{s.name}: {counted(s.aps, 'AP')} of {counted(s.antennas, 'antenna')},"
        f" {counted(s.ues, 'UE')}, {short_name(s.schedule)} schedule,"
        f" {short_name(s.tracker)} tracker"
    ) + ("" if s.world.name == "ideal" else f", in the world {s.world}")


@contextmanager
def progress_bar(unit: str, label: str | None = None) -> Iterator[Callable[[int, int], None]]:
    """Gives a function that takes what is done and the total. A log gets a line now and then."""
    tqdm.monitor_interval = 0  # its thread would be in the way of forking workers
    live = sys.stderr.isatty()
    with tqdm(
        desc=label,
        unit=f" {unit}",
        leave=False,
        delay=0.3 if live else 2,
        mininterval=0.1 if live else 10,
        miniters=1,
    ) as bar:

        def update(done: int, total: int) -> None:
            if bar.total != total:  # what an earlier run did says nothing of this one's speed
                bar.total, bar.n, bar.initial, bar.last_print_n = total, done, done, done
            bar.update(done - bar.n)

        yield update


@contextmanager
def logs_to_stderr() -> Iterator[IO[str]]:
    """GNU Radio logs to standard output. Turns that aside, and gives the real one."""
    sys.stdout.flush()
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    with os.fdopen(os.dup(1), "w", errors="replace") as real:
        os.dup2(2, 1)
        try:
            yield real
        finally:
            ctypes.CDLL(None).fflush(None)
            os.dup2(real.fileno(), 1)
