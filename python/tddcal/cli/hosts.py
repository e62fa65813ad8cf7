# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal ap, ue, tracker and air"""

import argparse
import contextlib
import math
from collections.abc import Callable, Iterator
from pathlib import Path

from ..errors import InputError, excerpt
from ..files.key_files import read_ue_key
from ..plan import Plan, following_plan
from ..running.hosts.keys import DEFAULT_ADDRESS
from ..running.hosts.packets import NO_PORTS, PacketPorts
from ..running.hosts.processes import run_ap, run_tracker, run_ue
from ..running.hosts.status import AirStatus
from ..running.live.merging import TRACKER
from ..running.live.monitor import Monitor
from ..running.radio.devices import has_real_radios, radio_address, radio_name
from ..running.radio.set_up import ask_for_priority
from ..running.radio.virtual import VirtualAir, join_air
from ..scenario import Scenario
from ..scenario.wideband import period_of
from .host_view import air_view, radio_host_view, tracker_view, ue_view
from .options import (
    RADIO_FLAGS,
    Commands,
    Options,
    add_command,
    add_csi,
    add_scenario,
    add_seconds,
    csi_from,
    scenario_from,
)
from .own_beams import add_beams, beams_from
from .radio import add_speed
from .reporting import Status, add_reporting, add_web, reporting
from .wideband import TRAFFIC_FLAGS

_AIR_STATUS_SECONDS = 0.2


def _add_host(
    commands: Commands, name: str, run: Callable[[Options], None], preset: str = "radio"
) -> argparse.ArgumentParser:
    parser = add_command(commands, name, run)
    add_scenario(parser, (*RADIO_FLAGS, *TRAFFIC_FLAGS), default=preset)
    add_seconds(parser)
    add_reporting(parser)
    return parser


def add_ports(parser: argparse.ArgumentParser, direction: str, whose: str) -> None:
    other = "uplink" if direction == "downlink" else "downlink"
    parser.add_argument(
        "--udp-in",
        type=int,
        metavar="PORT",
        help=f"Wideband: datagrams to this loopback port go on the {direction}{whose}.",
    )
    parser.add_argument(
        "--udp-out",
        type=int,
        metavar="PORT",
        help=f"Wideband: the {other}'s packets go to this loopback port{whose}.",
    )
    parser.add_argument(
        "--tun",
        metavar="NAME",
        help="Wideband: carry IP instead, through this interface. It stays after the run.",
    )
    parser.add_argument(
        "--tun-address",
        action="append",
        default=[],
        metavar="ADDRESS",
        help="Give it this address, such as 10.77.0.1/24, and bring it up. May be repeated.",
    )
    flag, metavar, what = (
        ("--ue-keys", "FOLDER", "the cell's keys (default: made in $XDG_CONFIG_HOME/tddcal)")
        if direction == "downlink"
        else ("--ue-key", "FILE", "this UE's key (default: ueN.key in $XDG_CONFIG_HOME/tddcal)")
    )
    parser.add_argument(
        flag, dest="link_keys", type=Path, metavar=metavar, help=f"Wideband: {what}."
    )


def _add_air(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--air",
        type=int,
        metavar="PORT",
        help="Use a virtual USRP of the `tddcal air` on this port.",
    )


def register(commands: Commands) -> None:
    parser = _add_host(commands, "ap", ap)
    parser.add_argument(
        "--index", required=True, help="Which AP this is, from 0; or a UE: ue0, ue1, ..."
    )
    add_ports(parser, "uplink", "")
    parser.add_argument(
        "--connect",
        default=DEFAULT_ADDRESS,
        metavar="ADDRESS",
        help=f"The tracker's (default: {DEFAULT_ADDRESS}).",
    )
    parser.add_argument(
        "--keys", type=Path, metavar="FILE", help="ap.keys, needed beyond loopback."
    )
    parser.add_argument(
        "--record",
        type=Path,
        metavar="FOLDER",
        help="Write what this AP receives as SigMF. `replay` reads all APs' folders together.",
    )
    _add_air(parser)

    parser = _add_host(commands, "ue", ue, preset="nr")
    parser.add_argument(
        "--index", type=int, help="Which UE this is, from 0 (default: as --ue-key says)."
    )
    add_ports(parser, "uplink", "")
    _add_air(parser)

    parser = _add_host(commands, "tracker", tracker)
    add_csi(parser)
    add_ports(parser, "downlink", "; UE k's port is k higher")
    add_beams(parser)
    add_web(parser)
    parser.add_argument(
        "--bind",
        default=DEFAULT_ADDRESS,
        metavar="ADDRESS",
        help=f"Where to listen (default: {DEFAULT_ADDRESS}).",
    )
    parser.add_argument(
        "--keys", type=Path, metavar="FILE", help="tracker.keys, needed beyond loopback."
    )
    parser.add_argument(
        "--air",
        type=int,
        metavar="PORT",
        help="Have the `tddcal air` on this port wait for the tracker too.",
    )

    parser = _add_host(commands, "air", air)
    parser.add_argument("--port", type=int, default=0, help="On loopback (default: any free one).")
    add_speed(parser)


