# SPDX-License-Identifier: GPL-3.0-or-later
"""A wideband network with a process for each AP, each UE and the tracker, on loopback."""

import socket
from contextlib import ExitStack, suppress

import numpy as np
import pytest
from helpers import command_json, free_udp_ports
from host_processes import Lab

from gnuradio import tddcal

LOOPBACK = "127.0.0.1"
PERIOD_S, MOST_PERIODS_IN_TRANSIT = 2.5e-3, 40


class Flow:
    """Sends numbered datagrams into one port, and notes those that come out of another."""

    def __init__(self, stack, into, out_of):
        self.sent, self.received = [], set()
        self._into, self._random = (LOOPBACK, into), np.random.default_rng(into)
        self._socket = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self._socket.bind((LOOPBACK, out_of))
        self._socket.setblocking(False)

    def send(self):
        self.sent.append(len(self.sent).to_bytes(4, "big") + self._random.bytes(500))
        self._socket.sendto(self.sent[-1], self._into)

    def receive(self):
        with suppress(BlockingIOError):
            while True:
                data = self._socket.recv(2000)
                index = int.from_bytes(data[:4], "big")
                assert data == self.sent[index]
                self.received.add(index)


@pytest.mark.virtual
@pytest.mark.timeout(900)
def test_the_preset_carries_datagrams_also_while_an_ap_is_killed_and_started_again(tmp_path):
    ports = free_udp_ports(6)  # into the downlinks, out of them, and into and out of one uplink
    csi = tmp_path / "csi.npz"
    with ExitStack() as stack:
        flows = [Flow(stack, ports + a, ports + b) for a, b in [(0, 2), (1, 3), (4, 5)]]
        lab = Lab(stack, tmp_path, tddcal.load_scenario("nr"))
        tracker = lab.tracker("--udp-in", ports, "--udp-out", ports + 5, "--csi", csi)
        aps = [lab.radio(ap) for ap in range(4)]
        lab.radio("ue0", "--udp-out", ports + 2, "--udp-in", ports + 4)
        lab.radio("ue1", "--udp-out", ports + 3)

        def serve(*expected):
            status = tracker.status
            return (status["serving_aps"], status["served_ues"]) == (list(expected), [0, 1])

        def carry(count):
            """Sends one datagram of each flow in each period. Returns how many each lost."""
            wanted = set(range(len(flows[0].sent), len(flows[0].sent) + count))
            for period in range(count + MOST_PERIODS_IN_TRANSIT):
                for flow in flows if period < count else ():
                    flow.send()
                lab.run(PERIOD_S)
                for flow in flows:
                    flow.receive()
                if all(wanted <= flow.received for flow in flows):
                    break
            lab.look()
            return [len(wanted - flow.received) for flow in flows]

        def lateness():
            names = ("late_grids", "late_corrections", "late_bursts")
            return [[ap.status[name] for name in names] for ap in aps]

        lab.run_until(lambda: serve(0, 1, 2, 3), within=1, step=0.025)
        before = lateness()
        assert carry(20) == [0, 0, 0]
        assert lateness() == before
        lab.run(0.1)  # the rate is of that long
        lab.look()
        elements = 50 * 12 * 24  # in a period, of 16 bits each
        assert aps[0].status["fronthaul_down_bps"] == pytest.approx(
            16 * elements / PERIOD_S, rel=0.1
        )

        lab.kill(aps[1])
        assert carry(15) == [0, 0, 0]
        assert serve(0, 2, 3)
        aps[1] = lab.radio(1)
        lab.run_until(lambda: serve(0, 1, 2, 3), within=0.6, step=0.025)
        assert carry(5) == [0, 0, 0]

    with np.load(csi) as file:  # of a tracker that was killed
        without = (file["locked"] == [True, False, True, True]).all(axis=1)
        heard = np.abs(file["csi"]).sum(axis=(1, 3, 4)) > 0
        assert heard[file["locked"]].all()
        assert file["locked"].all(axis=1).sum() >= 20
        assert (without & ~heard[:, 1]).sum() >= 15


@pytest.mark.virtual
def test_a_wideband_recording_replays(tmp_path):
    flags = ("nr", "--aps", 2, "--bandwidth-mhz", 5, "--virtual", "--seconds", 0.3)
    live = command_json("radio", *flags, "--record", tmp_path / "recording")
    again = command_json("replay", tmp_path / "recording")
    assert again["locked_share"] > 0.5
    assert again["offset_hz"] == pytest.approx([ap["offset_hz"] for ap in live["aps"]], abs=5)
