# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal join, and the arguments of commands that read others' channel files."""

import argparse
from pathlib import Path

from ..errors import InputError
from ..files.joining import join_positions
from ..files.naming import Naming
from .options import Commands, Options, add_command


def register(commands: Commands) -> None:
    parser = add_command(commands, "join", run)
    parser.add_argument("file", type=Path, metavar="FILE", help="Channel data from --csi.")
    parser.add_argument(
        "log", type=Path, metavar="LOG", help="A table with time_s, ue, x_m, y_m and z_m."
    )
    parser.add_argument(
        "--offset", type=float, default=0.0, metavar="SECONDS", help="Is added to the log's times."
    )


def run(options: Options) -> None:
    """Add a log of the UEs' true positions to a file of channel data."""
    for ue, share in enumerate(join_positions(options.file, options.log, options.offset)):
        print(f"UE {ue} has a position in {share:.1%} of the periods.")


def add_naming(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--arrays",
        metavar="OURS=THEIRS,…",
        help="The file's own names, as in csi=re+im,frequencies_hz=920e6,ue_positions_m=x+y+z.",
    )
    parser.add_argument(
        "--axes",
        metavar="AXIS,…",
        help="The axes of its channels in their order, of period, ue, ap, antenna, subcarrier and"
        " part.",
    )


def naming_from(options: Options) -> Naming:
    try:
        return Naming.of(options.arrays, options.axes)
    except InputError as error:
        raise InputError(f"--arrays, --axes: {error}") from None
