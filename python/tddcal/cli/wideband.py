# SPDX-License-Identifier: GPL-3.0-or-later
"""What `simulate` and `radio` do and show for a wideband network."""

import argparse
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ..errors import InputError
from ..files.grids import read_grids
from ..results import stamped
from ..running.radio.status import WidebandStatus
from ..running.wideband.grids import carry_grids
from ..running.wideband.simulation import (
    WidebandSimulation,
    baseline_scenarios,
    simulate_wideband,
)
from ..running.wideband.traffic import Links
from ..scenario import Scenario
from ..scenario.numerology import SLOT_SYMBOLS
from ..scenario.wideband import period_of
from .options import Options
from .output import counted, headline, logs_to_stderr, print_json, progress_bar, shown, table

WIDEBAND_FLAGS = ("bandwidth_mhz", "spacing_khz", "tdd")
TRAFFIC_FLAGS = (*WIDEBAND_FLAGS, "traffic")

_TITLES = {"uncalibrated": "uncalibrated", "one_ap": "one AP", "perfect": "perfect"}
_COMPARED = ("bits_per_element", "downlink_bps", "uplink_bps", "goodput_bps", "packet_error_rate")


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


def link_table(runs: Mapping[str, Links], phase_errors_deg: Sequence[float] = ()) -> str:
    """A column for each run."""

    def row(name: str, form: str, values: Iterable[float | None]) -> list[str]:
        return [name, *(shown(value, form) for value in values)]

    down, up = zip(*((run.downlink, run.uplink) for run in runs.values()), strict=True)
    rows = [
        ["", *runs],
        row("Bits an element", "{:.1f}", (link.bits_per_element for link in down)),
        row("Downlink (Mbit/s)", "{:.1f}", (link.rate_bps / 1e6 for link in down)),
        row("Uplink (Mbit/s)", "{:.1f}", (link.rate_bps / 1e6 for link in up)),
        row("EVM of the worst UE", "{:.1f} %", (_worst(link.evm_percent) for link in down)),
    ]
    if phase_errors_deg:
        rows.append(row("Phase error (RMS)", "{:.1f}°", phase_errors_deg))
    for name, links in (("Downlink", down), ("Uplink", up)):
        if packets := [link.packets for link in links if link.packets]:
            goodputs = (each.goodput_bps.sum() / 1e6 for each in packets)
            rows.append(row(f"{name} goodput (Mbit/s)", "{:.1f}", goodputs))
            rows.append(row("  packets lost", "{:.2%}", (each.error_rate for each in packets)))
    return table(rows)


def leakage_line(ratios: list[float | None]) -> str:
    levels = (shown(each and 10 * math.log10(each), "{:.0f} dB") for each in ratios)
    return f"Its stream at the other UEs, against a beam at them: {', '.join(levels)}"


def radio_lines(scenario: Scenario, status: WidebandStatus) -> str:
    aps = counted(len(status.service.serving_aps), "AP")
    ues = counted(len(status.service.served_ues), "UE")
    lines = [
        carrier_line(scenario),
        f"{aps} serving {ues}; {counted(status.late_grids, 'late grid')}",
    ]
    return "\n".join([*lines, link_table({"": status.links}), ""] if status.links else lines)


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
        runs = {title: result, **{_TITLES[name]: run for name, run in baselines.items()}}
        links = {name: Links(run.downlink, run.uplink) for name, run in runs.items()}
        errors = [run.phase_error_rms_deg for run in runs.values()]
        print(
            f"{headline(scenario)}\n{carrier_line(scenario)}, {scenario.slots} periods\n\n"
            f"{link_table(links, errors)}\n\n{cost_line(*result.calibration_cost)}"
        )
    if options.plot:
        from .plots.style import save
        from .plots.wideband import plot_wideband

        save(plot_wideband(result, baselines), options.plot)
