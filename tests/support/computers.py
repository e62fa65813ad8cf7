# SPDX-License-Identifier: GPL-3.0-or-later
"""An sshd of the test's own on loopback, which stands for any number of computers."""

import getpass
import os
import shutil
import socket
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

from helpers import wait_until

from gnuradio import tddcal

_MARK = "TDDCAL_TEST_LAB"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def marked(folder):
    """The environment of a lab's processes, by which they are found."""
    return os.environ | {_MARK: str(folder), "XDG_CONFIG_HOME": str(folder / "config")}


def processes_of(folder):
    """The command line of each living one, by its number."""
    found, mark = {}, f"{_MARK}={folder}".encode()
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if mark in (process / "environ").read_bytes().split(b"\0"):
                found[int(process.name)] = (process / "cmdline").read_text().split("\0")[:-1]
    return found


def host_process(folder, name):
    """The number of the one that is `name`, such as ap0, if it lives."""
    lines = processes_of(folder).items()
    return next((number for number, line in lines if line[-2:] == ["host", name]), None)


def kill_all(folder):
    for number in processes_of(folder):
        with suppress(ProcessLookupError):
            os.kill(number, 9)


class Computers:
    """Any name is one, but `gone`. Each has a home of its own, with no key and no scenario."""

    def __init__(self, stack, folder):
        self.folder, self.home, port = folder, folder / "home", free_port()
        self.home.mkdir()
        for key in ("host", "user"):
            subprocess.run(
                ["ssh-keygen", "-qN", "", "-t", "ed25519", "-f", folder / key], check=True
            )
        known = f"lab {(folder / 'host.pub').read_text()}"
        (folder / "known_hosts").write_text(known)
        (folder / "ssh_config").write_text(
            f"Host gone\n Port {free_port()}\n"
            f"Host *\n HostName 127.0.0.1\n Port {port}\n User {getpass.getuser()}\n"
            f" IdentityFile {folder}/user\n IdentitiesOnly yes\n IdentityAgent none\n"
            f" HostKeyAlias lab\n UserKnownHostsFile {folder}/known_hosts\n"
        )
        environment = {
            "PATH": f"{Path(sys.executable).parent}:/usr/bin:/bin",
            "HOME": self.home,
            "OPENBLAS_NUM_THREADS": 1,
            _MARK: folder,
        }
        (folder / "sshd_config").write_text(
            f"ListenAddress 127.0.0.1:{port}\nHostKey {folder}/host\nPidFile none\n"
            f"AuthorizedKeysFile {folder}/user.pub\nStrictModes no\nPasswordAuthentication no\n"
            f"UsePAM {'yes' if os.geteuid() == 0 else 'no'}\n"  # root's account may be locked
            "PermitUserRC no\n"
            f"SetEnv {' '.join(f'{name}={value}' for name, value in environment.items())}\n"
        )
        if os.geteuid() == 0:
            Path("/run/sshd").mkdir(0o755, exist_ok=True)  # as its service would
        sshd = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")
        line = [sshd, "-D", "-f", folder / "sshd_config", "-E", log := folder / "sshd.log"]
        stack.callback(stack.enter_context(subprocess.Popen(line)).terminate)
        stack.callback(kill_all, folder)
        wait_until(lambda: log.exists() and "Server listening" in log.read_text())
        self.options = ("--ssh", f"ssh -F {folder}/ssh_config")


def lab_on_air(stack, folder, scenario, computers=None):
    """Writes lab.yaml, whose radios are those of a new virtual air, which it returns."""
    air = stack.enter_context(closing(tddcal.VirtualAir(scenario)))
    devices = [air.device(radio) for radio in range(scenario.aps + scenario.ues)]
    placed = scenario.replace(
        devices=devices[: scenario.aps], ue_device=devices[scenario.aps :], computers=computers
    )
    tddcal.save_scenario(placed, folder / "lab.yaml")
    return air
