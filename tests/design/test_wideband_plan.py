# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from helpers import command, command_json, make_plan

from gnuradio import tddcal
from gnuradio.tddcal.design import design_schedule
from gnuradio.tddcal.design.encoding import plan_from_dict, schedule_to_dict
from gnuradio.tddcal.design.layout import Kind
from gnuradio.tddcal.design.plan import schedule_in_step
from gnuradio.tddcal.design.scheduler_view import calibration_cost

SRSRAN = """
cell_cfg:
  common_scs: 15
  tdd_ul_dl_cfg:
    {dl_ul_tx_period: 5, nof_dl_slots: 3, nof_dl_symbols: 6, nof_ul_slots: 1, nof_ul_symbols: 4}
"""


@pytest.mark.parametrize(
    ("mhz", "khz", "rate", "blocks", "fft", "long", "normal"),
    [
        (5, 15, 7.68e6, 25, 512, 40, 36),
        (5, 30, 7.68e6, 11, 256, 22, 18),
        (10, 15, 15.36e6, 52, 1024, 80, 72),
        (10, 30, 15.36e6, 24, 512, 44, 36),
        (20, 15, 30.72e6, 106, 2048, 160, 144),
        (20, 30, 30.72e6, 51, 1024, 88, 72),
    ],
)
def test_the_numerology_is_nr(mhz, khz, rate, blocks, fft, long, normal):
    s = make_plan("nr", bandwidth_mhz=mhz, spacing_khz=khz).scenario
    period = s.period
    assert (s.sample_rate, period.subcarriers, period.fft_size) == (rate, 12 * blocks, fft)
    assert s.slot_samples == rate * 5 * 15e-3 / khz
    in_order = sorted(period.symbols, key=lambda symbol: symbol.number)
    starts = np.cumsum([0] + [symbol.prefix + fft for symbol in in_order[:-1]])
    assert [symbol.prefix for symbol in in_order] == [
        normal if start % (rate / 2000) else long for start in starts
    ]


@pytest.mark.parametrize(
    ("tdd", "schedule", "aps"),
    list(
        itertools.product(["DDDSU", "DDDDDDDSUU", "DDDSUDDSUU"], ["two-group", "coloring"], [2, 7])
    ),
)
def test_switch_points_move_by_whole_symbols_and_leave_time_to_switch(tdd, schedule, aps):
    plan = make_plan("nr", tdd=tdd, schedule=schedule, aps=aps)
    symbols = plan.scenario.period.symbols
    for slot in range(plan.frame_slots):
        traffic = [each for each in plan.periods(None, slot) if each.kind != Kind.GUARD]
        assert {each.start for each in traffic} <= {symbol.start for symbol in symbols}
        assert {each.end for each in traffic} <= {symbol.end for symbol in symbols}
        for ap in range(aps):
            periods = plan.periods(ap, slot)
            assert set(traffic) <= set(periods)
            for before, after in itertools.pairwise([*periods, periods[0]]):
                assert (before.kind - Kind.GUARD) * (after.kind - Kind.GUARD) >= 0
                assert before.kind != Kind.GUARD or before.length >= 200


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"aps": 8, "ues": 5, "sounding_symbols": 1}, "^ues: 5 UEs need as many combs"),
        ({"aps": 20, "ues": 20, "comb": 1}, "^ues: sounding takes 20 "),
        ({"tdd": "DDDS 10:2:2"}, "^tdd: calibration takes"),
        ({"tdd": "DDDU"}, "^tdd: .* no guard"),
        ({"tdd": "DDXU"}, "^tdd: "),
        ({"bandwidth_mhz": 41}, "^bandwidth_mhz: 41 is not one of"),
        ({"sample_rate": 1e6}, "^sample_rate: is 1.536e"),
        ({"precoder": "zf"}, "^precoder: "),
        ({"schedule": "dedicated-tree"}, "^schedule: "),
        ({"bandwidth_mhz": None, "traffic": "packets"}, "^traffic: needs a wideband"),
    ],
)
def test_an_impossible_network_gets_one_line_that_names_the_field(fields, complaint):
    with pytest.raises(tddcal.InputError, match=complaint) as caught:
        make_plan("nr", **fields)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("mhz", [5, 10, 20])
