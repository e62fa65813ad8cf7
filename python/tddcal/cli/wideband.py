# SPDX-License-Identifier: GPL-3.0-or-later
"""What `simulate` and `radio` do and show for a wideband network."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files.grids import read_grids
from ..results import stamped
from ..running.wideband.grids import carry_grids
from ..running.wideband.simulation import (
    WidebandSimulation,
    baseline_scenarios,
    simulate_wideband,
)
from ..scenario import Scenario
from ..scenario.numerology import SLOT_SYMBOLS
from ..scenario.wideband import period_of
from .options import Options
from .output import counted, headline, logs_to_stderr, print_json, progress_bar, shown, table

WIDEBAND_FLAGS = ("bandwidth_mhz", "spacing_khz", "tdd")
TRAFFIC_FLAGS = (*WIDEBAND_FLAGS, "traffic")

_TITLES = {"uncalibrated": "uncalibrated", "one_ap": "one AP", "perfect": "perfect"}
_COMPARED = ("bits_per_element", "downlink_bps", "uplink_bps", "goodput_bps", "packet_error_rate")

Figures = dict[str, Any]


def add_simulate_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--no-baselines",
        action="store_true",
        help="Wideband: leave out the runs with no calibration, one AP, and perfect calibration.",
    )
    parser.add_argument(
        "--grids",
        type=Path,
        metavar="FILE",
        help="Wideband: carry the resource grids of this .npy file, (UEs, subcarriers, symbols).",
    )
    parser.add_argument(
        "--record",
        type=Path,
        metavar="FOLDER",
        help="With --grids: write what each UE received as SigMF.",
    )


def is_wideband(scenario: Scenario, options: Options) -> bool:
    """Refuses the flags that a narrowband scenario has no use for."""
    for flag in ("no_baselines", "grids", "record"):
        if getattr(options, flag) and not scenario.period:
            raise InputError(f"--{flag.replace('_', '-')}: needs a wideband scenario, such as nr")
    return scenario.period is not None


def carrier_line(s: Scenario) -> str:
    period = period_of(s)
    return (
        f"{period.bandwidth_mhz} MHz, {period.subcarriers} subcarriers of {period.spacing_khz} kHz,"
        f" {s.tdd.removesuffix(f' at {period.spacing_khz} kHz')}"
        f" in {1e3 * period.samples / period.sample_rate:g} ms"
    )


def cost_line(uplink: float, downlink: float) -> str:
    return (
        f"Calibration takes {100 * uplink:.1f} % of the uplink's data symbols,"
        f" and {100 * downlink:.1f} % of the downlink's."
    )


def _worst(values: list[float | None]) -> float | None:
    return None if None in values else max(value or 0 for value in values)


def link_table(runs: dict[str, Figures]) -> str:
    """A column for each run, from its figures."""
    rows: list[tuple[str, str, Callable[[Figures], Any]]] = [
        ("Bits an element", "{:.1f}", lambda run: run["bits_per_element"]),
        ("Downlink (Mbit/s)", "{:.1f}", lambda run: run["downlink_bps"] / 1e6),
        ("Uplink (Mbit/s)", "{:.1f}", lambda run: run["uplink_bps"] / 1e6),
        ("EVM of the worst UE", "{:.1f} %", lambda run: _worst(run["evm_percent"])),
    ]
    first = next(iter(runs.values()))
    if "phase_error_rms_deg" in first:
        rows += [("Phase error (RMS)", "{:.1f}°", lambda run: run["phase_error_rms_deg"])]
    if "goodput_bps" in first:
        rows += [
            ("Downlink goodput (Mbit/s)", "{:.1f}", lambda run: run["goodput_bps"] / 1e6),
            ("  packets lost", "{:.2%}", lambda run: run["packet_error_rate"]),
            ("Uplink goodput (Mbit/s)", "{:.1f}", lambda run: run["uplink"]["goodput_bps"] / 1e6),
            ("  packets lost", "{:.2%}", lambda run: run["uplink"]["packet_error_rate"]),
        ]
    return table(
        [
            ["", *runs],
            *(
                [name, *(shown(read(run), form) for run in runs.values())]
                for name, form, read in rows
            ),
        ]
    )


def leakage_line(ratios: list[float | None]) -> str:
    levels = (shown(each and 10 * math.log10(each), "{:.0f} dB") for each in ratios)
    return f"Its stream at the other UEs, against a beam at them: {', '.join(levels)}"


def radio_lines(scenario: Scenario, result: Figures) -> str:
    measured = {name: value for name, value in result.items() if name != "phase_error_rms_deg"}
    aps, ues = counted(len(result["serving_aps"]), "AP"), counted(len(result["served_ues"]), "UE")
    lines = [
        carrier_line(scenario),
        f"{aps} serving {ues}; {counted(result['late_grids'], 'late grid')}",
    ]
    return "\n".join([*lines, link_table({"": measured}), ""] if result["ues"] else lines)


def host_lines(status: Figures) -> list[str]:
    """What a host's status has of the fronthaul and of packets."""
    if "fronthaul_down_bps" in status:
        down, up = (status[f"fronthaul_{way}_bps"] / 1e6 for way in ("down", "up"))
        late = counted(status["late_grids"], "late grid")
        return [f"Fronthaul: {down:.0f} Mbit/s down, {up:.0f} up; {late}"]
    ues = {status["ue"]: status} if "ue" in status else dict(enumerate(status.get("ues", ())))
    names = ("accepted", "dropped", "refused", "received", "lost")
    served = status.get("served_ues", list(ues) if status.get("locked") else [])
    rows = [
        [ue, "up" if ue in served else "down", *(each[f"{name}_packets"] for name in names)]
        for ue, each in ues.items()
    ]
    return [table([["UE", "Link", *map(str.capitalize, names)], *rows])] if rows else []


