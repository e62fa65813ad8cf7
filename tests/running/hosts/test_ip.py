# SPDX-License-Identifier: GPL-3.0-or-later
"""Stock tools over virtual radios, with each host's interface in a network namespace of its own."""

import json
from contextlib import ExitStack

import pytest
from ip_cells import HostsWithIp
from namespaces import NAMES, ip, make_namespaces, start_in

pytestmark = pytest.mark.virtual

TRACKER, *UES = NAMES


@pytest.fixture
def cell(tmp_path):
    with ExitStack() as stack:
        make_namespaces(stack)
        yield HostsWithIp(stack, tmp_path)


def ping_both(cell, sizes=(56, 56)):
    """With ECN, since ten jumbo answers queue for long enough that CoDel would drop one."""
    pings = [
        start_in(cell.stack, TRACKER, f"ping -Q 2 -c 10 -l 10 -W 200 -s {size} 10.77.0.{number}")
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
    cell.wait_for_links()
    for name in NAMES:
        ip(f"-n {name} link set {name} mtu 9000")
    ping_both(cell, (8972, 56))

    for name, host in ((UES[0], ue), (TRACKER, cell.tracker)):
        ip(f"-n {name} link delete {name}")
        while host.process.poll() is None:
            cell.lab.air.run_until(cell.lab.air.seconds() + 0.01, 0.1)
        assert host.error() == f"tddcal: --tun: the interface {name} has been deleted"
