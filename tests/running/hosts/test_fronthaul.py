# SPDX-License-Identifier: GPL-3.0-or-later
"""Each end of the fronthaul, against a peer that is written from the manual with NumPy."""

import json
import threading
from contextlib import ExitStack

import numpy as np
import pytest
import zmq
from grid_messages import report
from helpers import ROOT, make_plan, noise, tags_of, wait_until

import pmt
from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal import _native
from gnuradio.tddcal.running.hosts.fronthaul import (
    FronthaulCodec,
    wideband_ap_link,
    wideband_tracker_link,
)

BAND, PATIENCE_MS = 288, 60_000
DATA = ROOT / "tests/data"
STORED_GRID = np.tile([1, 0.5j, -0.25, -1j], BAND // 4)


class Bench:
    """A flowgraph for one end, and sockets for the other."""

    def __init__(self, stack, plan=None):
        self.stack, self.plan, self.top = stack, plan or make_plan("nr", aps=2), gr.top_block()
        self._codec, self._context = FronthaulCodec(self.plan.scenario), zmq.Context()
        stack.callback(self._context.destroy, 0)

    def socket(self, kind):
        made = self._context.socket(kind)
        made.rcvtimeo = PATIENCE_MS
        return made

    def start(self, link):
        self.stack.callback(link.stop)
        self.top.start()
        self.stack.callback(self.top.wait)
        self.stack.callback(self.top.stop)

    def frame(self, kind, vectors, **header):
        parts = [np.ravel(each).astype(np.complex64).view(np.float32) for each in vectors]
        scales = [float(np.abs(part).max(initial=1e-9)) / 32767 for part in parts]
        levels = np.concatenate([np.rint(p / s) for p, s in zip(parts, scales, strict=True)])
        header = {"lengths": [len(part) // 2 for part in parts], "scales": scales, **header}
        return [levels.astype("<i2").tobytes(), self._codec.encode(kind, header)]

    def estimates(self, channel=None, **header):
        channel = noise(2, BAND) if channel is None else channel
        usual = {"slot": 7, "noise": 1.0, "variance": 0.1, "tx": [], "chain_noise": []}
        return self.frame("estimates", [channel, [], []], **{**usual, **header})


@pytest.fixture
def bench():
    with ExitStack() as stack:
        yield Bench(stack)


def next_frame(socket):
    """Its vectors' values, its header, and its parts."""
    while not (header := json.loads((parts := socket.recv_multipart())[-1])).get("lengths"):
        pass
    lengths, payload = 2 * np.array(header["lengths"]), parts[-2]
    if header.get("format") == "blocks8":
        exponents = np.frombuffer(payload[lengths[0] :], np.uint8).repeat(48)[: lengths[0]]
        levels = np.frombuffer(payload[: lengths[0]], np.int8) * 2 ** (exponents / -8)
    else:
        levels = np.frombuffer(payload, "<i2")
    values = levels.astype(float) * np.repeat(header["scales"], lengths)
    return values.view(complex), header, parts[-2:]


def tracker_with_peers(bench, grid, port="estimates"):
    """It sends `grid` to all APs for ever."""
    link, box = wideband_tracker_link(bench.plan, "127.0.0.1:0", None), _native.mailbox(bench.plan)
    keys = {"tdd_slot": pmt.from_uint64(9), "tdd_grid_length": pmt.from_long(len(grid))}
    tags = [gr.python_to_tag([0, pmt.intern(key), value, pmt.PMT_F]) for key, value in keys.items()]
    for ap in range(bench.plan.aps):
        source = blocks.vector_source_c(grid, True, 1, tags)
        source.set_output_multiple(len(grid))
        bench.top.connect(source, (link.data, ap))
    bench.top.msg_connect(link.data, port, box, "in")
    bench.start(link)
    peers = [bench.socket(zmq.DEALER) for _ in range(2)]
    for peer in peers:
        peer.rcvhwm = 8
        peer.connect(link.address)
    return link, box, peers


def ap_with_peer(bench):
    """Returns AP 1's link, the sink of its downlink, and how to send to it."""
    tracker, sink = bench.socket(zmq.ROUTER), blocks.vector_sink_c()
    tracker.bind("tcp://127.0.0.1:0")
    link = wideband_ap_link(bench.plan, 1, tracker.last_endpoint.decode(), None)
    bench.top.connect(link.data, sink)
    identity = tracker.recv_multipart()[0]
    return link, sink, tracker, lambda frame: tracker.send_multipart([identity, *frame])


def test_only_an_ap_that_asks_gets_half_the_bits_and_they_keep_weak_blocks_clean(bench):
    grid = noise(40, 24) * np.logspace(0, -4, 40)[:, None]
    grid[7] = 0
    grid = grid.ravel()[:-12]  # so that the last block is short
    _, _, (old, new) = tracker_with_peers(bench, grid)
    old.send_multipart(bench.estimates(ap=0))
    new.send_multipart(bench.estimates(ap=1, reads="blocks8"))

    values, header, (plain, _) = next_frame(old)
    assert (header["type"], header["slot"], header["ap"]) == ("downlink", 9, 0)
    assert len(plain) == 4 * len(grid)
    assert values == pytest.approx(grid, abs=header["scales"][0])

    values, _, compact = next_frame(new)
    assert len(compact[0]) / len(plain) == pytest.approx(49 / 96, abs=1e-3)
    assert not values[grid == 0].any()
    sizes = np.logspace(0, -4, 40).repeat(24)[:-12]
    assert np.sum(np.abs((values - grid) / sizes) ** 2) < 10**-4.4 * np.sum(abs(grid / sizes) ** 2)

    with ExitStack() as stack:
        far = Bench(stack)
        link, sink, _, send = ap_with_peer(far)
        far.start(link)
        send(compact)
        wait_until(lambda: len(sink.data()) == len(grid))
        assert sink.data() == pytest.approx(values, rel=1e-5)


@pytest.fixture
def released_bench():
    with ExitStack() as stack:
        yield Bench(stack, make_plan(DATA / "scenario_v2_nr.yaml"))


def stored_frame(kind):
    """As release 0.1.0 packed it, for that scenario."""
    return [(DATA / f"fronthaul_v1/{kind}.{part}").read_bytes() for part in ("bin", "json")]


@pytest.mark.parametrize(("kind", "grid"), [("estimates", []), ("uplink", 3 * STORED_GRID)])
def test_the_tracker_takes_a_released_aps_frames(released_bench, kind, grid):
    link, box, (peer, _) = tracker_with_peers(released_bench, noise(BAND), kind)
    came = []
    peer.send_multipart(stored_frame(kind))
    wait_until(lambda: came.extend(box.take()) or came or link.last_fault)
    assert link.last_fault == ""
    (found,) = map(pmt.to_python, came)
    assert (found["slot"], found["ap"], found["variance"]) == (7, 1, 1e-3)
    assert found["channel"] == pytest.approx(np.outer([1, 2], STORED_GRID).ravel(), abs=1e-4)
    assert found["grid"] == pytest.approx(grid, abs=1e-4)


def test_an_ap_takes_a_released_trackers_downlink(released_bench):
    link, sink, _, send = ap_with_peer(released_bench)
    released_bench.start(link)
    send(stored_frame("downlink"))
    wait_until(lambda: len(sink.data()) == BAND or link.last_fault)
    assert link.last_fault == ""
    assert sink.data() == pytest.approx(STORED_GRID, abs=1e-4)
    assert tags_of(sink, "tdd_slot") == [(0, 9)]


def test_a_corrupt_frame_is_dropped_and_its_ap_is_named(bench):
    link, box, (good, bad) = tracker_with_peers(bench, noise(BAND))
    bad.send_multipart(whole := bench.estimates(ap=1))
    wait_until(box.take)
    changes = [{"ap": 0}, {"ap": 2}, {"slot": -1}, {"scales": [1, None, 1]}, {"lengths": [576]}]
    changes += [{"scales": [1e30] * 3}, {"lengths": [2**40, 0, 0]}, {"tx": [5]}, {"noise": "x"}]
    frames = [bench.estimates(**{"ap": 1, **each}) for each in changes]
    frames += [[whole[0][:-4], whole[1]], [whole[0], b"\xff"], [whole[0], b"[" * 100_000]]
    frames += [bench.estimates(noise(5), ap=1), [whole[0], whole[1].replace(b'k":"', b'k":"x')]]
    for count, frame in enumerate(frames, 1):
        bad.send_multipart(frame)
        wait_until(lambda count=count: link.dropped_messages() == count)
        assert link._status().last_fault.endswith("(from AP 1)")

    channel, came = 1e-3 * noise(2, BAND), []
    good.send_multipart(bench.estimates(channel, ap=0, frequency=-2e-3))
    wait_until(lambda: came.extend(box.take()) or came)
    (found,) = map(pmt.to_python, came)
    assert (found["ap"], found["slot"], found["frequency"]) == (0, 7, -2e-3)
    assert found["channel"] == pytest.approx(channel.ravel(), abs=2e-7)
    assert next_frame(good)[1]["ap"] == 0


def test_a_report_keeps_its_values_and_one_that_is_not_finite_is_named(bench):
    link, _, tracker, _ = ap_with_peer(bench)
    channel, grid = 1e-3 * noise(2, BAND), 50 * noise(BAND)
    source = _native.message_block("source", bench.plan)
    source.message_port_register_out(port := pmt.intern("uplink"))
    bench.top.msg_connect(source, "uplink", link.data, "uplink")
    bench.start(link)
    source.message_port_pub(port, report(6, 1, channel, np.full(BAND, np.nan)))
    source.message_port_pub(port, report(7, 1, channel, grid, frequency=-2e-3))
    values, header, _ = next_frame(tracker)
    assert [header[key] for key in ("type", "slot", "ap", "frequency")] == ["uplink", 7, 1, -2e-3]
    assert values[: channel.size] == pytest.approx(channel.ravel(), abs=2e-7)
    assert values[channel.size :] == pytest.approx(grid, abs=1e-2)
    wait_until(lambda: "not finite" in link.last_fault)


def test_after_a_stall_the_newest_grids_go_first(bench):
    link, sink, _, send = ap_with_peer(bench)
    kept = 2 * bench.plan.scenario.latency_slots + 1
    for slot in range(50):
        send(bench.frame("downlink", [np.full(BAND, slot)], slot=slot, ap=1))
    wait_until(lambda: link.dropped_messages() == 50 - kept)
    assert "stall" in link.last_fault
    bench.start(link)
    wait_until(lambda: len(sink.data()) == kept * BAND)
    assert [pmt.to_uint64(tag.value) for tag in sink.tags()] == list(range(50 - kept, 50))
    assert sink.data()[::BAND] == pytest.approx(range(50 - kept, 50), rel=1e-4)


def test_no_message_ends_a_links_thread_and_its_end_is_seen(bench, monkeypatch):
    link, _, _, send = ap_with_peer(bench)
    bench.stack.callback(link.stop)
    monkeypatch.setattr(link._codec, "decode", lambda _: 1 / 0)
    for count in (1, 2):
        send([link._codec.encode("plan", {})])
        wait_until(lambda count=count: link._status().dropped_messages == count)
    assert "division by zero" in link.last_fault

    printed = []
    monkeypatch.setattr(threading, "excepthook", printed.append)
    monkeypatch.setattr(link._codec, "encode", lambda *_: 1 / 0)
    wait_until(lambda: printed)
    with pytest.raises(tddcal.RunError, match="link between hosts has failed: ZeroDivision"):
        link._status()


def test_only_the_tracker_need_be_told_to_be_careful():
    usual, careful, fixed = (
        FronthaulCodec(make_plan("nr", modulation=each).scenario).network
        for each in ("auto", "careful", "qpsk-1/2")
    )
    assert usual == careful != fixed
