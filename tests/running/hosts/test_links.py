# SPDX-License-Identifier: GPL-3.0-or-later
"""The counts of a UE's link between hosts, on loopback."""

import socket
from contextlib import ExitStack
from functools import partial

import pytest
from helpers import free_udp_ports
from host_processes import Host

LOOPBACK = "127.0.0.1"


@pytest.mark.virtual
def test_the_counts_are_true_through_a_burst_a_dead_link_and_a_restart():
    port = free_udp_ports(2)
    with ExitStack() as stack:
        start = partial(Host, stack, network=("nr", "--aps", 2, "--ues", 1, "--bandwidth-mhz", 5))
        air = start("air")
        # The tracker's scenario expects other links and oscillators than there are.
        told = ("--set", "ue_snr_db=40", "--set", "s100=-125")
        tracker = start("tracker", "--bind", f"tcp://{LOOPBACK}:0", "--udp-in", port, *told)
        joining = ("--air", air.until(bool)["port"], "--connect", tracker.until(bool)["address"])
        radio = partial(start, "ap", *joining, "--index")
        ue, *_ = radio("ue0", "--udp-out", port + 1), radio(0), radio(1)
        own = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        own.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
        own.bind((LOOPBACK, port + 1))
        own.settimeout(120)

        def send(count):
            packets = [bytes([index]) * 500 for index in range(count)]
            for each in packets:
                own.sendto(each, (LOOPBACK, port))
            return packets

        def settled(offered):
            def is_done(status):
                counts = status["ues"][0]
                return (counts["offered_packets"], counts["waiting_packets"]) == (offered, 0)

            return tracker.until(is_done)["ues"][0]

        assert send(200) == [own.recv(999) for _ in range(200)]
        counts, far = settled(200), ue.until(lambda status: status["received_packets"] == 200)
        assert counts["delivered_packets"] == 200
        assert far["downlink"]["sinr_db"] == pytest.approx(counts["downlink"]["sinr_db"], abs=3)

        ue.process.kill()
        tracker.until(lambda status: not status["ues"][0]["link_up"])
        send(20)
        assert settled(220)["lost_packets"] == 20

        ue = radio("ue0", "--udp-out", port + 1)
        tracker.until(lambda status: status["ues"][0]["link_up"])
        assert send(5) == [own.recv(999) for _ in range(5)]
        counts, far = settled(225), ue.until(lambda status: status.get("received_packets") == 5)
        assert (counts["delivered_packets"], counts["lost_packets"]) == (205, 20)
        assert far["lost_packets"] + far["missed_packets"] == 0
