# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal check"""

import sys
from pathlib import Path
from typing import Any

from ..errors import RunError
from ..files.output import check_writable
from ..running.radio.check import Check
from ..scenario import save_scenario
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


def register(commands: Commands) -> None:
    parser = add_command(commands, "check", run)
    add_scenario(parser, RADIO_FLAGS, default="radio")
    add_virtual(parser)
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="Write the scenario, tuned to what was measured."
    )
    add_json(parser, "Print the report as one JSON object, to attach to a bug.")


def _yes(value: bool | None) -> str:
    return "-" if value is None else "yes" if value else "NO"


def _radio_table(radios: list[dict[str, Any]]) -> str:
    header = [
        "",
        "Reference",
        "PPS",
        "Rate (S/s)",
        "Delay (samples)",
        "Peak",
        "Offset (Hz)",
        "Noise (dBc/Hz)",
    ]
    rows = [
        [
            radio["name"],
            _yes(radio["reference_locked"]),
            _yes(radio["sees_pps"]),
            f"{radio['real_rate']:.10g}",
            shown(radio["front_end_delay_samples"], "{:.1f}"),
            shown(radio["peak"], "{:.2f}"),
            shown(radio["offset_hz"], "{:+.1f}"),
            shown(radio["s100"], "{:.0f}"),
        ]
        for radio in radios
    ]
    return table([header, *rows])


def _summary(report: dict[str, Any]) -> str:
    parts = [_radio_table(report["radios"])]
    if hearing := report["hears_snr_db"]:
        rows = [
            [f"from AP {tx}", *(shown(snr, "{:.0f}") for snr in row)]
            for tx, row in enumerate(hearing)
        ]
        parts.append(table([["SNR (dB)", *(f"at {rx}" for rx in range(len(rows)))], *rows]))
        figures = [
            ["Lead time that this host needs", f"{1e3 * report['lead_time_s']:.1f} ms"],
            ["Phase error to expect", shown(report["expected_phase_error_deg"], "{:.1f}°")],
            ["Coherent gain at the UE", shown(report["coherent_gain_ratio"], "{:.3f}")],
        ]
        parts.append(table(figures))
    faults = [
        f"{each['radio'] or 'The host'}: {each['cause']}. Remedy: {each['remedy']}."
        for each in report["faults"]
    ]
    return "\n\n".join([*parts, "\n".join(faults) or "No fault found."])


def run(options: Options) -> None:
    """Bring a lab up: measure each radio and link, and name each fault with its remedy.

    It transmits, as `radio` does. It exits with 1 if it finds a fault.
    """
    scenario = scenario_from(options)
    if options.out:
        check_writable(options.out)
    with logs_to_stderr(), virtual_air(scenario, options) as air:
        check = Check(scenario, air, lambda step: print(f"{step}...", file=sys.stderr, flush=True))
    if options.json:
        print_json(check.as_dict())
    else:
        print(f"{headline(scenario)}\n\n{_summary(check.as_dict())}")
    if options.out:
        save_scenario(check.tuned, options.out)
    if check.findings:
        raise RunError(f"found {counted(len(check.findings), 'fault')}")
