# SPDX-License-Identifier: GPL-3.0-or-later
"""Reaching the scenario's computers through the user's own ssh."""

import re
import shlex
import shutil
import socket
import subprocess
import sys
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from ..._native import version
from ...errors import InputError, RunError, excerpt
from ..hosts.keys import DEFAULT_ADDRESS, checked_address, is_loopback
from .job import EVERY_ADDRESS, other_release
from .lifeline import STARTING_SECONDS

# No terminal, prompt, agent or forwarding; and a dead path is given up after 9 s.
_SSH_OPTIONS = (
    "-T -a -x -o BatchMode=yes -o ClearAllForwardings=yes -o ConnectTimeout=10"
    " -o ServerAliveInterval=3 -o ServerAliveCountMax=3"
).split()
# It ends with the thread that starts it. Otherwise it would wait for a host that is stopped.
_MORTAL = ("setpriv", "--pdeathsig", "TERM")
_SSH_FAILED = 255
_MOST_AT_ONCE = 8  # an sshd turns some away from 10 on, and all may pass one jump host
_LONGEST_CAUSE = 500  # characters


def own_command() -> list[str]:
    return [sys.executable, str(Path(sys.argv[0]).absolute())]


def printable(said: bytes) -> str:
    """Of what another process has written."""
    return "".join(filter(str.isprintable, said.decode(errors="replace")))[:_LONGEST_CAUSE].strip()


class Ssh(NamedTuple):
    command: str = "ssh"
    tddcal: str = "tddcal"  # for the shell at the other end

    def line(self, computer: str, remote: str) -> list[str]:
        try:
            program, *words = shlex.split(self.command)
        except ValueError:
            raise InputError(f"--ssh: {excerpt(self.command)} is not a command") from None
        if not shutil.which(program):
            raise InputError(f"--ssh: there is no {excerpt(program)}; install openssh-client")
        return [*_MORTAL, program, *words, *_SSH_OPTIONS, "--", computer, remote]

    def host_line(self, computer: str | None, name: str) -> list[str]:
        """`name` is only for `ps` to show."""
        label = name.lower().replace(" ", "")
        if computer:
            return self.line(computer, f"{self.tddcal} host {label}")
        return [*own_command(), "host", label]


class Greeting(NamedTuple):
    release: str = ""
    our_address: str = ""  # as that computer sees it
    unreachable: str | None = None  # why, with the remedy


def _greet(ssh: Ssh, computer: str) -> Greeting:
    line = ssh.line(computer, f'echo "from $SSH_CONNECTION" && {ssh.tddcal} --version')
    try:
        done = subprocess.run(line, input=b"", capture_output=True, timeout=STARTING_SECONDS)
    except subprocess.TimeoutExpired:
        return Greeting(unreachable=f"{computer} has not answered in {STARTING_SECONDS} s")
    said = printable((done.stderr.strip().splitlines() or [b"it gives no cause"])[-1]).rstrip(".")
    if done.returncode == _SSH_FAILED:
        remedy = f"`{ssh.command} {computer} true` must work with no prompt"
        return Greeting(unreachable=f"{computer} cannot be reached ({said}); {remedy}")
    # A login script may print too.
    found = re.search(rb"^from ([\w.:%]+) .*^gr-tddcal (\S+)$", done.stdout, re.M | re.S)
    if not found:
        raise InputError(
            f"computers: {computer} cannot run `{ssh.tddcal}` ({said}); install gr-tddcal there,"
            " or say how to run it with --remote-tddcal"
        )
    return Greeting(printable(found[2]), found[1].decode())


def greet(ssh: Ssh, computers: Collection[str]) -> dict[str, Greeting]:
    """Refuses another release, and a lab of which no computer answers."""
    with ThreadPoolExecutor(_MOST_AT_ONCE) as pool:
        found = dict(zip(computers, pool.map(lambda x: _greet(ssh, x), computers), strict=True))
    others = [
        other_release(computer, each.release, version)
        for computer, each in found.items()
        if not each.unreachable and each.release != version
    ]
    if others:
        raise InputError(f"computers: {'; '.join(others)}; install the same one on all")
    if found and all(each.unreachable for each in found.values()):
        raise RunError(next(iter(found.values())).unreachable)
    return found


def free_port(address: str) -> int:
    with socket.create_server((address, 0)) as server:
        return int(server.getsockname()[1])


def tracker_address(greetings: Collection[Greeting], bind: str | None) -> tuple[str, int]:
    """Where it must listen for these computers, and no more widely. Beyond loopback the port is
    always the same, for firewalls."""
    seen = {each.our_address for each in greetings} or {"127.0.0.1"}
    if bind:
        host, port = checked_address(bind, True).removeprefix("tcp://").split(":")
        host = EVERY_ADDRESS if host == "*" else host
        seen = {host}
    else:
        host = next(iter(seen)) if len(seen) == 1 and "" not in seen else EVERY_ADDRESS
        port = "0" if is_loopback(host) else DEFAULT_ADDRESS.rpartition(":")[2]
    for address in seen - {""}:
        try:
            free_port(address)
        except OSError:
            cause = f"--bind: {address}" if bind else f"computers: see this one as {address}, which"
            raise InputError(
                f"{cause} is not an IPv4 address of this computer; give --bind one that the APs'"
                " computers can reach"
            ) from None
    host = socket.gethostbyname(host)
    return host, int(port) or free_port(host)
