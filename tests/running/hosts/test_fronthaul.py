# SPDX-License-Identifier: GPL-3.0-or-later
"""Each end of the fronthaul, against a peer that is written from the manual with NumPy."""

import threading
from contextlib import ExitStack

import msgpack
import numpy as np
import pytest
import zmq
from grid_messages import report
from helpers import make_plan, noise, wait_until
from ip_cells import Gate

import pmt
from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal import _native
from gnuradio.tddcal.blocks.messages import REPORT_COLUMNS, to_pmt
from gnuradio.tddcal.running.hosts import links
from gnuradio.tddcal.running.hosts.agreement import Agreement
from gnuradio.tddcal.running.hosts.fronthaul import wideband_ap_link, wideband_tracker_link

BAND, PATIENCE_MS = 288, 60_000
VECTORS = ("channel", "grid", "chains")


class Bench:
    """A flowgraph for one end, and sockets for the other."""

    def __init__(self, stack, plan=None):
        self.stack, self.plan, self.top = stack, plan or make_plan("nr", aps=2), gr.top_block()
        self._network, self._context = Agreement(self.plan).digest, zmq.Context()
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

    def header(self, kind, **fields):
        return msgpack.packb({"type": kind, "network": self._network, **fields})

    def downlink(self, level, **header):
        """A symbol whose elements are all that whole number."""
        levels = np.tile(np.int8([level, 0]), BAND).tobytes() + bytes(BAND // 24)
        return [self.header("downlink", grid_length=BAND, grid_scale=1.0, **header), levels]

    def estimates(self, channel=None, **header):
        parts = np.ravel(noise(2, BAND) if channel is None else channel).view(np.float32)
        scale = float(np.abs(parts).max()) / 32767
        usual = {"slot": 7, "noise": 1.0, "variance": 0.1, "tx": b"", "chain_noise": b""}
        usual |= {f"{name}_length": 0 for name in VECTORS} | {"channel_length": len(parts) // 2}
        usual |= {f"{name}_scale": scale for name in VECTORS}
        levels = np.rint(parts / scale).astype("<i2").tobytes()
        return [self.header("estimates", **usual | header), levels]


@pytest.fixture
def bench():
    with ExitStack() as stack:
        yield Bench(stack)


def next_frame(socket):
    """Its vectors' values, its header, and its parts."""
    while len(parts := socket.recv_multipart()[socket.type == zmq.ROUTER :]) < 2:
        pass
    header = msgpack.unpackb(parts[-2])
    names, payload = ["grid"] if header["type"] == "downlink" else VECTORS, parts[-1]
    lengths = [2 * header[f"{name}_length"] for name in names]
    if header["type"] == "downlink":
        exponents = np.frombuffer(payload[lengths[0] :], np.uint8).repeat(48)[: lengths[0]]
        levels = np.frombuffer(payload[: lengths[0]], np.int8) * 2 ** (exponents / -8)
    else:
        levels = np.frombuffer(payload, "<i2")
    values = levels.astype(float) * np.repeat([header[f"{name}_scale"] for name in names], lengths)
    return values.view(complex), header, parts[-2:]


def tracker_with_peers(bench, grid):
    """It sends `grid` to all APs for ever."""
    link, box = wideband_tracker_link(bench.plan, "127.0.0.1:0", None), _native.mailbox(bench.plan)
    keys = {"tdd_slot": pmt.from_uint64(9), "tdd_grid_length": pmt.from_long(len(grid))}
    tags = [gr.python_to_tag([0, pmt.intern(key), value, pmt.PMT_F]) for key, value in keys.items()]
    for ap in range(bench.plan.aps):
        source = blocks.vector_source_c(grid, True, 1, tags)
        source.set_output_multiple(len(grid))
        bench.top.connect(source, (link.data, ap))
    bench.top.msg_connect(link.data, "estimates", box, "in")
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
    link = wideband_ap_link(bench.plan, 1, "a radio", tracker.last_endpoint.decode(), None)
    bench.top.connect(link.data, sink)
    identity = tracker.recv_multipart()[0]
    return link, sink, tracker, lambda frame: tracker.send_multipart([identity, *frame])


def test_the_downlink_takes_two_bytes_an_element_and_keeps_weak_blocks_clean(bench):
    grid = noise(40, 24) * np.logspace(0, -4, 40)[:, None]
    grid[7] = 0
    grid = grid.ravel()[:-12]  # so that the last block is short
    _, _, (_, peer) = tracker_with_peers(bench, grid)
    peer.send_multipart(bench.estimates(ap=1))

    values, header, compact = next_frame(peer)
    assert (header["type"], header["slot"], header["ap"]) == ("downlink", 9, 1)
    assert len(compact[1]) / len(grid) == pytest.approx(49 / 24, abs=1e-3)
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


def test_a_report_is_passed_on_though_the_other_aps_never_come(bench):
    _, box, peers = tracker_with_peers(bench, noise(BAND))
    came = []
    for count, (slot, ap) in enumerate([(7, 0), (7, 1), (8, 0), (9, 1), (9, 0), (10, 1)], 1):
        peers[ap].send_multipart(bench.estimates(ap=ap, slot=slot))
        wait_until(lambda count=count: came.extend(box.take()) or len(came) == count)
        assert (slot, ap) == tuple(pmt.to_python(came[-1])[key] for key in ("slot", "ap"))


def grid_from_a_precoder(is_tapped):
    """AP 1's, as it crosses the link, and how many items the precoder has put out."""
    with ExitStack() as stack:
        bench = Bench(stack)
        link = wideband_tracker_link(bench.plan, "127.0.0.1:0", None)
        precoder = _native.joint_precoder(bench.plan, mute_unlocked=False)
        for index in range(2):
            data = blocks.vector_source_c(np.exp(1j * np.arange(BAND) ** (2 + index)), True)
            bench.top.connect(data, (precoder, index))
            bench.top.connect((precoder, index), (link.data, index))
        if is_tapped:
            bench.top.connect(precoder, blocks.null_sink(gr.sizeof_gr_complex))
        bench.top.msg_connect(link.data, "estimates", precoder, "estimates")
        bench.start(link)
        peers = [bench.socket(zmq.DEALER) for _ in range(2)]
        for ap, peer in enumerate(peers):
            peer.connect(link.address)
            peer.send_multipart(bench.estimates(30 * noise(2, 2, BAND)[ap], ap=ap))
        values, header, _ = next_frame(peers[1])
        bench.top.stop()
        bench.top.wait()
        return values[:BAND], header["slot"], precoder.nitems_written(0)


def test_a_precoder_sends_its_grids_itself_unless_they_have_another_reader():
    (direct, slot, put_out), tapped = grid_from_a_precoder(False), grid_from_a_precoder(True)
    assert put_out == 0 < tapped[2]
    assert slot == tapped[1]
    assert np.all(direct != 0)
    assert direct == pytest.approx(tapped[0], abs=0.02)


def test_a_corrupt_frame_is_dropped_and_its_ap_is_named(bench):
    link, box, (good, bad) = tracker_with_peers(bench, noise(BAND))
    bad.send_multipart(whole := bench.estimates(ap=1))
    wait_until(box.take)
    changes = [{"ap": 2}, {"slot": -1}, {"grid_scale": None}, {"channel_length": 288}]
    changes += [{"channel_scale": 1e30}, {"grid_length": 2**40}, {"tx": b"\5\0\0\0"}]
    changes += [{"noise": "x"}, {"network": "x"}]
    frames = [bench.estimates(**{"ap": 1, **each}) for each in changes]
    frames += [[whole[0], whole[1][:-4]], [b"\xff", whole[1]], [b"\x91" * 100_000, whole[1]]]
    frames += [bench.estimates(noise(5), ap=1)]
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
    bad.send_multipart(bench.estimates(ap=0))
    wait_until(lambda: link.last_fault == "another host is AP 0 (from AP 1)")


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


def test_measurements_go_with_the_next_frame_or_alone_once_frames_cease(bench):
    link, _, tracker, _ = ap_with_peer(bench)
    source = _native.message_block("source", bench.plan)
    for port, block in (("uplink", link.data), ("measurements", link)):
        source.message_port_register_out(pmt.intern(port))
        bench.top.msg_connect(source, port, block, port)
    bench.start(link)
    for slot, has_frame in ((6, True), (7, True), (8, False)):
        if has_frame:
            frame = report(slot, 1, noise(2, BAND), noise(BAND))
            source.message_port_pub(pmt.intern("uplink"), frame)
        measured = {"slot": slot, "rx": 1, "tx": []} | dict.fromkeys(REPORT_COLUMNS, ())
        source.message_port_pub(pmt.intern("measurements"), to_pmt(measured))
    came = []
    while len(came) < 4:
        _, *parts = tracker.recv_multipart()
        headers = [msgpack.unpackb(each) for each in parts[:-1] or parts]
        if "slot" in headers[0]:
            came.append([(each["type"], each["slot"]) for each in headers])
    assert came == [
        [("uplink", 6)],
        [("measurements", 6), ("uplink", 7)],
        [("measurements", 7)],
        [("measurements", 8)],
    ]


def test_grids_that_find_the_stream_full_follow_in_order_once_it_has_room(bench):
    link, _, _, send = ap_with_peer(bench)
    sink, has_room = blocks.vector_sink_c(), threading.Event()
    gate = Gate(has_room.is_set)
    bench.gate = gate  # a flowgraph does not keep a Python block alive
    bench.top.connect(link.data, gate, sink)
    bench.start(link)
    slot = 0
    while not link.dropped_messages():
        taken = link.data.bytes_taken()
        send(bench.downlink(slot % 100, slot=slot, ap=1))
        wait_until(lambda taken=taken: link.data.bytes_taken() > taken)
        slot += 1
    has_room.set()
    wait_until(lambda: sink.tags() and pmt.to_uint64(sink.tags()[-1].value) == slot - 1)
    wait_until(lambda: len(sink.data()) == (slot - link.dropped_messages()) * BAND)
    slots = np.array([pmt.to_uint64(tag.value) for tag in sink.tags()])
    assert np.all(np.diff(slots) > 0)
    assert sink.data() == pytest.approx((slots % 100).repeat(BAND), rel=1e-4)


def test_after_a_stall_the_newest_grids_go_first(bench):
    link, sink, _, send = ap_with_peer(bench)
    kept = 2 * bench.plan.scenario.latency_slots + 1
    for slot in range(50):
        send(bench.downlink(slot, slot=slot, ap=1))
    wait_until(lambda: link.dropped_messages() == 50 - kept)
    assert "stall" in link.last_fault
    bench.start(link)
    wait_until(lambda: len(sink.data()) == kept * BAND)
    assert [pmt.to_uint64(tag.value) for tag in sink.tags()] == list(range(50 - kept, 50))
    assert sink.data()[::BAND] == pytest.approx(range(50 - kept, 50), rel=1e-4)


def test_no_message_ends_a_links_thread_and_its_end_is_seen(bench, monkeypatch):
    link, _, _, send = ap_with_peer(bench)
    bench.stack.callback(link.stop)
    monkeypatch.setattr(links, "decode", lambda _: 1 / 0)
    for count in (1, 2):
        send([bench.header("plan")])
        wait_until(lambda count=count: link._status().dropped_messages == count)
    assert "division by zero" in link.last_fault

    printed = []
    monkeypatch.setattr(threading, "excepthook", printed.append)
    monkeypatch.setattr(links, "encode", lambda *_: 1 / 0)
    wait_until(lambda: printed)
    with pytest.raises(tddcal.RunError, match="link between hosts has failed: ZeroDivision"):
        link._status()
