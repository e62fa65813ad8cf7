# SPDX-License-Identifier: GPL-3.0-or-later
import random
from ipaddress import ip_address

import numpy as np
import pytest
from fuzzing import ROUNDS

from gnuradio.tddcal.running.hosts.ip_routes import Downward, IpRoutes, addresses_of


def header(source, destination):
    both = ip_address(source).packed + ip_address(destination).packed
    return (b"\x45" + bytes(11) if len(both) == 8 else b"\x60" + bytes(7)) + both


def sums_to_ones(data):
    return np.frombuffer(data, ">u2").sum() % 0xFFFF == 0


@pytest.mark.parametrize(("here", "there"), [("10.9.0.1", "10.9.0.7"), ("fd00::1", "fd00::7")])
def test_a_packet_waits_for_the_ue_that_answers_to_its_address(here, there):
    routes, head = IpRoutes(3), header(here, there)
    ue, probe = routes.downlink(head, "first", 0)
    assert (ue, addresses_of(probe)) == (None, addresses_of(head))
    pseudo = b"" if "." in here else probe[8:40] + probe[4:6] + bytes([0, 58])
    assert sums_to_ones(pseudo + probe[len(head) :])
    assert ":" in here or sums_to_ones(probe[:20])
    assert routes.downlink(head, "second", 0.5) == Downward()

    answer = header(there, here) + probe[len(head) :]
    assert routes.uplink(2, answer) == (False, ["first", "second"])
    assert routes.downlink(head, "third", 1) == Downward(ue=2)
    assert routes.uplink(1, header(there, here)) == (True, [])  # it has moved
    assert (routes.downlink(head, "fourth", 2), routes.unrouted) == (Downward(ue=1), 0)


def test_what_has_no_ue_is_counted():
    routes = IpRoutes(1)
    for head in (b"", b"text" * 10, header("10.0.0.1", "224.0.0.1"), header("::1", "ff02::2")):
        assert routes.downlink(head, None, 0) == Downward()
    assert (routes.uplink(0, b"\x45"), routes.unrouted) == ((False, []), 5)
    for index in range(5000):
        routes.downlink(header("10.0.0.1", f"10.0.1.{index % 70}"), None, 0)
    assert routes.unrouted == 5 + 5000 - 64 * 64
    routes.expire(11)
    assert routes.unrouted == 5 + 5000


def test_one_ue_cannot_crowd_out_anothers_address():
    routes, chance = IpRoutes(2), random.Random(1)
    routes.uplink(0, header("10.0.0.2", "10.0.0.1"))
    passed = [
        routes.uplink(1, chance.choice([b"\x45", b"\x60", b""]) + chance.randbytes(size % 64))[0]
        for size in range(20 * ROUNDS)
    ]
    assert 1024 < sum(passed) < len(passed)
    assert len(routes._owners) == 1 + 1024
    assert routes.downlink(header("10.0.0.1", "10.0.0.2"), None, 0).ue == 0
