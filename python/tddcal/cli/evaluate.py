# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal evaluate"""

from pathlib import Path

from ..analysis.evaluation import evaluate_points
from ..analysis.one_drop import Point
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
from .own_code import built_in_beside, built_in_line

_ROWS = {
    "SE for each UE (bit/s/Hz)": ("se_mean", "{:.3f}"),
    "  its standard error": ("se_standard_error", "{:.3f}"),
    "Phase error (RMS)": ("phase_error_rms_deg", "{:.1f}°"),
    "Measurement slots in a frame": ("measurement_slots_mean", "{:.1f}"),
    "Uplink samples lost in a slot": ("uplink_samples_lost_mean", "{:.1f}"),
}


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


def with_frames(scenario: Scenario, options: Options) -> Scenario:
    """`--slots` without `--frames` sets the frames that last about as long."""
    if options.field_slots and not options.field_frames:
        return scenario.replace(frames=max(2, scenario.slots // Plan(scenario).frame_slots))
    return scenario


def run(options: Options) -> None:
    """Work out spectral efficiency and phase error over many drops, without streaming."""
    scenario = with_frames(scenario_from(options), options)
    scenarios = {"yours": scenario}
    if built_in := built_in_beside(scenario, options):
        scenarios["built-in"] = with_frames(built_in, options)
    if options.plot:
        from .plots.style import check_plot_path

        check_plot_path(options.plot)
    with progress_bar("drops") as update:
        results = evaluate_points(
            [Point(each, options.monte_carlo) for each in scenarios.values()],
            workers=options.workers,
            cluster=options.cluster,
            journal=options.journal,
            progress=update,
        )

    if options.json:
        compared = {"baselines": {"built_in": results[1].as_dict()}} if built_in else {}
        print_json(results[0].as_dict() | compared)
    else:
        rows = [["", *scenarios]] if built_in else []
        rows += [
            [title, *(shown(getattr(each, name), form) for each in results)]
            for title, (name, form) in _ROWS.items()
        ]
        print(
            f"{headline(scenario)}, {counted(scenario.drops, 'drop')} of {scenario.frames}"
            f" frames\n\n{table(rows)}"
        )
        if built_in:
            print(f"\n{built_in_line(built_in)}")
    if options.plot:
        from .plots.curves import Curves, plot_distributions
        from .plots.style import save

        curves: Curves = {(name,): [each] for name, each in zip(scenarios, results, strict=True)}
        save(plot_distributions(headline(scenario), curves), options.plot)