def _simulate(scenario: Scenario, label: str) -> WidebandSimulation:
    with logs_to_stderr(), progress_bar("periods", label) as update:
        return simulate_wideband(scenario, lambda slots: update(slots, scenario.slots))


def _carry(scenario: Scenario, options: Options) -> None:
    if not (options.grids and options.record):
        raise InputError("--grids and --record: each needs the other")
    if options.plot or scenario.traffic != "elements":
        raise InputError("--grids: carries nothing else, and draws no plot")
    grids = read_grids(options.grids)
    with logs_to_stderr(), progress_bar("periods") as update:
        received = carry_grids(scenario, grids, options.record, update)
    slots = grids.shape[2] // SLOT_SYMBOLS
    if options.json:
        print_json(stamped({"nr_slots": slots, "samples": received.shape[1]}, scenario))
    else:
        print(
            f"{headline(scenario)}\n{carrier_line(scenario)}\n\n"
            f"Carried {counted(slots, 'NR slot')} to each UE;"
            f" what they received is in {options.record}."
        )


def simulate(scenario: Scenario, options: Options) -> None:
    if options.grids or options.record:
        _carry(scenario, options)
        return
    title = "uncalibrated" if scenario.tracker == "off" else "calibrated"
    result = _simulate(scenario, title)
    others = {} if options.no_baselines else baseline_scenarios(scenario)
    baselines = {name: _simulate(each, _TITLES[name]) for name, each in others.items()}

    figures = {name: run.as_dict() for name, run in baselines.items()}
    if options.json:
        compared = {
            name: {key: run[key] for key in _COMPARED if key in run}
            for name, run in figures.items()
        }
        print_json({**result.as_dict(), "baselines": compared})
    else:
        runs = {title: result.as_dict(), **{_TITLES[name]: run for name, run in figures.items()}}
        print(
            f"{headline(scenario)}\n{carrier_line(scenario)}, {scenario.slots} periods\n\n"
            f"{link_table(runs)}\n\n{cost_line(*result.calibration_cost)}"
        )
    if options.plot:
        from .plots.style import save
        from .plots.wideband import plot_wideband

        save(plot_wideband(result, baselines), options.plot)
