# SPDX-License-Identifier: GPL-3.0-or-later
"""Pings beside the kernel's TCP, and beside a flood, in the radios' time."""

import json
import re
import socket
import struct
from contextlib import ExitStack, contextmanager, suppress

import numpy as np
import pytest
from ip_cells import SLOT_S, HostsWithIp, SimulationWithIp
from namespaces import NAMES, ip, make_namespaces, socket_in, start_in

TRACKER, *UES = NAMES
PING_INTERVAL_S, PING_PATIENCE_S, MOST_ADDED_S = 0.0325, 0.25, 0.02
# The air changes, so both loads are measured in the same seconds of two runs.
SETTLED_S, MEASURED_S = 3, 3
ECHO = struct.Struct("!B3xHH56x")  # ICMPv6, whose checksum the kernel makes


@contextmanager
def new_cell(kind, folder):
    with ExitStack() as stack:
        make_namespaces(stack)
        cell = HostsWithIp(stack, folder) if kind == "hosts" else SimulationWithIp(stack)
        round_trips(cell, 0.1)  # until the addresses are known
        yield cell


def round_trips(cell, seconds, each_step=lambda passed: None):
    """Of pings to both UEs. All must be answered."""
    own = socket_in(cell.stack, TRACKER, socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6)
    own.setblocking(False)
    began = now = cell.seconds()
    pending, times, rounds = {}, [], 0
    while pending or now < began + seconds:
        if began + rounds * PING_INTERVAL_S <= now < began + seconds:
            rounds += 1
            for number in (2, 3):
                pending[number, rounds] = now
                own.sendto(ECHO.pack(128, number, rounds), (f"fd77::{number}", 0))
        cell.run(SLOT_S)
        before, now = now, cell.seconds()
        each_step(now - before)
        with suppress(BlockingIOError):
            while True:
                kind, *name = ECHO.unpack(own.recv(ECHO.size).ljust(ECHO.size))
                if kind == 129:
                    times.append(now - pending.pop(tuple(name)))
        assert now < began + seconds + PING_PATIENCE_S, pending
    own.close()
    return np.array(times)


def flood(cell):
    """UDP in both directions of both UEs, at about twice what fits. Returns what sends more."""
    ways = [(TRACKER, 2, 2000), (TRACKER, 3, 2000), *((name, 1, 400) for name in UES)]
    sockets = [socket_in(cell.stack, name) for name, _, _ in ways]
    for name in NAMES:  # or each would be answered
        socket_in(cell.stack, name).bind(("", 9))

    def send(seconds):
        for own, (_, number, per_second) in zip(sockets, ways, strict=True):
            for _ in range(round(per_second * seconds)):
                own.sendto(bytes(1472), (f"10.77.0.{number}", 9))

    return send


def start_iperf3(cell):
    for number, name in enumerate(UES, 2):
        start_in(cell.stack, name, "iperf3 --server --one-off --forceflush").stdout.readline()
        # BBR would probe by the wall clock, which the radios lag.
        options = "--bidir --congestion cubic --time 1500 --interval 0"
        start_in(cell.stack, TRACKER, f"iperf3 --client 10.77.0.{number} {options}")


def tcp_bytes(cell, name):
    shown = start_in(cell.stack, name, "ss --tcp --info").communicate()[0]
    return sum(map(int, re.findall(r"bytes_received:(\d+)", shown)))


def ip_bytes(cell, name):
    return json.loads(ip(f"-n {name} -j -s link show {name}"))[0]["stats64"]["rx"]["bytes"]


def under_load(cell, count, *each_step):
    """The mean round trip, and the goodput."""
    round_trips(cell, SETTLED_S - cell.seconds(), *each_step)
    before = np.array([(count(cell, name), cell.seconds()) for name in NAMES])
    times = round_trips(cell, MEASURED_S, *each_step)
    passed = np.array([(count(cell, name), cell.seconds()) for name in NAMES]) - before
    rates = 8e-6 * passed[:, 0] / passed[:, 1]
    shown = np.round(1e3 * np.array([times.mean(), np.median(times), times.max()]), 1)
    print(f"{len(times)} pings; mean, median, most: {shown} ms; {rates.round(2)} Mbit/s")
    return times.mean(), rates.sum()


@pytest.mark.timeout(1800)
@pytest.mark.parametrize(
    "kind",
    [
        pytest.param("simulation", marks=pytest.mark.slow),
        pytest.param("hosts", marks=[pytest.mark.soak, pytest.mark.virtual]),
    ],
)
def test_pings_stay_quick_beside_a_flood_and_beside_tcp_which_keeps_the_goodput(kind, tmp_path):
    with new_cell(kind, tmp_path / "flood") as cell:
        idle = round_trips(cell, 0.4).mean()
        beside_flood, goodput = under_load(cell, ip_bytes, flood(cell))
        assert min(cell.waiting()) > 100
    with new_cell(kind, tmp_path / "tcp") as cell:
        start_iperf3(cell)
        beside_tcp, tcp = under_load(cell, tcp_bytes)
    print(f"An idle ping takes {1e3 * idle:.1f} ms, and TCP keeps {tcp / goodput:.1%}")
    assert beside_flood - idle < MOST_ADDED_S
    assert beside_tcp - idle < MOST_ADDED_S
    assert tcp > 0.9 * goodput
