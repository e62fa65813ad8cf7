# SPDX-License-Identifier: GPL-3.0-or-later
"""Stock tools over virtual radios, with each host's interface in a network namespace of its own."""

import json
import os
import re
import subprocess
from contextlib import ExitStack
from functools import partial

import pytest
from helpers import wait_until
from host_processes import Host

from gnuradio import tddcal
from gnuradio.tddcal.running.hosts.tun import tun_interface

NAMES = [f"tdd{os.getpid()}{host}" for host in "cab"]  # of the interfaces and their namespaces


def ip(line):
    subprocess.run(["ip", *line.split()], check=True, capture_output=True)


def start_in(stack, name, line):
    command = ["ip", "netns", "exec", name, *line.split()]
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
    stack.callback(process.kill)
    return process


@pytest.fixture
def cell():
    """Gives an ExitStack, and the hosts of the air and the tracker."""
    with ExitStack() as stack:
        try:
            for name in NAMES:
                ip(f"netns add {name}")
                stack.callback(ip, f"netns delete {name}")
        except subprocess.CalledProcessError:
            pytest.skip("network namespaces need root")
        start = partial(Host, stack, network=("nr", "--aps", 3, "--bandwidth-mhz", 5))
        air = start("air")
        tracker = start("tracker", "--bind", "tcp://127.0.0.1:0", "--tun", NAMES[0])
        joining = ("--air", air.until(bool)["port"], "--connect", tracker.until(bool)["address"])
        for ap in range(3):
            start("ap", *joining, "--index", ap)
        ues = [start("ap", *joining, "--index", f"ue{k}", "--tun", NAMES[1 + k]) for k in range(2)]
        for each in ues:
            each.until(lambda status: status.get("link_up"))
        for number, name in enumerate(NAMES, 1):
            ip(f"link set {name} netns {name}")
            ip(f"-n {name} address add 10.77.0.{number}/24 dev {name}")
            ip(f"-n {name} link set {name} up")
        yield stack, air, tracker


@pytest.mark.virtual
def test_ping_reaches_each_ue_and_no_other(cell):
    stack, _, tracker = cell
    pings = [
        start_in(stack, NAMES[0], f"ping -c 10 -i 0.2 -W 200 -s {size} 10.77.0.{number}")
        for number, size in ((2, 56), (3, 1400))
    ]
    for each in pings:
        assert "10 received, 0% packet loss" in each.communicate()[0]
    counts = tracker.until(bool)["ues"]
    assert [each["lost_packets"] + each["dropped_packets"] for each in counts] == [0, 0]
    # UE 0 has had its own small pings and the probes, but none of UE 1's large ones.
    shown = start_in(stack, NAMES[1], f"ip -j -s link show {NAMES[1]}").communicate()[0]
    assert 840 <= json.loads(shown)[0]["stats64"]["rx"]["bytes"] < 840 + 1400


@pytest.mark.soak
@pytest.mark.virtual
@pytest.mark.timeout(1800)
def test_tcp_fills_both_downlinks(cell):
    stack, air, tracker = cell
    for number, name in enumerate(NAMES[1:], 2):
        server = start_in(stack, name, "iperf3 --server --one-off --forceflush")
        server.stdout.readline()
        start_in(stack, NAMES[0], f"iperf3 --client 10.77.0.{number} --time 1500 --interval 0")

    def received_at(seconds):
        """The radios' time, TCP's payload at each UE, and the sum of the links' rates."""
        rates = []
        wait_until(
            lambda: rates.append(
                sum(ue["downlink"]["rate_bps"] for ue in tracker.statuses[-1]["ues"])
            )
            or air.statuses[-1]["seconds"] > seconds,
            900,
        )
        shown = [start_in(stack, name, "ss --tcp --info").communicate()[0] for name in NAMES[1:]]
        payload = sum(map(int, re.findall(r"bytes_received:(\d+)", "".join(shown))))
        return air.statuses[-1]["seconds"], payload, sum(rates) / len(rates)

    start, before, _ = received_at(air.statuses[-1]["seconds"] + 0.8)
    end, after, rate = received_at(start + 0.5)
    print(f"TCP: {8e-6 * (after - before) / (end - start):.1f} of {rate / 1e6:.1f} Mbit/s")
    assert 8 * (after - before) / (end - start) > 0.7 * rate


@pytest.mark.parametrize("name", ["", "a" * 16, "a/b", "tun%d"])
def test_a_bad_name_is_refused(name):
    with pytest.raises(tddcal.InputError, match=r"^--tun: .* is not a name"):
        tun_interface(name)
