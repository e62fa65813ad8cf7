# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal plan"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..analysis.optimize import optimize
from ..design.layout import Layout
from ..design.plan import schedule_in_step, starts_in_sequence
from ..design.slots import slot_layouts
from ..plan import Plan
from ..results import stamped
from ..scenario import Scenario, save_scenario
from .options import (
    NETWORK_FLAGS,
    Commands,
    Options,
    add_command,
    add_json,
    add_scenario,
    add_workers,
    scenario_from,
)
from .output import counted, headline, print_json, progress_bar
from .plan_symbols import symbol_figures, symbol_lines
from .result_files import claim_scenario, print_written
from .wideband import WIDEBAND_FLAGS, carrier_line

_LISTED = 24
_TIMELINE_COLUMNS = 100
_TIMELINE_LINES = 64
_LETTERS = "Pur.-dDT."  # by kind of period
_KEY = (
    "P uplink pilots  u uplink  D demodulation pilot  d downlink  T send pilot  r hear it  -"
    " guard  . idle"
)


def register(commands: Commands) -> None:
    parser = add_command(commands, "plan", run)
    add_scenario(parser, (*NETWORK_FLAGS, *WIDEBAND_FLAGS))
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="Draw the graph and each AP's slots."
    )
    parser.add_argument(
        "--optimize",
        action="store_true",
        help="First search schedule, frame length and calibration power.",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="Write the scenario (default with --optimize: optimized.yaml).",
    )
    add_workers(parser)
    add_json(parser)


def _listed(items: Iterable[object]) -> str:
    texts = list(map(str, items))
    return " ".join(texts[:_LISTED]) + (
        f" and {len(texts) - _LISTED} more" if len(texts) > _LISTED else ""
    )


def _timeline(periods: Layout, slot_samples: int) -> str:
    scale = min(1, _TIMELINE_COLUMNS / slot_samples)
    line = ""
    for period in periods:
        line += _LETTERS[period.kind] * max(1, round(period.end * scale) - len(line))
    return line


def _slots(plan: Plan) -> list[dict[str, Any]]:
    return [
        {
            "shifted_aps": slot.shifted_aps,
            "links": [(slot.pilots[heard.pilot].tx, heard.rx) for heard in slot.receptions],
        }
        for slot in plan.schedule.frame
    ]


def _wideband_description(plan: Plan) -> str:
    lines = [
        headline(plan.scenario),
        carrier_line(plan.scenario),
        f"Edges: {_listed(f'{a}-{b}' for a, b in plan.edges) or 'none'}",
        f"Frame: {counted(plan.frame_slots, 'period')}, {plan.measurement_slots} measuring",
    ]
    if starts_in_sequence(plan):
        periods = counted(len(schedule_in_step(plan).frame), "period")
        lines[-1] += f"; once the APs are in step they send at once, and it has {periods}"
    titles = [
        f"Period {index} measures {_listed(f'{tx}>{rx}' for tx, rx in facts['links']) or 'nothing'}"
        for index, facts in enumerate(_slots(plan))
    ]
    return "\n".join([*lines, *symbol_lines(plan, titles)])


def _description(plan: Plan) -> str:
    if plan.scenario.waveform.has_grids:
        return _wideband_description(plan)
    lines = [
        headline(plan.scenario),
        f"Edges: {_listed(f'{a}-{b}' for a, b in plan.edges) or 'none'}",
        (
            f"Frame: {counted(plan.frame_slots, 'slot')}, {plan.measurement_slots} measuring;"
            f" each AP loses {plan.uplink_samples_lost:.1f} uplink samples a slot"
        ),
        *plan.schedule.notes,
    ]
    for frame_index, (slot, facts) in enumerate(
        zip(plan.schedule.frame, _slots(plan), strict=True)
    ):
        if not slot.window and plan.measurement_slots:
            continue
        lines += [
            "",
            (
                f"Slot {frame_index} measures"
                f" {_listed(f'{tx}>{rx}' for tx, rx in facts['links']) or 'nothing'}"
            ),
        ]
        if plan.aps * max(plan.measurement_slots, 1) <= _TIMELINE_LINES:
            lines += [
                f"  AP {ap:<3}{_timeline(plan.periods(ap, frame_index), plan.slot_samples)}"
                for ap in range(plan.aps)
            ]
        else:
            layouts = slot_layouts(plan.scenario, slot)
            lines += [f"  shifted APs: {_listed(slot.shifted_aps) or 'none'}"]
            lines += [
                f"  {side:<8}{_timeline(getattr(layouts, side), plan.slot_samples)}"
                for side in ("shifted", "normal")
            ]
    return "\n".join([*lines, "", _KEY])


def _optimized(scenario: Scenario, options: Options) -> tuple[Scenario, dict[str, float]]:
    with progress_bar("candidates") as update:
        best, result, given = optimize(
            scenario, workers=options.workers, cluster=options.cluster, progress=update
        )
    if not options.json:
        print(
            f"Best: {best.schedule}, {counted(best.unbroken_slots, 'unbroken slot')},"
            f" {best.calibration_power_mw or best.ap_power_mw:g} mW:"
            f" {result.se_mean:.3f} bit/s/Hz against {given.se_mean:.3f}.\n"
        )
    return best, {"se_mean": result.se_mean, "se_mean_before": given.se_mean}


def run(options: Options) -> None:
    """Show the graph, the schedule and each AP's slots."""
    scenario = scenario_from(options)
    figures: dict[str, Any] = {}
    if options.plot:
        from .plots.style import check_plot_path

        check_plot_path(options.plot)
    if options.optimize and not options.out:
        options.out = Path("optimized.yaml")
    written = claim_scenario(scenario, options.out) if options.out else []
    if options.optimize:
        scenario, figures = _optimized(scenario, options)

    plan = Plan(scenario)
    if options.out:
        save_scenario(scenario, options.out)
    if options.json:
        names = ("edges", "frame_slots", "measurement_slots", "uplink_samples_lost")
        figures |= {name: getattr(plan, name) for name in names}
        figures |= symbol_figures(plan) if scenario.waveform.has_grids else {}
        print_json(
            stamped({**figures, "slots": _slots(plan), "notes": plan.schedule.notes}, scenario)
        )
    else:
        print(_description(plan))
    if written:
        print_written(written, aside=options.json)
    if options.plot:
        from .plots.plan import plot_plan
        from .plots.style import save

        save(plot_plan(plan), options.plot)
