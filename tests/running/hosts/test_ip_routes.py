# SPDX-License-Identifier: GPL-3.0-or-later
"""The routes alone. test_tun.py has them between kernels."""

import random
from ipaddress import ip_address, ip_interface, ip_network

import pytest
from fuzzing import ROUNDS

from gnuradio.tddcal.running.hosts.ip_packets import (
    addresses_of,
    fragments,
    is_probe,
    probe,
    probe_answer,
    too_big,
)
from gnuradio.tddcal.running.hosts.ip_routes import IpRoutes, Member

HERE, THERE = "10.9.0.1", "10.9.0.7"


def packet(source, destination, label=b""):
    both = ip_address(source).packed + ip_address(destination).packed
    return (b"\x45" + bytes(11) if len(both) == 8 else b"\x60" + bytes(7)) + both + label


def answer(source, destination):
    return probe_answer(addresses_of(packet(source, destination)))


class Cell:
    def __init__(self):
        self._sent, self.members = [], [Member(True)] * 3
        self.own = [ip_interface(f"{HERE}/24")]
        self.routes = IpRoutes(3, lambda ue, data: self._sent.append((ue, data)))
        self.at(0)

    def at(self, now):
        self.routes.update(now, self.members, self.own)

    def sent(self):
        """Since the last call: the UE, and "?" for a probe or else the packet's last byte."""
        sent, self._sent = self._sent, []
        return " ".join(
            f"{ue}{'?' if is_probe(data, addresses_of(data)) else chr(data[-1])}"
            for ue, data in sent
        )


@pytest.fixture
def cell():
    return Cell()


@pytest.mark.parametrize(("here", "there"), [(HERE, THERE), ("fd00::1", "fd00::7")])
def test_a_packet_waits_for_the_ue_that_answers_to_its_address(cell, here, there):
    for label in (b"a", b"b"):
        cell.routes.downlink(packet(here, there, label))
    assert cell.sent() == "0? 1? 2?"
    assert not cell.routes.uplink(0, probe(addresses_of(packet(here, there))))  # it forwards
    assert not cell.routes.uplink(2, answer(there, here))
    cell.routes.downlink(packet(here, there, b"c"))
    assert (cell.sent(), cell.routes.unrouted, cell.routes.spoofed) == ("2a 2b 2c", 0, [0, 0, 0])


def test_an_owner_that_answers_keeps_its_address_however_long_another_claims_it(cell):
    assert cell.routes.uplink(1, packet(THERE, HERE))
    for second in range(1, 20):
        cell.at(5 * second)
        assert not cell.routes.uplink(0, packet(THERE, "224.0.0.1"))
        cell.routes.downlink(packet(HERE, THERE, b"a"))
        cell.routes.uplink(1, answer(THERE, HERE))
        assert cell.sent() == "1? 1a"
    assert cell.routes.spoofed == [19, 0, 0]


def test_the_trackers_address_and_a_groups_are_no_ues(cell):
    for source in (HERE, "10.9.0.255", "224.0.0.1"):
        assert not cell.routes.uplink(2, packet(source, THERE))
    assert cell.routes.spoofed == [0, 0, 3]
    assert all(cell.routes.uplink(ue, packet("0.0.0.0", "255.255.255.255")) for ue in (0, 1))


def test_an_address_moves_with_its_packets_once_its_owner_has_not_answered(cell):
    cell.routes.uplink(1, packet(THERE, HERE))
    cell.at(10)
    cell.routes.downlink(packet(HERE, THERE, b"a"))
    cell.at(10.6)
    assert not cell.routes.uplink(2, packet(THERE, HERE))
    assert cell.sent() == "1a 1? 1?"
    cell.at(11.2)
    cell.routes.uplink(2, answer(THERE, HERE))
    cell.routes.downlink(packet(HERE, THERE, b"b"))
    assert cell.sent() == "0? 1? 2? 2a 2b"


def test_the_address_of_a_ue_that_has_gone_is_free_but_not_after_a_short_fade(cell):
    cell.routes.uplink(1, packet(THERE, HERE))
    cell.routes.uplink(1, packet("10.9.0.8", HERE))
    cell.members[1] = Member(False)
    cell.at(0.5)
    assert not cell.routes.uplink(0, packet("10.9.0.8", HERE))
    cell.at(1.1)
    assert cell.routes.uplink(0, packet(THERE, HERE))


def test_a_pinned_subnet_never_moves(cell):
    cell.routes.uplink(0, packet("10.5.1.1", HERE))
    cell.members[1] = Member(False, [ip_network("10.5.0.0/16"), ip_network("fd00::/64")])
    cell.at(100)
    for there, here in [("10.5.1.1", HERE), ("fd00::9", "fd01::1")]:
        assert not cell.routes.uplink(0, packet(there, here))
        assert cell.routes.uplink(1, packet(there, here))
        cell.routes.downlink(packet(here, there, b"a"))
    assert (cell.sent(), cell.routes.spoofed) == ("1a 1a", [2, 0, 0])


def test_a_groups_packets_reach_all_other_ues_that_are_present(cell):
    cell.members[2] = Member(False)
    cell.routes.downlink(packet(HERE, "10.8.0.255", b"a"))
    cell.own.append(ip_interface("10.8.0.1/24"))  # which it learns a moment late
    cell.at(0)
    assert cell.sent() == "0? 1? 2? 0a 1a"
    assert cell.routes.uplink(0, packet("fe80::2", "ff02::fb", b"b"))
    assert not cell.routes.uplink(1, packet("fe80::3", "fe80::2", b"c"))
    assert cell.sent() == "1b 0c"


def test_what_has_no_ue_is_counted(cell):
    routes = cell.routes
    for each in (b"", b"text" * 10, packet(HERE, "0.0.0.0")):
        routes.downlink(each)
    assert (routes.uplink(0, b"\x45"), routes.unrouted, cell.sent()) == (False, 4, "")
    for index in range(5000):
        routes.downlink(packet(HERE, f"10.0.1.{index % 70}"))
    assert routes.unrouted == 4 + 5000 - 64 * 64
    cell.at(4)
    assert routes.unrouted == 4 + 5000


def test_random_packets_of_one_ue_cannot_crowd_out_anothers_address(cell):
    routes, chance, passed = cell.routes, random.Random(1), 0
    routes.uplink(0, packet(THERE, HERE))
    for size in range(20 * ROUNDS):
        data = chance.choice([b"\x45", b"\x60", b""]) + chance.randbytes(size % 64)
        passed += routes.uplink(1, data)
        routes.downlink(data)
        cell.at(size / 100)
    assert 1024 < passed < 20 * ROUNDS
    assert len(routes._leases) == 1 + 1024
    cell.sent()
    routes.downlink(packet(HERE, THERE, b"a"))
    assert cell.sent().startswith("0a")


def test_random_long_packets_are_cut_up_whole_or_answered():
    chance, cut = random.Random(2), 0
    for _ in range(ROUNDS):
        data = bytes([chance.randrange(0x40, 0x70)]) + chance.randbytes(
            chance.randrange(9000, 30000)
        )
        if pieces := fragments(data, 9000):
            header, cut = max(20, data[0] % 16 * 4), cut + 1
            assert b"".join(each[header:] for each in pieces) == data[header:]
            assert max(map(len, pieces)) <= 9000
        elif error := too_big(data, 9000):
            assert addresses_of(error) == addresses_of(data).swapped()
            assert len(error) in (576, 1280)
    assert 0 < cut < ROUNDS
