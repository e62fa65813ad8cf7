# SPDX-License-Identifier: GPL-3.0-or-later
import socket
from contextlib import closing

import pytest
from helpers import free_udp_ports, make_plan, wait_until

from gnuradio import gr, tddcal
from gnuradio.tddcal import _native
from gnuradio.tddcal.running.hosts.packets import Grids, HostLinks, PacketPorts
from gnuradio.tddcal.running.hosts.udp import udp_source

PLAN = make_plan("nr", bandwidth_mhz=5)


@pytest.mark.parametrize(("buffer", "overflows"), [(2**22, False), (10_000, True)])
def test_a_burst_of_datagrams_arrives_or_is_counted(buffer, overflows):
    port, top, box = free_udp_ports(1), gr.top_block(), _native.mailbox(PLAN)
    with (
        closing(udp_source(PLAN, port, buffer)) as source,
        socket.socket(type=socket.SOCK_DGRAM) as s,
    ):
        top.msg_connect(source, "pdus", box, "in")
        for index in range(200):
            s.sendto(bytes([index]) * 500, ("127.0.0.1", port))
        top.start()
        got = []
        wait_until(lambda: got.extend(box.take()) or len(got) + source.overflows() == 200)
        top.stop()
        top.wait()
        assert (source.overflows() > 0) == overflows
    assert [_native.pdu_head(pdu, 9000) for pdu in got] == [
        bytes([index]) * 500 for index in range(len(got))
    ]


@pytest.mark.parametrize(
    ("ports", "complaint"),
    [
        ((6000, 6001), "^--udp-out: must be at least 2 from --udp-in"),
        ((6001, 6000), "^--udp-out: must be at least 2 from --udp-in"),
    ],
)
def test_ports_that_would_lead_one_ues_uplink_to_another_are_refused(ports, complaint):
    grids = dict.fromkeys(range(2), Grids(None, None))
    with pytest.raises(tddcal.InputError, match=complaint):
        HostLinks(gr.top_block(), PLAN, False, PacketPorts(*ports), grids)


def test_an_address_needs_an_interface():
    ports = PacketPorts(tun_addresses=("10.0.0.1/24",))
    with pytest.raises(tddcal.InputError, match="^--tun-address: needs --tun"):
        HostLinks(gr.top_block(), PLAN, True, ports, {0: Grids(None, None)})


def test_a_port_that_is_taken_or_impossible_is_named():
    port = free_udp_ports(1)
    with closing(udp_source(PLAN, port)):
        for bad in (port, 70000):
            with pytest.raises(tddcal.InputError, match=f"^--udp-in: .*port {bad}"):
                udp_source(PLAN, bad)
