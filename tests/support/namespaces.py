# SPDX-License-Identifier: GPL-3.0-or-later
"""A network namespace for the tracker and each of two UEs, and an interface of the same name."""

import os
import socket
import subprocess

import pytest

from gnuradio.tddcal.running.hosts.tun import _within

NAMES = [f"tdd{os.getpid()}{host}" for host in "cab"]


def ip(line, check=True):
    return subprocess.run(["ip", *line.split()], check=check, capture_output=True, text=True).stdout


def make_namespaces(stack):
    try:
        for name in NAMES:
            ip(f"netns add {name}")
            stack.callback(ip, f"netns delete {name}")
            stack.callback(ip, f"link delete {name}", check=False)  # if it was never moved
    except subprocess.CalledProcessError:
        pytest.skip("network namespaces need root")


def move_interfaces():
    """As the manual does. Host k gets 10.77.0.k and fd77::k, from 1 on."""
    for number, name in enumerate(NAMES, 1):
        ip(f"link set {name} netns {name}")
        for address in (f"10.77.0.{number}/24", f"fd77::{number}/64"):
            ip(f"-n {name} address add {address} dev {name}")
        ip(f"-n {name} link set {name} up")


def inside(name, function):
    return _within(os.open(f"/run/netns/{name}", os.O_RDONLY), function)


def start_in(stack, name, line):
    command = ["ip", "netns", "exec", name, *line.split()]
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
    stack.callback(process.kill)
    return process


def socket_in(stack, name, family=socket.AF_INET, kind=socket.SOCK_DGRAM, protocol=0):
    return stack.enter_context(inside(name, lambda: socket.socket(family, kind, protocol)))