@contextlib.contextmanager
def _showing(
    options: Options, monitor: Monitor, render: Callable[[Status], str]
) -> Iterator[Callable[[Status], None]]:
    with reporting(options, monitor) as reporter:
        yield lambda status: reporter.show_host(monitor.hosts[0], status, render)


def _monitor(options: Options, scenario: Scenario, host: str) -> Monitor:
    return Monitor(scenario, options.air is not None, [host])


def _radio_index(scenario: Scenario, options: Options) -> int:
    """With the UEs counting on from the APs."""
    names = [*map(str, range(scenario.aps)), *(f"ue{ue}" for ue in range(scenario.ues))]
    name = "ue0" if options.index == "ue" and scenario.ues == 1 else options.index
    if name not in names:
        raise InputError(
            f"--index: {excerpt(name)} is neither an AP from 0 to {scenario.aps - 1}"
            f" nor a UE from ue0 to ue{scenario.ues - 1}"
        )
    return names.index(name)


def ports_from(scenario: Scenario, options: Options, has_packets: bool = True) -> PacketPorts:
    if scenario.precoder == "joint" and not scenario.waveform.has_grids:
        raise InputError("precoder: across hosts, joint needs a wideband scenario, such as nr")
    ports = PacketPorts(
        options.udp_in, options.udp_out, options.tun, tuple(options.tun_address), options.link_keys
    )
    if ports != NO_PORTS and not (scenario.waveform.has_grids and has_packets):
        raise InputError(
            "--udp-in, --udp-out and --tun: are for a wideband network's tracker and UEs, as are"
            " the UEs' keys"
        )
    return ports


def ap(options: Options) -> None:
    """Run one AP, or a UE, with the tracker on another host."""
    scenario = scenario_from(options)
    index = _radio_index(scenario, options)
    device = radio_address(scenario, index, options.air, "use --air")
    ports = ports_from(scenario, options, index >= scenario.aps)
    plan = following_plan(scenario)
    monitor = _monitor(options, scenario, radio_name(plan, index))
    with _showing(options, monitor, radio_host_view) as show:
        run_ap(
            plan,
            index,
            device,
            options.connect,
            options.keys,
            options.seconds,
            show,
            ports,
            options.record,
        )


def ue(options: Options) -> None:
    """Run one wideband UE, which hears all from the air and needs no connection."""
    scenario = scenario_from(options)
    period_of(scenario)
    if options.index is None and options.link_keys is None:
        raise InputError("--index or --ue-key: one of them must say which UE this is")
    index, flag = options.index, "--index"
    if index is None:
        index, flag = read_ue_key(options.link_keys).ue, "--ue-key"
    if index not in range(scenario.ues):
        raise InputError(f"{flag}: {index} is not a UE from 0 to {scenario.ues - 1}")
    device = radio_address(scenario, scenario.aps + index, options.air, "use --air")
    ports = ports_from(scenario, options)
    with _showing(options, _monitor(options, scenario, f"UE {index}"), ue_view) as show:
        run_ue(following_plan(scenario), index, device, options.seconds, show, ports)


def tracker(options: Options) -> None:
    """Run the central tracker for APs on other hosts, and plan anew as they come and go."""
    plan = Plan(scenario_from(options))
    ports = ports_from(plan.scenario, options)
    beams = beams_from(options, plan.scenario)
    if options.air is None and has_real_radios(plan.scenario):
        ask_for_priority()
    monitor = _monitor(options, plan.scenario, TRACKER)
    with join_air(options.air), _showing(options, monitor, tracker_view) as show:
        run_tracker(
            plan,
            options.bind,
            options.keys,
            options.seconds,
            show,
            ports,
            csi_from(options),
            beams,
            calibrates=lambda: monitor.wants_calibration,
        )


def air(options: Options) -> None:
    """Serve virtual USRPs to other processes on this machine."""
    scenario = scenario_from(options)
    served = VirtualAir(scenario, options.speed, not options.strict, options.port, held=True)
    with (
        contextlib.closing(served),
        _showing(options, Monitor(scenario, True, ["air"]), air_view) as show,
    ):
        end = math.inf if options.seconds is None else options.seconds
        served.run_until(end, 0)
        show(AirStatus(port=served.port(), seconds=served.seconds()))
        has_ended = False
        while not has_ended:
            has_ended = served.run_until(end, _AIR_STATUS_SECONDS) or served.seconds() >= end
            show(AirStatus(port=served.port(), seconds=served.seconds()))
