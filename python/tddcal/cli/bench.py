# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal bench"""

from ..results import stamped
from .options import Commands, Options, add_command, add_json
from .output import logs_to_stderr, print_json, progress_bar, table


def register(commands: Commands) -> None:
    parser = add_command(commands, "bench", run)
    parser.add_argument("--quick", action="store_true", help="Shorter and fewer runs.")
    parser.add_argument(
        "--only", metavar="WORD", default="", help="Just the cases with this in their name."
    )
    add_json(parser)


def run(options: Options) -> None:
    """Time each part beside its peer, in turns, and report the median ratios."""
    from .benchmarks import run_benchmarks

    with logs_to_stderr(), progress_bar("cases") as update:
        report = run_benchmarks(options.quick, options.only, update)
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
