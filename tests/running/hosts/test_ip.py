# SPDX-License-Identifier: GPL-3.0-or-later
"""Stock tools over virtual radios, with each host's interface in a network namespace of its own."""

import json
import re
import socket
import struct
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import numpy as np
import pytest
from host_processes import Lab
from namespaces import NAMES, ip, make_namespaces, move_interfaces, socket_in, start_in

from gnuradio import tddcal

pytestmark = pytest.mark.virtual

TRACKER, *UES = NAMES
SLOT_S, PING_SLOTS = 2.5e-3, 13
MOST_ADDED_S = 0.02


@pytest.fixture
def cell(tmp_path):
    with ExitStack() as stack:
        make_namespaces(stack)
        lab = Lab(stack, tmp_path, tddcal.load_scenario("nr", aps=3, bandwidth_mhz=5))
        tracker = lab.tracker("--tun", TRACKER)
        for ap in range(3):
            lab.radio(ap)
        ues = [lab.ue(ue, "--tun", name) for ue, name in enumerate(UES)]
        made = SimpleNamespace(stack=stack, lab=lab, tracker=tracker, ues=ues)
        wait_for_links(made)
        move_interfaces()
        yield made


def wait_for_links(cell):
    cell.lab.run_until(lambda: all(ue["link_up"] for ue in cell.tracker.status["ues"]), within=3)


def ping_both(cell, sizes=(56, 56)):
    pings = [
        start_in(cell.stack, TRACKER, f"ping -c 10 -l 10 -W 200 -s {size} 10.77.0.{number}")
        for number, size in enumerate(sizes, 2)
    ]
    cell.lab.run_until(lambda: all(each.poll() is not None for each in pings), within=2)
    for each in pings:
        assert "10 received, 0% packet loss" in each.communicate()[0]


@pytest.mark.slow
def test_ping_reaches_each_ue_and_no_other_also_after_restarts(cell):
    ping_both(cell, (56, 1400))
    counts = cell.tracker.status["ues"]
    assert [each["lost_packets"] + each["dropped_packets"] for each in counts] == [0, 0]
    # UE 0 has had its own small pings, probes and multicast, but none of UE 1's large ones.
    shown = json.loads(ip(f"-n {UES[0]} -j -s link show {UES[0]}"))
    assert 840 <= shown[0]["stats64"]["rx"]["bytes"] < 840 + 1400

    cell.lab.kill(cell.tracker)
    cell.lab.kill(cell.ues[0])
    cell.tracker = cell.lab.tracker("--tun", TRACKER)
    ue = cell.lab.ue(0, "--tun", UES[0], "--tun-address", "10.77.0.2/24")
    wait_for_links(cell)
    for name in NAMES:
        ip(f"-n {name} link set {name} mtu 9000")
    ping_both(cell, (8972, 56))

    for name, host in ((UES[0], ue), (TRACKER, cell.tracker)):
        ip(f"-n {name} link delete {name}")
        while host.process.poll() is None:
            cell.lab.air.run_until(cell.lab.air.seconds() + 0.01, 0.1)
        assert host.error() == f"tddcal: --tun: the interface {name} has been deleted"


def round_trips(cell, seconds):
    """Of pings to both UEs, in the radios' time; infinite for one that is not answered."""
    own = socket_in(cell.stack, TRACKER, socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6)
    own.setblocking(False)
    slots, times = round(seconds / SLOT_S), {}
    for slot in range(slots + 100):
        if slot < slots and slot % PING_SLOTS == 0:
            for number in (2, 3):
                times[number, slot] = np.inf
                own.sendto(
                    struct.pack("!BBHHH56x", 128, 0, 0, number, slot), (f"fd77::{number}", 0)
                )
        cell.lab.run(SLOT_S)
        with suppress(BlockingIOError):
            while True:
                kind, number, sent = struct.unpack_from("!B3xHH", own.recv(999))
                if kind == 129 and (number, sent) in times:
                    times[number, sent] = (slot + 1 - sent) * SLOT_S
    own.close()
    found = np.array(list(times.values()))
    shown = np.round(1e3 * np.array([found.mean(), np.median(found), found.max()]), 1)
    print(f"{len(found)} pings; mean, median and most: {shown} ms")
    return found


