# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening and setting up radios that have their real drivers' habits."""

import math
import threading
from contextlib import closing, contextmanager

import numpy as np
import pytest
from helpers import wait_until
from usrp_bench import UsrpBench

from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal.cli import main
from gnuradio.tddcal.running.radio import set_up, usrp
from gnuradio.tddcal.running.radio.devices import ready_radios
from gnuradio.tddcal.running.radio.drivers import completed_address, model_of

pytestmark = pytest.mark.virtual


@contextmanager
def lab(preset, world, radios=(0,), elastic=True, speed=10, **fields):
    scenario = tddcal.load_scenario(preset, world=world, **fields)
    with closing(tddcal.VirtualAir(scenario, speed, elastic)) as air:
        devices = [(air.device(radio), scenario.antennas) for radio in radios]
        ues = sum(radio >= scenario.aps for radio in radios)
        yield air, ready_radios(tddcal.Plan(scenario), devices, ues)


def gains_db(radio):
    return radio.source.get_gain(), radio.sink.get_gain()


@pytest.mark.parametrize(
    ("world", "bandwidth_mhz", "clock"),
    [("x310", 5, 184.32e6), ("x310", 20, 184.32e6), ("n310", 10, 122.88e6), ("n310", 20, 122.88e6)],
)
def test_the_master_clock_is_chosen_to_divide_evenly(world, bandwidth_mhz, clock):
    with lab("nr", world, bandwidth_mhz=bandwidth_mhz, aps=2, ues=1) as (_, (radio,)):
        assert radio.source.get_clock_rate() == clock
        assert radio.sink.get_samp_rate() == 1.536e6 * bandwidth_mhz


def test_a_world_with_master_clocks_of_its_own_opens():
    world = {"preset": "x310", "master_clocks_hz": [100e6]}
    with lab("radio", world, sync="air") as (_, (radio,)):
        assert (radio.source.get_clock_rate(), radio.source.get_samp_rate()) == (100e6, 1e6)


def test_aps_and_ues_of_different_kinds_each_get_what_they_need():
    world = {"preset": "x310", "ue_radio": "n310"}
    gains = {"tx_gain_db": 15, "ue_tx_gain_db": 45, "rx_gain_db": 20}
    with lab("nr", world, radios=(0, 2), bandwidth_mhz=5, aps=2, ues=1, **gains) as (_, radios):
        assert [gains_db(each) for each in radios] == [(20, 15), (20, 45)]
        assert [each.source.get_clock_rate() for each in radios] == [184.32e6, 122.88e6]


def test_a_users_own_radio_is_told_the_master_clock_that_it_needs():
    with (
        UsrpBench("x310", sample_rate=7.68e6, sync="air") as bench,
        pytest.raises(tddcal.InputError, match="put master_clock_rate=184.32e6 in its address"),
    ):
        tddcal.set_up_radios(bench.plan, bench.sources, bench.sinks)


@pytest.mark.parametrize(
    ("address", "added"),
    [
        ("type=x300,addr=a", ",master_clock_rate=184320000"),
        ("type=x300,addr=a,master_clock_rate=200e6", ""),
        ("type=n3xx,addr=a,product=n320", ",master_clock_rate=245760000"),
        ("type=x4xx,addr=a", ",master_clock_rate=245760000"),
        ("type=b200,serial=a,num_recv_frames=20", ",num_send_frames=154"),
    ],
)
def test_what_an_address_names_is_kept(address, added):
    design = tddcal.load_scenario("nr")
    assert completed_address(address, model_of(address), design) == address + added


@pytest.mark.parametrize("time_source", ["external", "gpsdo"])
def test_n310s_get_a_common_time_with_or_without_a_gps_fix(time_source):
    fields = {"time_source": time_source, "sample_rate": 1e5}
    with lab("radio", "n310", radios=(0, 1), **fields) as (air, radios):
        air.run_until(air.seconds() + 0.01)
        times = [each.source.get_time_now().get_real_secs() for each in radios]
        assert times == pytest.approx([1.8e9 + air.seconds()] * 2, abs=1e-4, rel=0)


def test_b210s_with_two_antennas_keep_their_common_time_when_the_flowgraph_starts():
    with lab("radio", "b210", radios=(0, 1), antennas=2, sample_rate=1e5) as (air, radios):
        top = gr.top_block()
        for radio in radios:
            for channel in (0, 1):
                top.connect((radio.source, channel), blocks.null_sink(gr.sizeof_gr_complex))
        top.start()
        try:
            air.run_until(air.seconds() + 0.01)
            times = [each.source.get_time_now().get_real_secs() for each in radios]
            assert times == pytest.approx([1.8e9 + air.seconds()] * 2, abs=1e-4, rel=0)
        finally:
            air.run_until(math.inf, 0)
            top.stop()
            top.wait()


class Stalls(gr.sync_block):
    """Reads nothing until `may_read` is set, and counts the time stamps."""

    def __init__(self):
        super().__init__("stalls", [np.complex64], None)
        self.may_read, self.stamps = threading.Event(), 0

    def work(self, input_items, _):
        self.may_read.wait()
        tags = self.get_tags_in_window(0, 0, len(input_items[0]))
        self.stamps += sum(str(tag.key) == "rx_time" for tag in tags)
        return len(input_items[0])


def test_a_b210s_buffers_outlast_a_host_that_stalls_for_35_ms():
    with lab("radio", "b210", elastic=False, sync="air") as (air, (radio,)):
        top, host = gr.top_block(), Stalls()
        top.connect(radio.source, host)
        air.run_until(air.seconds() + 0.01)
        top.start()
        try:
            air.run_until(air.seconds() + 0.035)
            host.may_read.set()
            air.run_until(air.seconds())
            for _ in range(40):  # long enough for the gap of an overflow to end
                air.run_until(air.seconds() + 0.002)
            wait_until(lambda: host.nitems_read(0) > 40_000)
            assert host.stamps == 1
        finally:
            host.may_read.set()
            air.run_until(math.inf, 0)
            top.stop()
            top.wait()


@pytest.mark.parametrize("is_real", [True, False])
def test_only_real_radios_ask_for_priority_and_a_refusal_is_said(is_real, monkeypatch, recwarn):
    monkeypatch.setattr(gr, "enable_realtime_scheduling", lambda: gr.RT_NO_PRIVS)
    if is_real:
        monkeypatch.setattr(usrp.Usrp, "of_blocks", usrp.Usrp)  # and so not virtual
    set_up.ask_for_priority.cache_clear()
    with UsrpBench(sync="air") as bench:
        tddcal.set_up_radios(bench.plan, bench.sources, bench.sinks)
    assert any("real-time priority was refused" in str(each.message) for each in recwarn) == is_real


@pytest.mark.parametrize("kind", ["b200,serial=NONE", "tddcal_virtual,port=1", None])
def test_the_tracker_of_real_radios_asks_for_priority_too(kind, monkeypatch, tmp_path):
    asked = []
    monkeypatch.setattr(gr, "enable_realtime_scheduling", lambda: asked.append(1) or gr.RT_OK)
    set_up.ask_for_priority.cache_clear()
    scenario = tddcal.load_scenario("radio", aps=2, devices=kind and [f"type={kind}"] * 2)
    tddcal.save_scenario(scenario, tmp_path / "lab.yaml")
    line = ["tracker", str(tmp_path / "lab.yaml"), "--bind", "tcp://127.0.0.1:0", "--json"]
    assert main([*line, "--seconds", "0.01"]) == 0  # it opens no radio
    assert bool(asked) == (kind == "b200,serial=NONE")
