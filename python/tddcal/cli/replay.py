# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal replay"""

from pathlib import Path

from ..running.recording.replay import replay, replay_channels
from ..scenario import load_scenario
from .options import Commands, Options, add_command, add_csi, add_json
from .output import logs_to_stderr, print_json, progress_bar, shown, table


def register(commands: Commands) -> None:
    parser = add_command(commands, "replay", run)
    parser.add_argument(
        "folder",
        type=Path,
        metavar="FOLDER",
        help="A recording, or other tools' captures of all APs: a folder, or one SigMF file.",
    )
    parser.add_argument(
        "--scenario", help="What the APs ran (default: the folder's own, or else the radio preset)."
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="Write the measurement log.")
    add_csi(parser)
    add_json(parser)


def run(options: Options) -> None:
    """Run the extractors and the tracker over a recording."""
    scenario = load_scenario(options.scenario) if options.scenario else None
    with logs_to_stderr(), progress_bar("slots") as update:
        if options.csi:
            replay_channels(options.folder, scenario, options.csi)
        result = replay(options.folder, scenario, options.out, update)
    if options.json:
        print_json(result)
        return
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
