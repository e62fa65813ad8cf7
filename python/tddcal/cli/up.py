# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal up"""

import math
import sys
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, RunError, warn
from ..files.yaml_text import read_fields
from ..plan import Plan
from ..running.hosts.packets import NO_PORTS, PacketPorts
from ..running.lab.computers import own_command
from ..running.lab.job import Job
from ..running.lab.lab import Lab, Site, jobs_of
from ..running.lab.systemd import Watchdog, unit
from ..running.live.monitor import Monitor
from ..running.watching import WATCH_SECONDS
from ..scenario import Scenario
from .hosts import add_ports, ports_from
from .lab import add_computers, site_from
from .options import (
    RADIO_FLAGS,
    Commands,
    Options,
    add_command,
    add_csi,
    add_scenario,
    add_seconds,
    overrides,
    scenario_from,
)
from .own_beams import add_beams
from .radio import add_virtual
from .reporting import DEFAULT_PORT, add_reporting, add_web, reporting
from .wideband import TRAFFIC_FLAGS

_TRACKERS_OWN = ("csi", "beams")  # options


def register(commands: Commands) -> None:
    parser = add_command(commands, "up", up)
    add_scenario(parser, (*RADIO_FLAGS, *TRAFFIC_FLAGS), default="radio")
    add_virtual(parser)
    add_seconds(parser)
    add_reporting(parser)
    add_web(parser, default=DEFAULT_PORT)
    add_ports(parser, "downlink", "; UE k's port is k higher")
    for name, what in (
        ("in", "datagrams to it go on the uplink"),
        ("out", "the downlink's packets go to it"),
    ):
        parser.add_argument(
            f"--ue-udp-{name}",
            type=int,
            metavar="PORT",
            help=f"Wideband: a loopback port of UE 0's computer; {what}. UE k's is k higher.",
        )
    add_csi(parser)
    add_beams(parser)
    parser.add_argument(
        "--record",
        type=Path,
        metavar="FOLDER",
        help="AP n writes what it receives as SigMF, to FOLDER/apn on its own computer.",
    )
    parser.add_argument(
        "--systemd", action="store_true", help="Print a unit that runs this command, and exit."
    )
    add_computers(parser)


def _with_traffic(scenario: Scenario, options: Options, has_data: bool) -> Scenario:
    """Links that would be idle are filled, unless `traffic` is given."""
    path = Path(options.scenario)
    given = {*overrides(options), *(read_fields(path) if path.is_file() else ())}
    if has_data or "traffic" in given or not scenario.waveform.has_grids:
        return scenario
    return scenario.replace(traffic="packets")


def _ue_ports(s: Scenario, options: Options) -> PacketPorts:
    into, out_of = options.ue_udp_in, options.ue_udp_out
    if (into, out_of) != (None, None) and (options.tun or not s.waveform.has_grids):
        raise InputError("--ue-udp-in and --ue-udp-out: are for a wideband network without --tun")
    if into and out_of and 0 < abs(into - out_of) < s.ues:
        raise InputError(
            f"--ue-udp-out: must be at least {s.ues} from --ue-udp-in, as each UE has both"
        )
    return PacketPorts(into, out_of)


def _jobs(options: Options, s: Scenario, site: Site, *ports: PacketPorts) -> list[Job]:
    tracker, *radios = jobs_of(s, site, *ports)
    for ap in range(s.aps if options.record else 0):
        radios[ap] = replace(radios[ap], record=str(options.record / f"ap{ap}"))
    own = {name: value for name, value in vars(options).items() if name.startswith(_TRACKERS_OWN)}
    return [replace(tracker, options=own), *radios]


def _run(lab: Lab, jobs: list[Job], options: Options, show: Callable[[], None]) -> None:
    def wait_until(is_over: Callable[[], object]) -> None:
        while not is_over():
            lab.check()
            show()
            time.sleep(WATCH_SECONDS)

    if options.virtual:
        air = Job(name="air", task="air", scenario=jobs[0].scenario, air_port=jobs[0].air_port)
        lab.start([replace(air, speed=options.speed, elastic=not options.strict)])
        wait_until(lambda: lab.hosts[0].has_run or lab.hosts[0].cause)
    lab.start(jobs)
    wait_until(lambda: all(each.has_run or each.cause for each in lab.hosts))
    end = lab.seconds() + (options.seconds or math.inf)
    wait_until(lambda: lab.seconds() >= end or (options.seconds and not lab.hosts[0].has_run))
    for each in lab.hosts:
        if not each.has_run:
            raise RunError(f"{each.job.name} never ran: {each.cause}")


def up(options: Options) -> None:
    """Run a whole lab: the tracker here, and each AP and UE on the computer that has its radio.

    It starts a host again that dies or hangs, and ends them all on Ctrl-C or SIGTERM. With --tun
    NAME, UE k has the interface NAME-uek, and the address k + 1 after the tracker's.
    """
    scenario, watchdog = scenario_from(options), Watchdog()
    ports, ue_ports = ports_from(scenario, options), _ue_ports(scenario, options)
    has_data = ports._replace(keys=None) != NO_PORTS or ue_ports != NO_PORTS
    scenario = _with_traffic(scenario, options, has_data)
    Plan(scenario)._own_tracker()  # refuses what no host could run
    if options.systemd:
        if options.seconds:
            raise InputError("--systemd: a service runs until it is stopped, so takes no --seconds")
        arguments = [each for each in sys.argv[1:] if each != "--systemd"]
        print(unit(scenario.name, [*own_command(), *arguments]), end="")
        return
    with suppress(KeyboardInterrupt):
        site = site_from(options, scenario)
        for cause in site.unreachable:
            warn(cause)
        jobs = _jobs(options, scenario, site, ports, ue_ports)
        monitor = Monitor(scenario, jobs[0].air_port is not None, [job.name for job in jobs])
        with reporting(options, monitor) as reporter, closing(Lab(site.ssh, monitor)) as lab:

            def show() -> None:
                reporter.show_lab()
                watchdog.feed()

            _run(lab, jobs, options, show)
