# SPDX-License-Identifier: GPL-3.0-or-later
"""A wideband network with a process for each AP, each UE and the tracker, on loopback."""

import json
import socket
import threading
from contextlib import ExitStack, suppress
from functools import partial

import numpy as np
import pytest
from grid_messages import report
from helpers import command, command_json, free_udp_ports, make_plan, noise, wait_until
from host_processes import Host, locked

import pmt
from gnuradio.tddcal.running.hosts.fronthaul import FronthaulCodec

LOOPBACK = "127.0.0.1"


class Flow:
    """Sends a file in numbered pieces, steadily in the radios' time, and notes what comes."""

    def __init__(self, stack, size, into, out_of, seconds):
        self.file, self._size = np.random.default_rng(into).bytes(size * 20_000), size
        self.sent, self.received, self.times = 0, {}, []
        self._into, self._seconds = (LOOPBACK, into), seconds
        self._socket = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
        self._socket.bind((LOOPBACK, out_of))
        self._socket.settimeout(0.02)
        self._open = True
        thread = threading.Thread(target=self._run)
        thread.start()
        stack.callback(thread.join)
        stack.callback(setattr, self, "_open", False)

    def piece(self, index):
        return self.file[index * self._size : (index + 1) * self._size]

    def _run(self):
        start = self._seconds()
        while self._open:
            while self.sent < 400 * (self._seconds() - start):
                self._socket.sendto(
                    self.sent.to_bytes(4, "big") + self.piece(self.sent), self._into
                )
                self.sent += 1
            with suppress(TimeoutError):
                data = self._socket.recv(2 * self._size)
                self.received[int.from_bytes(data[:4], "big")] = data[4:]
                self.times.append(self._seconds())


@pytest.mark.timeout(900)
@pytest.mark.parametrize(
    ("bandwidth", "aps", "modulation", "size"),
    [(5, 3, "qpsk-1/2", 50), pytest.param(10, 4, "qpsk-3/4", 500, marks=pytest.mark.soak)],
)
def test_files_reach_both_ues_also_while_an_ap_is_killed_and_started_again(
    tmp_path, bandwidth, aps, modulation, size
):
    command("keys", tmp_path)
    ports = free_udp_ports(6)  # into the downlinks, out of them, and into and out of one uplink
    with ExitStack() as stack:
        # The air waits for the APs but not for the tracker, which gets latency and priority.
        network = ("nr", "--aps", aps, "--bandwidth-mhz", bandwidth)
        network += ("--set", f"modulation={modulation}", "--set", "latency_slots=5")
        start = partial(Host, stack, network=network)
        air = start("air", "--speed", 0.3 / bandwidth, niceness=8)
        port = air.until(bool)["port"]
        tracker = start(
            *("tracker", "--bind", f"tcp://{LOOPBACK}:0", "--keys", tmp_path / "tracker.keys"),
            *("--udp-in", ports, "--udp-out", ports + 5),
        )
        joining = ("--connect", tracker.until(bool)["address"], "--keys", tmp_path / "ap.keys")
        radio = partial(start, "ap", "--air", port, *joining, "--index")
        hosts = [radio(ap) for ap in range(aps)]
        radio("ue0", "--udp-out", ports + 2, "--udp-in", ports + 4)
        radio("ue1", "--udp-out", ports + 3)

        def seconds():
            return air.statuses[-1]["seconds"]

        def all_serve(status):
            return len(status["serving_aps"]) == aps and status["served_ues"] == [0, 1]

        tracker.until(all_serve)
        flows = [
            Flow(stack, size, ports + into, ports + out_of, seconds)
            for into, out_of in [(0, 2), (1, 3), (4, 5)]
        ]
        wait_until(lambda: all(max(flow.received, default=0) > 120 for flow in flows))
        for flow in flows:
            assert len(set(range(120)) - set(flow.received)) <= 1
        status = hosts[0].statuses[-1]
        elements = 50 * 12 * {5: 11, 10: 24}[bandwidth]  # in a period, of 32 bits each
        assert status["fronthaul_down_bps"] == pytest.approx(400 * 32 * elements, rel=0.1)

        hosts[1].process.kill()
        tracker.until(lambda status: 1 not in status["serving_aps"])
        radio(1).until(locked)
        tracker.until(all_serve)
        goals = [flow.sent + 20 for flow in flows]
        wait_until(
            lambda: all(max(flow.received) > goal for flow, goal in zip(flows, goals, strict=True))
        )
    for flow in flows:
        assert all(data == flow.piece(index) for index, data in flow.received.items())
        assert np.diff(flow.times).max() < 1
        print(
            f"{len(flow.received)} of {max(flow.received) + 1}; {np.diff(flow.times).max():.3f} s"
        )


def test_a_frame_keeps_its_values_and_a_bad_one_is_refused():
    codec, channel = FronthaulCodec(make_plan("nr").scenario), 1e-3 * noise(2, 288)
    payload, header = codec.pack_report("uplink", report(7, 3, channel, 50 * noise(288)))
    kind, ap, message = codec.unpack(payload, header)
    found = pmt.to_python(message)
    assert (kind, ap, found["slot"]) == ("uplink", 3, 7)
    assert found["channel"] == pytest.approx(channel.ravel(), abs=2e-7)

    changes = [{"ap": 4}, {"slot": -1}, {"scales": [1, None, 1]}, {"lengths": [864]}, {"type": "x"}]
    bad = [(payload, json.dumps(json.loads(header) | each).encode()) for each in changes]
    other = FronthaulCodec(make_plan("nr", comb=2).scenario)
    for frames in [
        *bad,
        (payload[:-4], header),
        other.pack_report("uplink", report(7, 3, channel)),
    ]:
        with pytest.raises(ValueError, match=r"\w"):
            codec.unpack(*frames)


def test_a_wideband_recording_replays(tmp_path):
    flags = ("nr", "--aps", 2, "--bandwidth-mhz", 5, "--virtual", "--seconds", 0.2)
    live = command_json("radio", *flags, "--record", tmp_path / "recording")
    again = command_json("replay", tmp_path / "recording")
    assert again["locked_share"] > 0.5
    assert again["offset_hz"] == pytest.approx([ap["offset_hz"] for ap in live["aps"]], abs=5)
