# SPDX-License-Identifier: GPL-3.0-or-later
"""What one host is to do, and its way to that host's process."""

import json
import os
import socket
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from ..._native import version
from ...errors import InputError
from ...files.text import read_text
from ...scenario import Scenario
from ...scenario.own_code import CODE_FIELDS, OwnCode, with_own_code
from ..hosts.packets import NO_PORTS, PacketPorts

EVERY_ADDRESS = "0.0.0.0"


@dataclass(frozen=True, kw_only=True)
class Job:
    name: str  # as statuses call it, such as "AP 0"
    task: Literal["air", "tracker", "radio", "probe"]
    scenario: Scenario
    computer: str | None = None
    radio: int = 0  # the UEs count on from the APs
    device: str = ""
    tracker: tuple[str, int] = ("", 0)  # the address and the port that it listens on
    keys: str | None = None  # the text of the fronthaul's file
    ports: PacketPorts = NO_PORTS
    air_port: int | None = None
    speed: float = 1
    elastic: bool = True
    record: str | None = None
    options: dict[str, Any] = field(default_factory=dict)  # that the command itself reads
    measures: bool = False  # for a check

    def handed_over(self) -> bytes:
        """One line. Another computer gets its UE's key as that is now, and no file's name."""
        scenario, path, ue_key = self.scenario.as_dict(), self.ports.keys, None
        if self.computer:
            ue_key, path = read_text(path, 1) if path and path.is_file() else None, None
            if isinstance(scenario["world"], dict):  # no radio reads it
                scenario["world"] = "ideal"
        fields = vars(self) | {"scenario": scenario, "ports": self.ports._replace(keys=path)}
        # What the command was given to run. The other hosts need none of it.
        runs = CODE_FIELDS if self.task == "tracker" else ()
        code = {name: scenario[name] for name in runs if isinstance(scenario[name], OwnCode)}
        whole = {"release": version, "fields": fields, "ue_key": ue_key, "code": code}
        return json.dumps(whole, default=os.fspath).encode() + b"\n"


def in_memory(secret: str) -> Path:
    """A file that is on no disk and in no folder, and goes with this process."""
    file = os.memfd_create("tddcal-keys")
    os.fchmod(file, 0o600)
    os.write(file, secret.encode())
    return Path(f"/proc/self/fd/{file}")


def other_release(computer: str, theirs: str, ours: str) -> str:
    return f"{computer} has release {theirs} of gr-tddcal, and the lab {ours}"


def taken_over(whole: dict[str, Any]) -> Job:
    """In the host's process, from the JSON of `handed_over`."""
    if whole.get("release") != version:
        raise InputError(other_release(socket.gethostname(), version, str(whole.get("release"))))
    job = Job(**whole["fields"])
    ports, (address, port) = PacketPorts(*job.ports), job.tracker
    keys = in_memory(whole["ue_key"]) if whole["ue_key"] else ports.keys and Path(ports.keys)
    if address == EVERY_ADDRESS and job.task != "tracker":
        address = os.environ["SSH_CONNECTION"].split()[0] if job.computer else "127.0.0.1"
    return replace(
        job,
        scenario=Scenario(**whole["fields"]["scenario"] | with_own_code(whole["code"])),
        tracker=(address, port),
        ports=ports._replace(tun_addresses=tuple(ports.tun_addresses), keys=keys),
    )