@pytest.mark.parametrize("khz", [15, 30])
@pytest.mark.parametrize("tdd", ["DDDSU", "DDDDDDDSUU", "DDDSUDDSUU"])
def test_a_transmitter_has_40_microseconds_to_settle_before_its_pilot(mhz, khz, tdd):
    plan = make_plan("nr", bandwidth_mhz=mhz, spacing_khz=khz, tdd=tdd)
    periods = plan.periods(plan.schedule.frame[0].shifted_aps[0], 0)
    guard, pilots = periods[2:4]
    assert (guard.kind, pilots.kind) == (Kind.GUARD, Kind.CALIBRATION_SEND)
    assert guard.length / plan.sample_rate > 40e-6 + 6.4e-6  # and half of NR's time to switch


def test_settling_gives_way_where_the_uplink_is_short():
    plan = make_plan("nr", tdd="DDDS 8:2:4")
    kinds = [each.kind for each in plan.periods(None, 0)]
    assert kinds[:3] == [Kind.UPLINK_PILOT, Kind.UPLINK, Kind.GUARD]


def test_a_saved_scenario_follows_another_bandwidth(tmp_path):
    scenario = tddcal.load_scenario("nr", tdd="DDDDDDDSUU")
    tddcal.save_scenario(scenario, tmp_path / "nr.yaml")
    assert tddcal.load_scenario(tmp_path / "nr.yaml") == scenario
    assert tddcal.load_scenario(tmp_path / "nr.yaml", bandwidth_mhz=20).sample_rate == 30.72e6


def test_a_base_stations_file_brings_its_pattern_and_spacing(tmp_path):
    (tmp_path / "gnb.yml").write_text(SRSRAN)
    (tmp_path / "lab.yaml").write_text("version: 2\npreset: nr\ntdd: gnb.yml\n")
    scenario = tddcal.load_scenario(tmp_path / "lab.yaml")
    assert (scenario.tdd, scenario.period.spacing_khz) == ("DDDSU 6:4:4 at 15 kHz", 15)
    with pytest.raises(tddcal.InputError, match=r"^spacing_khz: is 30, but tdd is for 15"):
        scenario.replace(spacing_khz=30)


def test_the_plan_command_lists_what_a_scheduler_must_leave_empty():
    found = command_json("plan", "nr", "--aps", 2)
    assert found["pattern"] == "DDDSU"
    assert found["empty_symbols"] == [[[[3, 8], [3, 9], [4, 11], [4, 12], [4, 13]]]] * 2
    assert found["uplink_share_lost"] == pytest.approx(3 / 15, abs=1e-3)
    text = command("plan", "nr", "--aps", 2).stdout
    assert "Pddddddddddddd Pddddddd-r--Su uuuuuuuuuuu--T" in text
    assert "leaves empty: slot 3 symbols 8 9; slot 4 symbols 11 12 13" in text


@pytest.mark.parametrize(
    ("aps", "uplink", "downlink"), [(8, 3, 2), (16, 3, 3), (32, 4, 4), (42, 5, 4)]
)
def test_simultaneous_pilots_take_few_symbols_and_one_period(aps, uplink, downlink):
    start = make_plan("nr", aps=aps)
    plan = start._rescheduled(schedule_in_step(start))
    assert plan.frame_slots == 1
    assert calibration_cost(plan) == pytest.approx((uplink / 15, downlink / 48), abs=1e-3)


@pytest.mark.parametrize(
    "fields",
    [{"aps": 4}, {"aps": 7, "unbroken_slots": 2}, {"aps": 12, "tdd": "DDDS 8:2:4"}, {"aps": 16}],
)
def test_the_data_symbols_are_the_same_for_every_graph(fields):
    start = make_plan("nr", **fields)
    aps = range(start.aps)
    star, pairs = tuple((0, ap) for ap in aps[1:]), tuple(itertools.combinations(aps, 2))
    for edges, in_step in itertools.product([start.edges, star, pairs, pairs[:1]], [False, True]):
        plan = start._rescheduled(
            design_schedule(start.design, start.briefing, edges, None, in_step)
        )
        assert all(plan.periods(None, slot) == start.periods(None, slot) for slot in range(12))
        heard = {
            (slot.pilots[each.pilot].tx, each.rx)
            for slot in plan.schedule.frame
            for each in slot.receptions
        }
        assert heard >= {*edges, *(edge[::-1] for edge in edges)}
        assert plan_from_dict(start, schedule_to_dict(plan.schedule))._text() == plan._text()


def test_a_scenario_of_version_2_keeps_its_turns(tmp_path):
    (tmp_path / "lab.yaml").write_text("version: 2\npreset: nr\naps: 16\n")
    (slot,) = make_plan(tmp_path / "lab.yaml").schedule.frame
    assert len({each.start for each in slot.pilots}) == 16
    assert (slot.window, slot.second_window) == (8 * 448, 0)
