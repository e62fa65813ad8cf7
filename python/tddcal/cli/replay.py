# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal replay"""

from pathlib import Path
from typing import Any

from ..errors import RunError
from ..running.recording.replay import replay
from ..scenario import load_scenario
from ..scenario.model import read_field
from ..scenario.own_code import CODE_FIELDS, with_own_code
from .options import Commands, Options, add_command, add_csi, add_json, csi_from
from .output import counted, logs_to_stderr, print_json, progress_bar, shown, table


def register(commands: Commands) -> None:
    parser = add_command(commands, "replay", run)
    parser.add_argument(
        "folder",
        type=Path,
        metavar="FOLDER",
        help="A recording, a folder with each AP's own, or other tools' captures of all APs.",
    )
    parser.add_argument(
        "--scenario", help="What the APs ran (default: the folder's own, or else the radio preset)."
    )
    parser.add_argument(
        "--tracker", metavar="NAME", help="Another tracker, or your own class as FILE.py:NAME."
    )
    parser.add_argument(
        "--schedule",
        metavar="NAME",
        help="For other tools' captures: the APs' schedule, or your function as FILE.py:NAME.",
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="Write the measurement log.")
    add_csi(parser)
    add_json(parser)


def _place(slip: dict[str, Any]) -> str:
    return f"between samples {slip['after_sample']} and {slip['before_sample']} of {slip['file']}"


def _drop_line(drop: dict[str, Any]) -> str:
    about, cycle = "about " if drop["tolerance_samples"] else "", drop["ambiguity_samples"]
    return (
        f"AP {drop['ap']} dropped {about}{counted(drop['samples'], 'sample')} with no mark,"
        f" {_place(drop)}."
    ) + (f" The pilots repeat after {cycle} samples, and cannot show more." if cycle else "")


def _slip_lines(result: dict[str, Any]) -> list[str]:
    lines = list(map(_drop_line, result["drops"]))
    if steps := result["timing_steps"]:
        lines.append(
            "The pilots moved, as when APs start or change their plan; a drop looks the same:"
        )
        lines += [f"  by {-step['samples']:+} samples, {_place(step)}" for step in steps]
    return lines


def run(options: Options) -> None:
    """Run the extractors and the tracker over a recording. It exits with 1 if nothing locks."""
    given = {name: getattr(options, name) for name in CODE_FIELDS if getattr(options, name)}
    given = {name: read_field(name, value) for name, value in with_own_code(given).items()}
    fitted = {name: value for name, value in given.items() if name == "schedule"}
    scenario = load_scenario(options.scenario, **fitted) if options.scenario else None
    with logs_to_stderr(), progress_bar("slots") as update:
        result = replay(options.folder, scenario, options.out, update, csi_from(options), **given)
    if options.json:
        print_json(result)
    else:
        _print_summary(result)
    if result["lock_slot"] is None and not result["locked_share"]:
        if (ours := _built_in(result)) and ours["lock_slot"] is not None:
            raise RunError(f"tracker: yours never locked all APs, and {ours['tracker']} did")
        raise RunError(
            f"no AP had a lock in these {result['slots']} slots, and the cause is not known;"
            " check that the scenario is the one that they ran"
        )


def _built_in(result: dict[str, Any]) -> dict[str, Any] | None:
    return result["baselines"]["built_in"] if "baselines" in result else None


def _comparison(own: dict[str, Any], ours: dict[str, Any]) -> str:
    rows = {
        "Innovation (RMS)": ("innovation_rms_deg", "{:.1f}°"),
        "Locked from slot": ("lock_slot", "{}"),
        "Locked for": ("locked_share", "{:.1%}"),
    }
    cells = [
        [title, *(shown(each[key], form) for each in (own, ours))]
        for title, (key, form) in rows.items()
    ]
    return table([["", "yours", ours["tracker"]], *cells])


def _print_summary(result: dict[str, Any]) -> None:
    print(
        f"{result['measurements']} measurements in {result['slots']} slots,"
        f" {result['outliers']} of them outliers;"
        f" locked from slot {shown(result['lock_slot'], '{}')},"
        f" for {result['locked_share']:.1%} of the time\n"
    )
    aps = enumerate(zip(result["predicted_error_deg"], result["offset_hz"], strict=True))
    print(
        table(
            [
                ["AP", "Predicted", "Offset (Hz)"],
                *([ap, f"{error:.1f}°", f"{offset:+.1f}"] for ap, (error, offset) in aps),
            ]
        )
    )
    if ours := _built_in(result):
        print(f"\n{_comparison(result, ours)}")
    if lines := _slip_lines(result):
        print("", *lines, sep="\n")
