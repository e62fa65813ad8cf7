# SPDX-License-Identifier: GPL-3.0-or-later
"""--beams, and what the commands say of it."""

import argparse
import runpy
from pathlib import Path

from ..blocks.own_beams import Beams, OwnBeamsStatus, check_takes_beams
from ..errors import InputError, RunError, excerpt, suggestion
from ..files.grids import read_grids
from ..files.guard import note_input
from ..scenario import Scenario
from .options import Options
from .output import counted


def add_beams(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--beams",
        metavar="FILE",
        help="Wideband: your own beams, from a function (FILE.py:NAME) or fixed (FILE.npy).",
    )


def _function(path: Path, name: str) -> Beams:
    try:
        defined = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        raise InputError(f"--beams: {path} raised {type(error).__name__}: {error}") from None
    functions = [key for key, value in defined.items() if callable(value)]
    if name not in functions:
        raise InputError(
            f"--beams: {path} has no function {excerpt(name)}{suggestion(name, functions)}"
        )
    return defined[name]


def beams_from(options: Options, scenario: Scenario) -> Beams | None:
    if options.beams is None:
        return None
    check_takes_beams(scenario)
    if options.beams.lower().endswith(".npy"):
        return read_grids(Path(options.beams), "--beams")
    file, _, name = options.beams.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(f"--beams: {excerpt(options.beams)} is neither FILE.py:NAME nor FILE.npy")
    if not Path(file).is_file():
        raise InputError(f"--beams: there is no file {file}")
    note_input(Path(file), "--beams")
    return _function(Path(file), name)


def beams_lines(status: OwnBeamsStatus | None) -> list[str]:
    if not status:
        return []
    fault = f"; the last {status.last_fault}" if status.last_fault else ""
    return [
        f"Your beams: {counted(status.periods, 'period')}, {status.late_periods} late,"
        f" {status.failed_periods} failed{fault}."
    ]


def check_gave_weights(status: OwnBeamsStatus | None) -> None:
    """With a user's beams, this and not an unserved UE makes a run fail: they may be for none."""
    # In real time, the last period's answer may not have come.
    if status and status.failed_periods >= max(status.periods - 1, 1):
        raise RunError(f"your beams failed in every period; the last {status.last_fault}")
