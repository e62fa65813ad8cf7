# SPDX-License-Identifier: GPL-3.0-or-later
"""--beams, and what the commands say of it."""

import argparse
from pathlib import Path

from ..blocks.own_beams import Beams, OwnBeamsStatus, check_takes_beams
from ..errors import InputError, RunError, excerpt
from ..files.grids import read_grids
from ..scenario import Scenario
from ..scenario.own_code import code_from_flag, names_code
from .options import Options
from .output import counted


def add_beams(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--beams",
        metavar="FILE",
        help="Wideband: your own beams, from a function (FILE.py:NAME) or fixed (FILE.npy).",
    )


def beams_from(options: Options, scenario: Scenario) -> Beams | None:
    if options.beams is None:
        return None
    check_takes_beams(scenario)
    if options.beams.lower().endswith(".npy"):
        return read_grids(Path(options.beams), "--beams")
    if not names_code(options.beams):
        raise InputError(f"--beams: {excerpt(options.beams)} is neither FILE.py:NAME nor FILE.npy")
    return code_from_flag("--beams", options.beams).function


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