def start_iperf3(cell, options):
    for number, name in enumerate(UES, 2):
        start_in(cell.stack, name, "iperf3 --server --one-off --forceflush").stdout.readline()
        line = f"iperf3 --client 10.77.0.{number} --time 1500 --interval 0 {options}"
        start_in(cell.stack, TRACKER, line)


def tcp_bytes(cell):
    """Of the downlinks and of the uplinks."""
    shown = [start_in(cell.stack, name, "ss --tcp --info").communicate()[0] for name in NAMES]
    up, *down = (sum(map(int, re.findall(r"bytes_received:(\d+)", each))) for each in shown)
    return np.array([sum(down), up])


def link_bytes(cell):
    """The same for all that the links have delivered, with IP's and TCP's headers."""
    shown = [json.loads(ip(f"-n {name} -j -s link show {name}"))[0] for name in NAMES]
    up, *down = (each["stats64"]["rx"]["bytes"] for each in shown)
    return np.array([sum(down), up])


def rates(cell, seconds, *counters):
    """In bit/s, and the pings' round trips meanwhile."""
    before, began = [count(cell) for count in counters], cell.lab.air.seconds()
    pings = round_trips(cell, seconds)
    passed = np.array([count(cell) for count in counters]) - before
    return 8 * passed / (cell.lab.air.seconds() - began), pings


def flood(cell):
    """UDP in both directions of both UEs, which heeds no loss. Returns what sends some more."""
    ways = [(TRACKER, 2), (TRACKER, 3), *((name, 1) for name in UES)]
    senders = [(socket_in(cell.stack, name), f"10.77.0.{number}") for name, number in ways]
    for name in NAMES:  # or each would be answered
        socket_in(cell.stack, name).bind(("", 9))

    def send():
        for index, (own, address) in enumerate(senders):
            for _ in range(8 if index < 2 else 3):  # in each slot: about twice what fits
                own.sendto(bytes(1472), (address, 9))

    return send


@pytest.mark.soak
@pytest.mark.timeout(1800)
def test_pings_stay_quick_beside_a_flood_and_beside_tcp_which_keeps_the_goodput(cell, monkeypatch):
    ping_both(cell)
    round_trips(cell, 0.1)  # until the addresses are known
    idle = round_trips(cell, 0.5)

    with monkeypatch.context() as patched:
        send, run = flood(cell), cell.lab.run
        patched.setattr(cell.lab, "run", lambda seconds: (send(), run(seconds)))
        round_trips(cell, 0.5)  # until the queues are full, and the MCS has settled
        (goodput,), beside_flood = rates(cell, 1.5, link_bytes)
    cell.lab.look()
    assert all(ue["dropped_packets"] > 1000 for ue in cell.tracker.status["ues"])
    ends = (*cell.tracker.status["ues"], *(ue.status for ue in cell.ues))
    assert all(end["waiting_packets"] > 500 for end in ends)
    cell.lab.run_until(
        lambda: not any(ue.status["waiting_packets"] for ue in cell.ues), within=6, step=0.3
    )

    # BBR would probe by the wall clock, which the virtual radios lag.
    start_iperf3(cell, "--bidir --congestion cubic")
    cell.lab.run(1.5)
    (tcp, carried), beside_tcp = rates(cell, 3, tcp_bytes, link_bytes)
    print(f"Mbit/s down and up: flood {goodput / 1e6}, TCP {tcp / 1e6} in {carried / 1e6}")
    assert beside_flood.mean() - idle.mean() < MOST_ADDED_S
    assert beside_tcp.mean() - idle.mean() < MOST_ADDED_S
    assert tcp.sum() > 0.9 * goodput.sum()
