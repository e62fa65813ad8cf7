# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal check"""

import sys
from pathlib import Path

from ..errors import InputError, RunError
from ..running.lab.bench import Computers
from ..running.radio.check import NetworkReport, RadioReport, Report, check_lab
from ..running.radio.check.bench import Bench, OneProcess
from ..running.radio.network import device_list
from ..running.radio.virtual import VirtualAir
from ..scenario import Scenario, save_scenario
from .lab import add_computers, site_from
from .options import (
    RADIO_FLAGS,
    Commands,
    Options,
    add_command,
    add_json,
    add_scenario,
    scenario_from,
)
from .output import counted, headline, logs_to_stderr, print_json, shown, table
from .radio import add_virtual, virtual_air
from .result_files import claim_scenario, print_written


def register(commands: Commands) -> None:
    parser = add_command(commands, "check", run)
    add_scenario(parser, RADIO_FLAGS, default="radio")
    add_virtual(parser)
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="Write the scenario, tuned to what was measured."
    )
    parser.add_argument(
        "--fronthaul-gbps",
        type=float,
        metavar="RATE",
        help="Wideband: also judge a fronthaul of this rate, for APs on other computers.",
    )
    add_json(parser, "Print the report as one JSON object, to attach to a bug.")
    add_computers(parser)


def _yes(value: bool | None) -> str:
    return "-" if value is None else "yes" if value else "NO"


def _radio_table(radios: list[RadioReport]) -> str:
    header = [
        "",
        "Reference",
        "PPS",
        "Rate (S/s)",
        "Delay (samples)",
        "Gain (dB)",
        "Peak",
        "Offset (Hz)",
        "Noise (dBc/Hz)",
    ]
    rows = [
        [
            radio.name + (f" on {radio.computer}" if radio.computer else ""),
            _yes(radio.reference_locked),
            _yes(radio.sees_pps),
            f"{radio.real_rate:.10g}",
            shown(radio.front_end_delay_samples, "{:.1f}"),
            shown(radio.rx_gain_db, "{:g}"),
            shown(radio.peak, "{:.2f}"),
            shown(radio.offset_hz, "{:+.1f}"),
            shown(radio.s100, "{:.0f}"),
        ]
        for radio in radios
    ]
    return table([header, *rows])


def _channel_table(radios: list[RadioReport]) -> str:
    rows = [
        [
            f"at {radio.name}",
            shown(radio.floor_dbfs, "{:.0f}"),
            shown(radio.busy_share, "{:.1%}"),
            shown(radio.busy_db, "{:.0f}"),
        ]
        for radio in radios
    ]
    return table([["The channel", "Floor (dBFS)", "Busy", "Above the floor (dB)"], *rows])


def _hearing_table(network: NetworkReport, aps: int) -> str:
    rows = [
        [f"from {kind} {sender}", *(shown(snr, "{:.0f}") for snr in row)]
        for kind, hearing in (("AP", network.hears_snr_db), ("UE", network.hears_ue_snr_db))
        for sender, row in enumerate(hearing or [])
    ]
    return table([["SNR (dB)", *(f"at {ap}" for ap in range(aps))], *rows])


def _figure_table(report: Report) -> str:
    def in_ms(seconds: float | None) -> str:
        return "-" if seconds is None else f"{1e3 * seconds:.1f} ms"

    network = report.network
    rows = [
        ["Slack at the radios", in_ms(network.slack_s)],
        ["Lead time that this host needs", in_ms(network.lead_time_s)],
        ["Phase error to expect", shown(network.expected_phase_error_deg, "{:.1f}°")],
    ]
    if not report.given.waveform.has_grids:
        rows.append(["Coherent gain at the UE", shown(network.coherent_gain_ratio, "{:.3f}")])
    if network.fronthaul_bps:
        rows.append(
            ["Fronthaul, with APs on other hosts", f"{network.fronthaul_bps / 1e6:.0f} Mbit/s"]
        )
    if wires := [each for each in report.radios if each.wire_bps and each.packets_per_s]:
        most = max(wires, key=lambda each: each.wire_bps or 0)
        taken = f"{(most.wire_bps or 0) / 1e6:.0f} Mbit/s, {most.packets_per_s:,.0f} packets/s"
        rows.append(["A radio's Ethernet", taken])
    return table(rows)


def _summary(report: Report) -> str:
    parts, network = [_radio_table(report.radios)], report.network
    if report.radios[0].busy_share is not None:
        parts.append(_channel_table(report.radios))
    if network.hears_snr_db or network.hears_ue_snr_db:
        parts += [_hearing_table(network, report.given.aps), _figure_table(report)]
    faults = [
        f"{'The host' if radio is None else report.radios[radio].name}: {fault.cause}."
        f" Remedy: {fault.remedy}."
        for radio, fault in report.findings
    ]
    return "\n\n".join([*parts, "\n".join(faults) or "No fault found."])


def _bench(scenario: Scenario, air: VirtualAir | None, options: Options) -> Bench:
    if air or not scenario.computers:
        return OneProcess(scenario, air, dict(enumerate(device_list(scenario, air))))
    return Computers(scenario, site_from(options, scenario))


def run(options: Options) -> None:
    """Bring a lab up: measure each radio and link, and name each fault with its remedy.

    It transmits, as `radio` does, and reaches the scenario's `computers` through ssh. It exits with
    1 if it finds a fault.
    """
    scenario = scenario_from(options)
    if options.fronthaul_gbps is not None and not options.fronthaul_gbps > 0:
        raise InputError(f"--fronthaul-gbps: {options.fronthaul_gbps} is not a positive number")
    written = claim_scenario(scenario, options.out) if options.out else []
    with logs_to_stderr(), virtual_air(scenario, options) as air:
        report = check_lab(
            scenario,
            _bench(scenario, air, options),
            lambda step: print(f"{step}...", file=sys.stderr, flush=True),
            options.fronthaul_gbps and 1e9 * options.fronthaul_gbps,
        )
    if options.json:
        print_json(report.as_dict())
    else:
        print(f"{headline(scenario)}\n\n{_summary(report)}")
    if options.out:
        save_scenario(report.tuned, options.out)
        print_written(written, aside=options.json)
    if report.findings:
        raise RunError(f"found {counted(len(report.findings), 'fault')}")
