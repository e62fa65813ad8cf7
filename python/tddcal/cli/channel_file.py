# SPDX-License-Identifier: GPL-3.0-or-later
"""The arguments of commands that read others' channel files."""

import argparse

from ..errors import InputError
from ..files.naming import Naming
from .options import Options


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
