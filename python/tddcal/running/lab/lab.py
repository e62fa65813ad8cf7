# SPDX-License-Identifier: GPL-3.0-or-later
"""The jobs that a scenario takes, and their hosts."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from ...errors import InputError
from ...files.key_folder import default_folder, enrol_new_ues, ue_file
from ...scenario import Scenario
from ..hosts.keys import is_loopback, new_keys
from ..hosts.packets import NO_PORTS, PacketPorts
from ..hosts.status import AirStatus
from ..hosts.tun import parsed_address
from ..radio.devices import air_port_of, radio_name
from ..radio.network import device_list
from ..radio.virtual import virtual_device
from .computers import Ssh, free_port, greet, tracker_address
from .host import Host, Watcher
from .job import Job

_LOGIN_SECONDS = 0.1  # between two; an sshd turns some away once 10 are under way


@dataclass(frozen=True)
class Site:
    """Where a lab's radios and its tracker are."""

    ssh: Ssh
    devices: list[str]  # the APs', then those of the UEs that have one
    computers: list[str | None]  # for each of those
    tracker: tuple[str, int]
    unreachable: list[str]  # the causes

    @classmethod
    def virtual(cls, s: Scenario, bind: str | None) -> "Site":
        """All on this computer, whatever the scenario says."""
        port, radios = free_port("127.0.0.1"), s.aps + s.ues
        devices = [virtual_device(port, radio) for radio in range(radios)]
        return cls(Ssh(), devices, [None] * radios, tracker_address([], bind), [])

    @classmethod
    def reached(cls, s: Scenario, ssh: Ssh, bind: str | None) -> "Site":
        devices = [address for address, _ in device_list(s, None)]
        computers = [s.radio_settings(radio).computer for radio in range(len(devices))]
        greetings = greet(ssh, dict.fromkeys(filter(None, computers)))
        linked = computers[: s.aps] if s.waveform.has_grids else computers
        tracker = tracker_address([greetings[each] for each in linked if each], bind)
        causes = [each.unreachable for each in greetings.values() if each.unreachable]
        return cls(ssh, devices, computers, tracker, causes)

    def radio_jobs(self, s: Scenario) -> list[Job]:
        """With no keys and no ports."""
        return [
            Job(
                name=radio_name(s, radio),
                task="radio",
                scenario=s,
                computer=self.computers[radio],
                radio=radio,
                device=device,
                tracker=self.tracker,
            )
            for radio, device in enumerate(self.devices)
        ]


def _ue_ports(tracker: PacketPorts, first: PacketPorts, folder: Path, ue: int) -> PacketPorts:
    addresses = []
    for given in map(parsed_address, tracker.tun_addresses):
        if (own := given.ip + 1 + ue) not in given.network:
            raise InputError(f"--tun-address: {given} leaves no address for UE {ue}")
        addresses.append(f"{own}/{given.network.prefixlen}")
    return PacketPorts(
        udp_in=first.udp_in and first.udp_in + ue,
        udp_out=first.udp_out and first.udp_out + ue,
        tun=tracker.tun and f"{tracker.tun}-ue{ue}",
        tun_addresses=tuple(addresses),
        keys=ue_file(folder, ue),
    )


def jobs_of(
    s: Scenario, site: Site, ports: PacketPorts = NO_PORTS, ue_ports: PacketPorts = NO_PORTS
) -> list[Job]:
    """The tracker's, then each radio's. `ue_ports` are UE 0's, and the others' count on.

    A fronthaul that leaves this computer gets new keys, which last only as long as the lab.
    """
    is_local = is_loopback(site.tracker[0]) and not any(site.computers)
    tracker_keys, ap_keys = (None, None) if is_local else new_keys()
    folder = ports.keys or default_folder()
    if s.waveform.has_grids and not ports.keys:
        enrol_new_ues(folder, s.ues)
    tracker = Job(name="tracker", task="tracker", scenario=s, tracker=site.tracker, ports=ports)
    jobs = [replace(tracker, keys=tracker_keys, air_port=air_port_of(site.devices[0]))]
    for job in site.radio_jobs(s):
        if job.radio >= s.aps and s.waveform.has_grids:  # it hears all from the air
            jobs.append(replace(job, ports=_ue_ports(ports, ue_ports, folder, job.radio - s.aps)))
        else:
            jobs.append(replace(job, keys=ap_keys))
    return jobs


class Lab:
    """Hosts that are kept running, and have all ended once it is closed."""

    def __init__(self, ssh: Ssh, watcher: Watcher) -> None:
        self.hosts: list[Host] = []
        self._ssh, self._watcher = ssh, watcher
        self._seconds = self._read_s = 0.0

    def start(self, jobs: Iterable[Job]) -> None:
        for job in jobs:
            self.hosts.append(Host(job, self._ssh, self._watcher))
            time.sleep(_LOGIN_SECONDS if job.computer else 0)

    def check(self) -> None:
        """Raises the error of a host that refuses its job."""
        for host in self.hosts:
            if host.error:
                raise host.error

    def seconds(self) -> float:
        """The radios' time, from some origin. Call it often, since an air may start again."""
        if self.hosts[0].job.task != "air":
            return time.monotonic()
        if isinstance(status := self.hosts[0].status, AirStatus):
            self._seconds += max(status.seconds - self._read_s, 0)
            self._read_s = status.seconds
        return self._seconds

    def close(self) -> None:
        """The air goes last, since the radios need it to end their bursts."""
        for is_air in (False, True):
            hosts = [host for host in self.hosts if (host.job.task == "air") == is_air]
            for host in hosts:
                host.end()
            for host in hosts:
                host.join()
