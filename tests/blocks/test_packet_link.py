# SPDX-License-Identifier: GPL-3.0-or-later
"""Links over a simulated network. The protocol's own tests are in cpp/qa_links.cc."""

import numpy as np
import pytest
from helpers import make_plan, post

import pmt
from gnuradio import gr, tddcal
from gnuradio.tddcal import _native
from gnuradio.tddcal.blocks.hier_block import release
from gnuradio.tddcal.files.key_folder import add_ue, revoke_ue

SMALL = {"bandwidth_mhz": 5, "aps": 2, "world": "ideal", "sync": "shared"}


def run(plan, slots, packets=(), **options):
    """Both ends of each link send the packets. Returns each end's status, and what it got."""
    top, network = gr.top_block(), tddcal.wideband_network(plan, slots, uplink=True)
    ends, boxes = [], []
    for ue in range(plan.ues):
        central, far = (tddcal.packet_link(plan, ue, at_ue, **options) for at_ue in (False, True))
        top.connect(central, (network, ue), far, (network, plan.ues + ue), central)
        for end in (central, far):
            ends.append(end)
            boxes.append(_native.mailbox(plan))
            top.msg_connect(end, "pdus", boxes[-1], "in")
            for each in packets:
                post(end._end, "pdus", pmt.cons(pmt.PMT_NIL, pmt.to_pmt(each)))
    top.run()
    release(network, *ends)
    got = [[pmt.to_python(pmt.cdr(pdu)).tolist() for pdu in box.take()] for box in boxes]
    return [end.status() for end in ends], got


@pytest.mark.parametrize("fields", [{}, {"precoder": "in-turn"}, {"latency_slots": 4}])
def test_packets_cross_the_air_both_ways_and_bad_ones_are_refused(fields):
    good = [np.random.default_rng(size).integers(256, size=size, dtype="u1") for size in (1, 900)]
    bad = [np.zeros(9001, "u1"), np.zeros(0, "u1"), "text"]
    statuses, got = run(make_plan("nr", **SMALL | fields), 80, [*bad, *good])
    assert got == [[each.tolist() for each in good]] * 4
    for status in statuses:
        assert (status.up, status.offered, status.refused, status.delivered) == (True, 5, 3, 2)
        assert status.delivered_bytes == status.received_bytes == 901


def test_the_ue_takes_the_central_nodes_modulation_and_the_rate_is_what_arrives():
    plan = make_plan("nr", **SMALL, ue_snr_db=30)
    statuses, _ = run(plan, 70, modulation="16qam-1/2", fill_bytes=500, warmup_slots=40)
    for status, way in zip(statuses, ["uplink", "downlink"] * 2, strict=True):
        assert {status.downlink.modulation, status.uplink.modulation} == {"16qam-1/2"}
        goodput = 8 * status.received_bytes / (status.slots * 2.5e-3)
        assert goodput == pytest.approx(getattr(status, way).rate_bps, rel=0.07)
        assert status.delivered_bytes == 500 * status.delivered


def test_a_simulation_stores_no_keys_and_uses_those_that_it_is_given(key_folder, tmp_path):
    plan = make_plan("nr", **SMALL, ues=1)
    add_ue(tmp_path, 0)
    revoke_ue(tmp_path, 0)
    for keys, state in ((None, "attached"), (tmp_path, "revoked")):
        statuses, _ = run(plan, 50, fill_bytes=100, keys=keys)
        assert {(end.attachment, end.received > 0) for end in statuses} == {(state, not keys)}
    assert not key_folder.exists()


def test_a_near_ue_turns_its_power_down_until_it_is_heard_at_about_30_db():
    powers = {}
    for snr_db in (20, 45):
        plan = make_plan("nr", **SMALL, ues=1, ue_snr_db=snr_db, ue_power_mw=200)
        (central, ue), _ = run(plan, 70, fill_bytes=500)
        assert central.ue_power_db == ue.ue_power_db
        powers[snr_db] = ue.ue_power_db
    assert powers == {20: 0, 45: pytest.approx(-15, abs=4)}
    assert central.uplink.sinr_db == pytest.approx(33, abs=4)


@pytest.mark.parametrize(
    "bad", [{"ue": 2}, {"modulation": "8psk"}, {"queue_packets": 0}, {"fill_bytes": 9001}]
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))}: "):
        tddcal.packet_link(make_plan("nr", **SMALL), **{"ue": 0, "at_ue": False} | bad)
