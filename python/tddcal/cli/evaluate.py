# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal evaluate"""

from pathlib import Path

from ..analysis.evaluation import evaluate
from ..plan import Plan
from ..scenario import Scenario
from .options import (
    ANALYSIS_FLAGS,
    Commands,
    Options,
    add_command,
    add_json,
    add_scenario,
    add_workers,
    scenario_from,
)
from .output import counted, headline, print_json, progress_bar, shown, table


def register(commands: Commands) -> None:
    parser = add_command(commands, "evaluate", run)
    add_scenario(parser, ANALYSIS_FLAGS)
    parser.add_argument(
        "--monte-carlo",
        action="store_true",
        help="Sample the signal terms in place of the closed form.",
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="Draw the distribution of SE.")
    parser.add_argument(
        "--journal",
        type=Path,
        metavar="FILE",
        help="Keep finished drops here, and resume from them.",
    )
    add_workers(parser)
    add_json(parser)


def analysis_scenario(options: Options) -> Scenario:
    """`--slots` without `--frames` sets the frames that last about as long."""
    scenario = scenario_from(options)
    if options.field_slots and not options.field_frames:
        return scenario.replace(frames=max(2, scenario.slots // Plan(scenario).frame_slots))
    return scenario


def run(options: Options) -> None:
    """Work out spectral efficiency and phase error over many drops, without streaming."""
    scenario = analysis_scenario(options)
    if options.plot:
        from .plots.style import check_plot_path

        check_plot_path(options.plot)
    with progress_bar("drops") as update:
        result = evaluate(
            scenario,
            monte_carlo=options.monte_carlo,
            workers=options.workers,
            cluster=options.cluster,
            journal=options.journal,
            progress=update,
        )

    if options.json:
        print_json(result.as_dict())
    else:
        rows = [
            ["SE for each UE (bit/s/Hz)", f"{result.se_mean:.3f}"],
            ["  its standard error", shown(result.se_standard_error, "{:.3f}")],
            ["Phase error (RMS)", f"{result.phase_error_rms_deg:.1f}°"],
            ["Measurement slots in a frame", f"{result.measurement_slots_mean:.1f}"],
            ["Uplink samples lost in a slot", f"{result.uplink_samples_lost_mean:.1f}"],
        ]
        print(
            f"{headline(scenario)}, {counted(scenario.drops, 'drop')} of {scenario.frames}"
            f" frames\n\n{table(rows)}"
        )
    if options.plot:
        from .plots.curves import plot_distributions
        from .plots.style import save

        save(plot_distributions(headline(scenario), {(scenario.name,): [result]}), options.plot)
