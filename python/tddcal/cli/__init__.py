# SPDX-License-Identifier: GPL-3.0-or-later
"""The `tddcal` command."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from .. import __version__
from ..errors import InputError, RunError
from ..files.guard import one_command
from . import (
    bench,
    channel_file,
    check,
    evaluate,
    hosts,
    keys,
    lab,
    locate,
    plan,
    radio,
    replay,
    reproduce,
    simulate,
    sweep,
    track,
    up,
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="tddcal",
        description=(
            "Over-the-air phase calibration inside the TDD flow. Without arguments,"
            " it simulates."
        ),
    )
    parser.add_argument("--version", action="version", version=f"gr-tddcal {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for module in (
        simulate,
        plan,
        evaluate,
        sweep,
        reproduce,
        track,
        locate,
        check,
        up,
        radio,
        replay,
        channel_file,
        hosts,
        lab,
        keys,
        bench,
    ):
        module.register(commands)
    # The launcher runs this one itself, since it must work when this package does not import.
    summary = "Check the installation, and say how to mend it."
    commands.add_parser("doctor", help=summary, description=summary)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0, 1 if a run failed, 2 for bad input, or 130 if it was interrupted."""
    arguments = sys.argv[1:] if arguments is None else arguments
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        options = make_parser().parse_args(arguments or ["simulate"])
        with one_command():
            options.run(options)
    except InputError as error:
        return _report(str(error), 2)
    except RunError as error:
        return _report(str(error), 1)
    except BrokenPipeError:
        return 1
    except OSError as error:
        return _report(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    except RuntimeError:
        if os.access(Path.home(), os.W_OK):
            raise
        return _report(f"GNU Radio must be able to write to {Path.home()}; set HOME to a folder", 1)
    except MemoryError:
        return _report("out of memory", 1)
    except KeyboardInterrupt:
        return _report("interrupted", 130)
    return 0


def _report(message: str, status: int) -> int:
    print("tddcal:", " ".join(message.splitlines()), file=sys.stderr)
    return status
