# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal radio"""

import argparse
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from pathlib import Path

from gnuradio import gr

from .. import _native
from ..blocks.own_beams import Beams
from ..errors import InputError, RunError
from ..running.live.merging import RADIO
from ..running.live.monitor import Monitor
from ..running.radio.diagnosis import can_calibrate, why_none_locked, why_none_served
from ..running.radio.network import RadioNetwork, RadioRun
from ..running.radio.status import NetworkStatus
from ..running.radio.virtual import VirtualAir
from ..scenario import Scenario
from .lab_view import lock_shares_line
from .options import (
    RADIO_FLAGS,
    Commands,
    Options,
    add_command,
    add_csi,
    add_scenario,
    add_seconds,
    csi_from,
    positive,
    scenario_from,
)
from .output import headline, logs_to_stderr, print_json, shown
from .own_beams import add_beams, beams_from, check_gave_weights
from .radio_view import ap_table, gain_line, load_lines, network_view
from .reporting import Reporter, add_reporting, add_web
from .wideband import TRAFFIC_FLAGS, leakage_line, radio_lines, served_on_radios


def add_speed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--speed",
        type=positive(float),
        default=1.0,
        help="The virtual clock's highest rate, against the wall's (default: 1).",
    )
    parser.add_argument(
        "--strict",
        action="store_true",
        help="The virtual clock never waits for a host that is behind.",
    )


def add_virtual(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--virtual",
        action="store_true",
        help="Use virtual USRPs in place of the scenario's devices.",
    )
    add_speed(parser)


def virtual_air(scenario: Scenario, options: Options) -> AbstractContextManager[VirtualAir | None]:
    if not options.virtual:
        return nullcontext()
    elastic = not options.strict
    return closing(VirtualAir(scenario, options.speed, elastic, held=elastic))


def register(commands: Commands) -> None:
    parser = add_command(commands, "radio", run)
    add_scenario(parser, (*RADIO_FLAGS, *TRAFFIC_FLAGS), default="radio")
    add_virtual(parser)
    add_beams(parser)
    parser.add_argument(
        "--record",
        type=Path,
        metavar="FOLDER",
        help="Write what each AP receives as SigMF, and the measurement log.",
    )
    add_csi(parser)
    add_seconds(parser)
    add_reporting(parser, "Print the result as one JSON object.")
    add_web(parser)


def _run_network(
    scenario: Scenario, options: Options, beams: Beams | None, monitor: Monitor
) -> tuple[RadioRun, list[gr.basic_block]]:
    """Of the flowgraph, only the radios' sinks are left."""
    with logs_to_stderr(), ExitStack() as stack:
        reporter = stack.enter_context(closing(Reporter(options, monitor, None)))
        air = stack.enter_context(virtual_air(scenario, options))
        stack.callback(reporter.console.clear)
        network = RadioNetwork(scenario, air, options.record, csi=csi_from(options), beams=beams)

        def show(status: NetworkStatus) -> None:
            network.central.calibrate(monitor.wants_calibration)
            reporter.show_host(RADIO, status, network_view)

        return network.run(options.seconds, show), [each.radio.sink for each in network.stations]


def run(options: Options) -> None:
    """Run the APs and the tracker in real time on USRPs, real or virtual.

    It says why an AP has no lock, and exits with 1 if no two ever locked, no UE was served, or a
    radio stops.
    """
    scenario = scenario_from(options)
    if scenario.computers and not options.virtual:
        raise InputError("computers: `radio` opens all radios in one process; use `tddcal up`")
    beams, monitor = beams_from(options, scenario), Monitor(scenario, options.virtual, [RADIO])
    result, sinks = _run_network(scenario, options, beams, monitor)
    if options.virtual:  # each of gr-uhd's sinks takes 0.2 s to end its thread
        _native.destroy_together(sinks)

    if options.json:
        shares = [ap.locked_share for ap in monitor.status.aps]
        print_json(result.as_dict() | {"locked_share_per_ap": shares})
    else:
        _print_summary(scenario, result, options.virtual)
        print(lock_shares_line(monitor.status))
        if monitor.event_counts().get("switched_off"):
            print("These figures include the time for which calibration was switched off.")
    if can_calibrate(scenario) and (locked := scenario.aps - len(result.never_locked_aps)) < 2:
        who = "no two APs" if locked else "no AP"
        raise RunError(f"{who} ever locked; {why_none_locked(result.status.aps)}")
    check_gave_weights(result.status.central.own_beams)
    wideband = result.status.wideband if beams is None else None
    if wideband and wideband.ues and scenario.tracker != "off" and not served_on_radios(result):
        raise RunError(f"no UE was served: {why_none_served(result.status, result.warmup_slots)}")


def _print_summary(scenario: Scenario, result: RadioRun, virtual: bool) -> None:
    status, truth = result.status, result.truth
    print(f"{headline(scenario)}, {status.seconds:.1f} s\n\n{ap_table(status.aps)}\n")
    if status.ue:
        print(gain_line(result.gain))
    if result.leakage_ratios:
        print(leakage_line(result.leakage_ratios))
    if status.wideband:
        print(radio_lines(result))
    if virtual:
        print(f"True phase error: {shown(truth.phase_error_rms_deg, '{:.1f}°')} RMS")
        print(f"True timing error: {shown(truth.timing_error_rms_samples, '{:.3f}')} samples RMS")
    for line in load_lines(status.load):
        print(line)
