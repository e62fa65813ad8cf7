# SPDX-License-Identifier: GPL-3.0-or-later
"""The habits of each USRP's driver, seen through the stock gr-uhd blocks."""

import numpy as np
import pytest
from helpers import noise, source_of, wait_until
from usrp_bench import RATE, UsrpBench

import pmt
from gnuradio import gr, tddcal
from gnuradio.tddcal.world.drop import draw_drop
from gnuradio.tddcal.world.front_ends import draw_front_ends

pytestmark = pytest.mark.virtual

N310 = {"uhd_type": "n3xx", "master_clocks_hz": [125e6, 122.88e6, 153.6e6]}


def event_of(report):
    return str(pmt.nth(0, pmt.dict_ref(pmt.cdr(report), pmt.intern("event_code"), pmt.PMT_NIL)))


def test_a_burst_is_acknowledged_as_late_as_the_world_says():
    with UsrpBench({"ack_delay_s": 0.2}) as bench:
        bench.listen()
        start = bench.air.seconds()
        _, reports = bench.send_late(np.full(100, 0.5), -1000)
        bench.air.run_until(start + 0.2)
        assert reports.take() == []
        bench.air.run_until(start + 0.23)
        assert [event_of(each) for each in wait_until(reports.take)] == ["burst_ack"]


def test_a_lost_packet_is_reported_and_never_on_the_air():
    with UsrpBench({"lost_packet_share": 1}) as bench:
        time, reports = bench.send_late(np.full(100, 0.5), -RATE // 4)
        assert np.abs(bench.heard(time, 100)).max() < 0.01
        assert [event_of(each) for each in wait_until(reports.take)] == ["seq_error"]


@pytest.mark.parametrize(
    ("world", "address", "room"),
    [
        ({"tx_buffer_samples": 3000}, "", 3000),
        ({"uhd_type": "b200"}, "", 16 * 500),
        ({"uhd_type": "b200"}, "num_send_frames=32", 32 * 500),
    ],
)
def test_sending_blocks_while_the_radios_buffer_is_full(world, address, room):
    with UsrpBench(world | {"packet_samples": 500}, address=address) as bench:
        time, top, sink = bench.now() + 1000, gr.top_block(), bench.sinks[0]
        sink.set_max_noutput_items(500)
        top.connect(source_of(np.full((20_000, 1), 0.5), bench.burst_tags(0, time, 20_000)), sink)
        top.start()
        try:
            wait_until(lambda: sink.nitems_read(0) >= room)
            hold_at = bench.air.seconds() + 0.005  # before the burst starts
            bench.air.run_until(hold_at)
            assert sink.nitems_read(0) == room
        finally:
            bench.let_run()
            top.wait()
        assert sink.nitems_read(0) == 20_000


def test_only_the_address_gives_an_x310_another_master_clock():
    with UsrpBench("x310", sample_rate=7.68e6) as bench:
        source = bench.sources[0]
        source.set_clock_rate(184.32e6)
        assert (source.get_clock_rate(), source.get_samp_rate()) == (200e6, 200e6 / 26)
    with UsrpBench("x310", sample_rate=7.68e6, address="master_clock_rate=184.32e6") as bench:
        assert bench.sources[0].get_samp_rate() == 7.68e6


@pytest.mark.parametrize(("clock", "decimation"), [("125e6", 1250), ("153.6e6", 1536)])
def test_an_even_decimation_is_flat(clock, decimation):
    with UsrpBench(N310, address=f"master_clock_rate={clock}") as bench:
        assert bench.sources[0].get_clock_rate() == decimation * RATE
        assert gains_db(bench) == pytest.approx(0, abs=0.2)


def gains_db(bench):
    """At 0.1, 0.2 and 0.3 of the sample rate, against the middle of the band."""
    period = np.fft.ifft(np.exp(1j * np.angle(noise(40)))) * 1.5
    gains = np.abs(np.fft.fft(bench.echo(np.tile(period, 4))[80:120]) / np.fft.fft(period))
    return 20 * np.log10(gains[[4, 8, 12]] / gains[0])


def test_an_odd_decimation_droops_at_both_ends_as_a_cic_filter_does():
    with UsrpBench(N310 | {"master_clocks_hz": [125 * RATE]}) as bench:
        four_stages_db = 4 * 20 * np.log10(np.sinc([0.1, 0.2, 0.3]))
        assert gains_db(bench) / 2 == pytest.approx(four_stages_db, abs=0.5)


def test_an_n310_lists_gps_time_with_no_fix_and_with_one_waits_for_the_next_second():
    with UsrpBench(N310) as bench:
        assert "gps_time" in bench.sources[0].get_mboard_sensor_names()
        with pytest.raises(RuntimeError, match="no GPS time"):
            bench.sources[0].get_mboard_sensor("gps_time")
    with UsrpBench(N310, time_source="gpsdo") as bench:
        before = bench.sources[0].get_mboard_sensor("host_time").to_int()
        bench.let_run()
        assert bench.sources[0].get_mboard_sensor("gps_time").to_int() > before


def test_ues_can_have_radios_of_another_kind():
    world = tddcal.load_world("x310", ue_radio="b210", no_pps=[5])
    scenario = tddcal.load_scenario("nr", world=world, sync="shared")
    radios = draw_front_ends(scenario, draw_drop(scenario), set_up=True)
    assert [each.delay for each in radios] == pytest.approx([45] * 4 + [80] * 2, abs=0.5)
    assert [each.uhd_type for each in radios] == ["x300"] * 4 + ["b200"] * 2
    assert [each.ticks_per_sample for each in radios] == [12] * 4 + [4] * 2
    assert [each.has_pps for each in radios] == [True] * 5 + [False]
