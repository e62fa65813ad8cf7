# SPDX-License-Identifier: GPL-3.0-or-later
"""Coherent streams and channel data across a step of gain, which may rotate by any angle."""

import numpy as np
import pytest
from coherence import TONE_HZ, listen, lockstep_network, worst_pair_deg
from helpers import make_plan, tags_of
from rays import surge, with_paths

from gnuradio import blocks, gr
from gnuradio.tddcal.blocks.hier_block import release
from gnuradio.tddcal.running.csi import CsiOutput, CsiRecorder

HARSH = {"rx_gain_runs": None, "rx_gain_phase_deg": 180, "rx_gain_error_db": 1.5}


def watched(network):
    sinks = [blocks.vector_sink_c() for _ in network.aps]
    for ap, sink in enumerate(sinks):
        network.connect((network.air, ap), sink)
    return sinks


def level_change_db(after, before):
    """The most, of any AP."""
    powers = [
        np.mean(np.abs(each) ** 2, axis=(0, *range(2, each.ndim))) for each in (after, before)
    ]
    return np.abs(10 * np.log10(powers[0] / powers[1])).max()


@pytest.mark.parametrize(
    ("stepping", "most_deg"), [([0], 5), ([1], 5), ([0, 1], 5), ([0, 1, 2], 15)], ids=str
)
def test_streams_keep_their_phase_and_scale(tmp_path, stepping, most_deg):
    def rays(ap, _):
        return surge(62 if ap in stepping else 0, 0.45, 0.9)

    world = with_paths(tmp_path, "b210", rays, ues=1, spurs=[[TONE_HZ, 10]], **HARSH)
    plan, sinks = make_plan("radio", world=world, aps=3, sync="air"), []
    meter = listen(plan, 900, lambda network, _: sinks.extend(watched(network)))
    assert [ap for ap in range(3) if tags_of(sinks[ap], "tdd_gain_step")] == stepping
    before, after = meter.tone[200:350], meter.tone[650:]
    assert [meter.said(ap, "tdd_phase_epoch") for ap in range(3)] == [[(0, 0)]] * 3
    assert worst_pair_deg(after, before) < most_deg
    assert level_change_db(after, before) < 0.3


def test_channel_data_keeps_its_phase_and_scale(tmp_path):
    def rays(ap, ue):
        """UE 1 comes near AP 1 too suddenly for its power control."""
        return [(10, 0), *(surge(75, 0.42, 0.75) if ap == ue == 1 else [])]

    plan = make_plan(
        "nr", world=with_paths(tmp_path, "b210", rays, **HARSH), aps=3, bandwidth_mhz=5
    )
    network = lockstep_network(top := gr.top_block(), plan, 280)
    sinks = watched(network)
    CsiRecorder(network, plan, CsiOutput(tmp_path / "csi.npz"), True).connect(
        network.central, *network.aps
    )
    top.run()
    release(network)
    assert [bool(tags_of(sink, "tdd_gain_step")) for sink in sinks] == [False, True, False]
    with np.load(tmp_path / "csi.npz") as file:
        csi, locked = file["csi"][:, 0, :, 0], file["locked"].all(axis=1)
        assert not file["epochs"].any()
        gains_db, slots = file["rx_gains_db"], file["slots"]
    steps = [slot for _, slot in tags_of(sinks[1], "tdd_gain_step")]
    assert slots[1:][np.diff(gains_db[:, 1]) != 0].tolist() == steps
    assert gains_db[:, 1].min() < gains_db[0, 1]
    assert (gains_db[:, [0, 2]] == gains_db[0, 1]).all()
    before = csi[100:140]
    assert locked[100:140].all()
    assert locked[-40:].all()
    assert worst_pair_deg(csi[190:][locked[190:]], before) < 4
    assert level_change_db(csi[-40:], before) < 0.3
