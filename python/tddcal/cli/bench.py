# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal bench"""

import argparse

from ..results import stamped
from .benchmarks import run_benchmarks
from .benchmarks.case import Suite
from .options import Commands, Options, add_command, add_json
from .output import logs_to_stderr, print_json, progress_bar, table


def register(commands: Commands) -> None:
    add_flags(add_command(commands, "bench", run))


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="Shorter and fewer runs.")
    parser.add_argument(
        "--only", metavar="WORD", default="", help="Just the cases with this in their name."
    )
    add_json(parser)


def run(options: Options) -> None:
    """Measure whether this computer keeps up as an AP, a UE or the tracker."""
    from .benchmarks import hosts, radios

    report_on(options, hosts.cases, radios.cases)


def report_on(options: Options, *suites: Suite) -> None:
    with logs_to_stderr(), progress_bar("cases") as update:
        report = run_benchmarks(suites, options.quick, options.only, update)
    if options.json:
        print_json(stamped(report))
        return
    rows = [
        [
            case["name"],
            case["peer"],
            *(f"{case[side]:.3g} {case['unit']}" for side in ("ours", "theirs")),
            f"{case['ratio']:.3g}×",
            case["target"],
            {True: "met", False: "missed", None: ""}[case["met"]],
        ]
        for case in report["cases"]
    ]
    print(report["hardware"])
    if stolen := report["stolen_share"]:
        print(f"A hypervisor took {stolen:.1%} of the time for other machines.")
    print()
    print(table([["Case", "Peer", "Ours", "Theirs", "Ratio", "Target", ""], *rows]))
    for name, reason in report["skipped"].items():
        print(f"Skipped {name}: {reason}")
