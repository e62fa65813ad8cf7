# SPDX-License-Identifier: GPL-3.0-or-later
"""Stock tools over virtual radios, with each host's interface in a network namespace of its own."""

import json
import os
import re
import subprocess
from contextlib import ExitStack

import pytest
from helpers import wait_until
from host_processes import Lab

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
def cell(tmp_path):
    """Gives an ExitStack, the lab, and the tracker's host."""
    with ExitStack() as stack:
        try:
            for name in NAMES:
                ip(f"netns add {name}")
                stack.callback(ip, f"netns delete {name}")
        except subprocess.CalledProcessError:
            pytest.skip("network namespaces need root")
        lab = Lab(stack, tmp_path, tddcal.load_scenario("nr", aps=3, bandwidth_mhz=5))
        tracker = lab.tracker("--tun", NAMES[0])
        for ap in range(3):
            lab.radio(ap)
        ues = [lab.ue(ue, "--tun", NAMES[1 + ue]) for ue in range(2)]
        lab.run_until(lambda: all(each.status["link_up"] for each in ues), within=2)
        for number, name in enumerate(NAMES, 1):
            ip(f"link set {name} netns {name}")
            ip(f"-n {name} address add 10.77.0.{number}/24 dev {name}")
            ip(f"-n {name} link set {name} up")
        yield stack, lab, tracker


@pytest.mark.virtual
@pytest.mark.slow
def test_ping_reaches_each_ue_and_no_other(cell):
    stack, lab, tracker = cell
    pings = [
        start_in(stack, NAMES[0], f"ping -c 10 -l 10 -W 200 -s {size} 10.77.0.{number}")
        for number, size in ((2, 56), (3, 1400))
    ]
    # Pings wait for a probe's answer by the wall's clock, so both must be sent before the air runs.
    wait_until(lambda: min(each["offered_packets"] for each in tracker.status["ues"]) >= 2)
    lab.run_until(lambda: all(each.poll() is not None for each in pings), within=2)
    for each in pings:
        assert "10 received, 0% packet loss" in each.communicate()[0]
    counts = tracker.status["ues"]
    assert [each["lost_packets"] + each["dropped_packets"] for each in counts] == [0, 0]
    # UE 0 has had its own small pings and the probes, but none of UE 1's large ones.
    shown = start_in(stack, NAMES[1], f"ip -j -s link show {NAMES[1]}").communicate()[0]
    assert 840 <= json.loads(shown)[0]["stats64"]["rx"]["bytes"] < 840 + 1400


@pytest.mark.soak
@pytest.mark.virtual
@pytest.mark.timeout(1800)
def test_tcp_fills_both_downlinks(cell):
    stack, lab, tracker = cell
    for number, name in enumerate(NAMES[1:], 2):
        server = start_in(stack, name, "iperf3 --server --one-off --forceflush")
        server.stdout.readline()
        # BBR would probe by the wall clock, which the virtual radios lag.
        options = "--congestion cubic --time 1500 --interval 0"
        start_in(stack, NAMES[0], f"iperf3 --client 10.77.0.{number} {options}")

    def payload():
        shown = [start_in(stack, name, "ss --tcp --info").communicate()[0] for name in NAMES[1:]]
        return sum(map(int, re.findall(r"bytes_received:(\d+)", "".join(shown))))

    lab.run(0.8)
    before, rates = payload(), []
    for _ in range(50):
        lab.run(0.01)
        rates.append(sum(ue["downlink"]["rate_bps"] for ue in tracker.status["ues"]))
    goodput, rate = 8 * (payload() - before) / 0.5, sum(rates) / len(rates)
    print(f"TCP: {goodput / 1e6:.1f} of {rate / 1e6:.1f} Mbit/s")
    assert goodput > 0.7 * rate


@pytest.mark.parametrize("name", ["", "a" * 16, "a/b", "tun%d"])
def test_a_bad_name_is_refused(name):
    with pytest.raises(tddcal.InputError, match=r"^--tun: .* is not a name"):
        tun_interface(name)
