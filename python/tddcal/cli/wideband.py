# SPDX-License-Identifier: GPL-3.0-or-later
"""What `simulate` and `radio` do and show for a wideband network."""

import argparse
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ..errors import InputError, RunError, listed
from ..running.radio.network import RadioRun
from ..running.wideband.baselines import baseline_scenarios, simulate_side_by_side
from ..running.wideband.settling import served_in
from ..running.wideband.simulation import (
    WidebandSimulation,
    simulate_wideband,
)
from ..running.wideband.traffic import Links
from ..scenario import Scenario
from ..scenario.wideband import period_of
from . import grids
from .options import Options, add_csi, csi_from
from .output import counted, headline, logs_to_stderr, print_json, progress_bar, shown, table
from .own_beams import beams_from, beams_lines, check_gave_weights
from .own_code import built_in_beside, built_in_line
from .snr_lines import snr_line, span_db

WIDEBAND_FLAGS = ("bandwidth_mhz", "spacing_khz", "tdd")
TRAFFIC_FLAGS = (*WIDEBAND_FLAGS, "traffic")

_TITLES = {
    "built_in": "built-in",
    "uncalibrated": "uncalibrated",
    "one_ap": "one AP",
    "turns": "in turns",
    "perfect": "perfect",
}
_COMPARED = ("bits_per_element", "downlink_bps", "uplink_bps", "goodput_bps", "packet_error_rate")


def add_simulate_flags(parser: argparse.ArgumentParser) -> None:
    add_csi(parser)
    parser.add_argument(
        "--no-baselines",
        action="store_true",
        help="Wideband: leave out the runs with no calibration, one AP, APs in turns, and perfect"
        " calibration.",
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
    parser.add_argument(
        "--normalize", action="store_true", help="With --grids: scale each UE's to full power."
    )


def is_wideband(scenario: Scenario, options: Options) -> bool:
    """Refuses the flags that a narrowband scenario has no use for."""
    for flag in ("no_baselines", "grids", "record", "normalize", "csi", "beams"):
        if getattr(options, flag):
            scenario.waveform.require_grids(f"--{flag.replace('_', '-')}")
    return scenario.waveform.has_grids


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


def radio_lines(run: RadioRun) -> str:
    s, status, locked_after = (
        run.scenario,
        run.status.wideband,
        run.status.central.locked_after_slots,
    )
    assert status
    aps = counted(len(status.service.serving_aps), "AP")
    unlocked = run.never_locked_aps if s.tracker != "off" and s.aps > 1 else []
    lines = [
        carrier_line(s),
        f"{_lock_line(s, locked_after, unlocked)} {_served_line(s, served_on_radios(run))}",
        f"{aps} serving; {counted(status.late_grids, 'late grid')}",
        _measured_snr_line(run),
        *beams_lines(run.status.central.own_beams),
    ]
    if not status.links:
        return "\n".join(lines)
    if max(ap.slots for ap in run.status.aps) <= run.warmup_slots:
        return "\n".join([*lines, f"It ended within its warm-up of {run.warmup_slots} periods."])
    if unlocked or (locked_after or 0) > run.warmup_slots:
        lines.append(f"It had not settled by period {run.warmup_slots}, where the figures start.")
    return "\n".join([*lines, link_table({"": status.links}), ""])


def _measured_snr_line(run: RadioRun) -> str:
    """No radio knows a UE's link alone, so that is the SINR of its whole beam."""
    between = [link.snr_db for ap in run.status.aps for link in ap.links]
    line = f"SNR of the newest pilots between APs: {span_db(between)}"
    if links := run.status.wideband and run.status.wideband.links:
        sinrs = [-20 * math.log10(evm / 100) for evm in links.downlink.evm_percent if evm]
        line += f"; SINR at UEs: {span_db(sinrs)}"
    return f"{line}."


def _lock_line(s: Scenario, periods: int | None, unlocked: Sequence[int]) -> str:
    if unlocked:
        return f"AP {listed(unlocked)} had no lock."
    if periods is None:
        return "The APs are not calibrated."
    seconds = periods * s.slot_seconds
    return f"All APs locked after {counted(periods, 'period')} ({seconds:.2f} s)."


def _served_line(s: Scenario, served: Sequence[int]) -> str:
    if len(served) == s.ues:
        return "Every UE is served."
    if not served:
        return "No UE is served."
    return f"UE {listed(ue for ue in range(s.ues) if ue not in served)} is not served."


def _outcome_lines(run: WidebandSimulation) -> str:
    s = run.scenario
    lines = [f"{_lock_line(s, run.lock_slot, run.unlocked_aps)} {_served_line(s, run.served_ues)}"]
    if run.fault:
        lines.append(f"The cause: {run.fault}.")
    lines += [snr_line(run.snr_db), *beams_lines(run.own_beams)]
    if run.settled:
        lines.append(f"The figures are of the settled network, from period {run.warmup_slots} on.")
    else:
        when = "" if run.settled_slot is None else f"; it had by period {run.settled_slot}"
        lines.append(
            f"It had not settled by period {run.warmup_slots}, where the figures start{when}."
        )
    return "\n".join(lines)


def served_on_radios(run: RadioRun) -> list[int]:
    """In the newest period, or else in the figures."""
    assert run.status.wideband
    status = run.status.wideband
    scored = served_in(status.links.downlink, run.scenario) if status.links else []
    return sorted({*status.service.served_ues, *scored})


def simulate(scenario: Scenario, options: Options) -> None:
    if options.grids or options.record or options.normalize:
        if options.csi:
            raise InputError("--csi: is not written while --grids are carried")
        if options.beams:
            raise InputError("--beams: are not used while --grids are carried")
        grids.run(scenario, options, f"{headline(scenario)}\n{carrier_line(scenario)}")
        return
    title = "uncalibrated" if scenario.tracker == "off" else "calibrated"
    beams = beams_from(options, scenario)
    built_in = built_in_beside(scenario, options)
    title = "yours" if built_in else title if beams is None else "your beams"
    with logs_to_stderr(), progress_bar("periods", title) as update:
        result = simulate_wideband(scenario, update, csi_from(options), beams)
    unserved = not result.served_ues and scenario.tracker != "off"
    others = {} if options.no_baselines or unserved else baseline_scenarios(result.scenario)
    if others and (built_in or beams is not None):
        periods = {name: getattr(result.scenario, name) for name in ("slots", "warmup_slots")}
        others = {"built_in": (built_in or scenario).replace(**periods), **others}
    with logs_to_stderr(), progress_bar("periods", "baselines") as update:
        baselines = simulate_side_by_side(others, update)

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
            f"{headline(scenario)}\n{carrier_line(scenario)}, {result.scenario.slots} periods\n\n"
            f"{link_table(links, errors)}\n\n{_outcome_lines(result)}\n"
            f"{cost_line(*result.calibration_cost)}"
        )
        if built_in and baselines:
            print(built_in_line(built_in))
    if options.plot:
        from .plots.style import save
        from .plots.wideband import plot_wideband

        save(plot_wideband(result, baselines), options.plot)
    check_gave_weights(result.own_beams)
    if unserved and beams is None:
        raise RunError(f"no UE was served: {result.fault}")
