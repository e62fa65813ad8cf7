# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal simulate"""

from pathlib import Path

from ..running.simulation import Simulation, simulate_narrowband
from ..scenario import Scenario
from . import wideband
from .options import (
    NETWORK_FLAGS,
    Commands,
    Options,
    add_command,
    add_json,
    add_scenario,
    scenario_from,
)
from .output import headline, logs_to_stderr, print_json, progress_bar, shown, table
from .own_beams import add_beams
from .own_code import built_in_beside, built_in_line
from .snr_lines import snr_line


def register(commands: Commands) -> None:
    parser = add_command(commands, "simulate", run)
    add_scenario(
        parser,
        (
            *NETWORK_FLAGS,
            "world",
            "slots",
            "lo_trace",
            "reference_ppm",
            "sync",
            "channels",
            *wideband.TRAFFIC_FLAGS,
        ),
    )
    wideband.add_simulate_flags(parser)
    add_beams(parser)
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="Draw the phase error and the UEs' constellations.",
    )
    add_json(parser)


def _simulate(scenario: Scenario, label: str) -> Simulation:
    with logs_to_stderr(), progress_bar("slots", label) as update:
        return simulate_narrowband(scenario, lambda slots: update(slots, scenario.slots))


def _summary(runs: dict[str, Simulation]) -> str:
    return table(
        [
            ["", *runs],
            ["Phase error (RMS)", *(f"{run.phase_error_rms_deg:.1f}°" for run in runs.values())],
            ["SE for each UE (bit/s/Hz)", *(f"{run.se_mean:.2f}" for run in runs.values())],
            ["Locked from slot", *(shown(run.lock_slot, "{}") for run in runs.values())],
        ]
    )


def run(options: Options) -> None:
    """Run the closed loop as a flowgraph, on samples, beside the uncalibrated case."""
    scenario = scenario_from(options)
    if options.plot:
        from .plots.style import check_plot_path

        check_plot_path(options.plot)
    if wideband.is_wideband(scenario, options):
        wideband.simulate(scenario, options)
        return
    built_in = built_in_beside(scenario, options)
    title = "yours" if built_in else "uncalibrated" if scenario.tracker == "off" else "calibrated"
    result = uncalibrated = _simulate(scenario, title)
    runs = {title: result}
    if built_in:
        runs["built-in"] = _simulate(built_in, "built-in")
    if scenario.tracker != "off" and (options.plot or not options.json):
        uncalibrated = _simulate(scenario.replace(tracker="off"), "uncalibrated")
        runs["uncalibrated"] = uncalibrated

    if options.json:
        compared = {"baselines": {"built_in": runs["built-in"].as_dict()}} if built_in else {}
        print_json(result.as_dict() | compared)
    else:
        print(f"{headline(scenario)}, {scenario.slots} slots\n\n{_summary(runs)}\n")
        if built_in:
            print(built_in_line(built_in))
        print(snr_line(result.snr_db))
    if options.plot:
        from .plots.simulation import plot_simulation
        from .plots.style import save

        save(plot_simulation(result, uncalibrated), options.plot)
