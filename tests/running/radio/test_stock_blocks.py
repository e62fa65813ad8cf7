# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands call gr-uhd's blocks themselves. A flowgraph that connects them does as well."""

import os
from contextlib import closing

import pytest

from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal.blocks.streams import vector_size
from gnuradio.tddcal.running.load import ProcessorTimes
from gnuradio.tddcal.running.radio import stations
from gnuradio.tddcal.running.radio.network import RadioNetwork
from gnuradio.tddcal.running.radio.usrp import Usrp

pytestmark = pytest.mark.virtual


def connect_as_in_grc(radio, top, ends):
    for antenna in range(radio.antennas):
        top.connect((radio.source, antenna), (ends.receiver, ends.first_input + antenna))
        top.connect((ends.sender, antenna), (radio.sink, antenna))
    if ends.spare_output is not None:
        top.connect((ends.receiver, ends.spare_output), blocks.null_sink(gr.sizeof_gr_complex))
    top.msg_connect(radio.sink, "async_msgs", ends.sender, "async_msgs")
    top.msg_connect(ends.receiver, "command", radio.source, "command")


def run(scenario, seconds):
    """Returns the result, and whether any of gr-uhd's sources had a thread."""
    names = set()

    def note_threads(_):
        names.update(each.name for each in ProcessorTimes.of(os.getpid()).threads)

    with closing(tddcal.VirtualAir(scenario, held=True)) as air:
        result = RadioNetwork(scenario, air).run(seconds, note_threads)
    assert (result.totals.late_bursts, result.totals.underflows, result.never_locked_aps) == (
        0,
        0,
        [],
    )
    return result, any(name.startswith("usrp_source") for name in names)


@pytest.mark.parametrize(
    ("preset", "fields"),
    [("radio", {}), pytest.param("nr", {"bandwidth_mhz": 5, "aps": 2}, marks=pytest.mark.slow)],
)
def test_both_ways_of_streaming_give_the_same_lock(monkeypatch, preset, fields):
    scenario = tddcal.load_scenario(preset, **fields)
    driven, has_threads = run(scenario, 0.6)
    assert not has_threads
    monkeypatch.setattr(Usrp, "connect", connect_as_in_grc)
    monkeypatch.setattr(stations, "no_items", lambda width: blocks.null_source(vector_size(width)))
    stock, has_threads = run(scenario, 0.6)
    assert has_threads
    errors = [each.as_dict()["phase_error_rms_deg"] for each in (driven, stock)]
    assert errors[0] == pytest.approx(errors[1], abs=0.7)
    assert max(errors) < 6
