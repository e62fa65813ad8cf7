# SPDX-License-Identifier: GPL-3.0-or-later
"""The counts of a UE's link between hosts, on loopback."""

import socket
from contextlib import ExitStack

import pytest
from helpers import free_udp_ports
from host_processes import Lab

from gnuradio import tddcal

LOOPBACK = "127.0.0.1"


@pytest.mark.virtual
def test_the_counts_are_true_through_a_burst_a_dead_link_and_a_restart(tmp_path):
    port = free_udp_ports(2)
    with ExitStack() as stack:
        lab = Lab(stack, tmp_path, tddcal.load_scenario("nr", aps=2, ues=1, bandwidth_mhz=5))
        # The hosts' scenario expects other links and oscillators than there are.
        wrong = ("--set", "ue_snr_db=40", "--set", "s100=-125")
        tracker = lab.tracker("--udp-in", port, *wrong)
        ue, *_ = lab.ue(0, "--udp-out", port + 1), lab.radio(0, *wrong), lab.radio(1, *wrong)
        own = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        own.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
        own.bind((LOOPBACK, port + 1))
        own.settimeout(60)

        def counts(*names):
            return [tracker.status["ues"][0][f"{name}_packets"] for name in names]

        def send(count):
            """Returns the packets once none of them waits."""
            packets = [bytes([index]) * 500 for index in range(count)]
            offered = counts("offered")[0] + count
            for each in packets:
                own.sendto(each, (LOOPBACK, port))
                lab.run(0)  # so that it is read before the tracker's socket is full
            lab.run_until(lambda: counts("offered", "waiting") == [offered, 0], within=2)
            return packets

        assert send(200) == [own.recv(999) for _ in range(200)]
        assert counts("delivered", "dropped", "lost") == [200, 0, 0]
        assert ue.status["received_packets"] == 200
        here, there = (each["downlink"] for each in (tracker.status["ues"][0], ue.status))
        assert there["sinr_db"] == pytest.approx(here["sinr_db"], abs=3)

        lab.kill(ue)
        send(20)
        assert (tracker.status["ues"][0]["link_up"], counts("lost")) == (False, [20])

        ue = lab.ue(0, "--udp-out", port + 1)
        lab.run_until(lambda: ue.status["link_up"], within=1)
        assert send(5) == [own.recv(999) for _ in range(5)]
        assert counts("delivered", "lost") == [205, 20]
        assert (ue.status["received_packets"], ue.status["missed_packets"]) == (5, 0)
