# SPDX-License-Identifier: GPL-3.0-or-later
"""Arguments that several commands share."""

import argparse
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError, excerpt
from ..files.guard import note_input
from ..running.csi import CsiOutput
from ..scenario import Scenario, load_scenario
from ..scenario.model import FIELDS
from ..scenario.own_code import with_own_code

Commands = Any  # argparse's collection of subparsers, which has no public name
Options = argparse.Namespace

NETWORK_FLAGS = (
    "aps",
    "antennas",
    "ues",
    "s100",
    "sample_rate",
    "schedule",
    "tracker",
    "precoder",
    "seed",
)
ANALYSIS_FLAGS = (*NETWORK_FLAGS, "lo_trace", "slots", "drops", "frames", "ue_pilot")
RADIO_FLAGS = (
    *NETWORK_FLAGS,
    "world",
    "reference_ppm",
    "sync",
    "channels",
    "frequency_hz",
    "tx_gain_db",
)


def add_command(
    commands: Commands, name: str, run: Callable[[Options], None]
) -> argparse.ArgumentParser:
    """The function's docstring is the command's help."""
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=(run.__doc__ or "").partition("\n")[0],
        description=run.__doc__,
        allow_abbrev=False,
    )
    parser.set_defaults(run=run)
    return parser


def add_scenario(
    parser: argparse.ArgumentParser, flags: Sequence[str], default: str = "paper"
) -> None:
    parser.add_argument(
        "scenario",
        nargs="?",
        default=default,
        metavar="SCENARIO",
        help=f"A YAML file, or the preset paper, radio or nr (default: {default}).",
    )
    group = parser.add_argument_group("fields that override the scenario")
    for name in flags:
        field = FIELDS[name].metadata
        metavar = "NAME|FILE" if field["words"] else "FILE" if field["kind"].names_file else "VALUE"
        group.add_argument(
            f"--{name.replace('_', '-')}",
            dest=f"field_{name}",
            metavar=metavar,
            help=f"{field['text']} ({field['kind'].text})",
        )
    if "tdd" in flags:
        group.add_argument(
            "--cell",
            dest="field_cell",
            metavar="FILE",
            help="An srsRAN Project or OpenAirInterface configuration, for its TDD pattern,"
            " spacing, bandwidth and carrier. It sets no frequency to send on.",
        )
    group.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="FIELD=VALUE",
        help="Any other field; a list goes in [brackets].",
    )


def add_json(
    parser: argparse.ArgumentParser, text: str = "Print the result as one JSON object."
) -> None:
    parser.add_argument("--json", action="store_true", help=text)


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers",
        type=positive(int),
        metavar="COUNT",
        help="Local processes (default: one for each core).",
    )
    parser.add_argument(
        "--cluster", metavar="ADDRESS", help="Use the Dask scheduler at this address."
    )


def add_seconds(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds", type=positive(float), help="How long to run (default: until Ctrl-C)."
    )


def positive(convert: Callable[[str], Any]) -> Callable[[str], Any]:
    def positive_number(text: str) -> Any:
        if not 0 < (value := convert(text)) < math.inf:
            raise ValueError
        return value

    positive_number.__name__ = "positive number"
    return positive_number


def read_value(name: str, text: str) -> Any:
    if not text.startswith("["):
        return text
    try:
        return yaml.load(text, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{name}: {excerpt(text)} is not a list") from None


def split_assignment(flag: str, text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{flag}: {excerpt(text)} is not of the form FIELD=VALUE")
    return name.strip().replace("-", "_"), value.strip()


def overrides(options: Options) -> dict[str, Any]:
    texts = dict(split_assignment("--set", each) for each in options.set)
    texts |= {
        name.removeprefix("field_"): text
        for name, text in vars(options).items()
        if name.startswith("field_") and text is not None
    }
    return {name: read_value(name, text) for name, text in texts.items()}


def scenario_from(options: Options) -> Scenario:
    fields = overrides(options)
    if "cell" in fields:
        note_input(Path(str(fields["cell"])), "--cell")
    return load_scenario(options.scenario, **with_own_code(fields))


def add_csi(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--csi",
        type=Path,
        metavar="FILE",
        help="Wideband: write the channels from the UEs to this .h5 or .npz file.",
    )
    for flag, what in (("--csi-every", "period"), ("--csi-subcarrier-step", "subcarrier")):
        parser.add_argument(
            flag, type=int, default=1, metavar="N", help=f"With --csi: keep one {what} in N."
        )


def csi_from(options: Options) -> CsiOutput | None:
    steps = (options.csi_every, options.csi_subcarrier_step)
    if not options.csi and steps != (1, 1):
        raise InputError("--csi-every and --csi-subcarrier-step need --csi")
    return CsiOutput(Path(options.csi), *steps) if options.csi else None
