# SPDX-License-Identifier: GPL-3.0-or-later
"""A room whose paths follow from positions."""

import numpy as np
import pytest
from helpers import make_plan
from test_air import RATE, SLOT, STILL, band_limited, error_db, through_air

from gnuradio import tddcal
from gnuradio.tddcal.running.wideband.baselines import baseline_scenarios
from gnuradio.tddcal.world import draw_drop
from gnuradio.tddcal.world.rays import Box, permittivity, trace

WAVE = 2 * np.pi * 2.4e9 / 299_792_458
SIDES = np.array([10.0, 8, 3])


def box(material, bounces, sides=SIDES, scatterers=np.empty((0, 3))):  # noqa: B008
    strengths = np.full(len(scatterers), (4 * np.pi) ** -0.5)
    return Box(np.array(sides), permittivity(material, 2.4e9), bounces, scatterers, strengths)


def paths(room, source, place):
    lengths, gains = trace(room, np.array(source, float), np.array([place], float))
    return lengths[0], gains[0]


def test_concrete_reflects_as_fresnel_has_it():
    brewster_m = 2 * np.sqrt(5.24)  # apart, at a height of 1 m
    lengths, gains = paths(box("concrete", 1), [1, 4, 1], [1 + brewster_m, 4, 1])
    behind, floor = (
        np.argmin(abs(lengths - each)) for each in (brewster_m + 2, np.hypot(brewster_m, 2))
    )
    assert gains[behind] * lengths[behind] == pytest.approx(-0.39, abs=0.03)
    assert abs(gains[floor] * lengths[floor]) < 0.03


def test_the_field_vanishes_along_a_metal_wall():
    wide, source = box("metal", 1, [1e6] * 3), [2, 5e5, 5e5]
    for x, size in ((0, 0), (np.pi / WAVE / 2, 1)):
        lengths, gains = paths(wide, source, [x, 5e5, 5e5])
        assert abs(gains @ np.exp(-1j * WAVE * lengths)) == pytest.approx(size, abs=0.01)


def test_a_scatterer_follows_the_radar_equation():
    room = box("wood", 0, scatterers=np.array([[4.0, 1, 1]]))
    lengths, gains = paths(room, [1, 1, 1], [4, 5, 1])
    assert lengths == pytest.approx([5, 7])
    assert abs(gains) ** 2 == pytest.approx([1 / 25, 1 / (4 * np.pi * 9 * 16)])


def test_the_usual_bounces_leave_out_under_3_percent_of_the_echoes():
    usual, all_of_them = (
        np.sum(abs(paths(box("concrete", bounces), [0.3, 1, 2.7], [7, 5, 1.2])[1][1:]) ** 2)
        for bounces in (tddcal.World().bounces, 12)
    )
    assert 0.97 < usual / all_of_them < 1


@pytest.mark.parametrize("ports", [(0, 2), (2, 0)])
def test_the_air_follows_a_ue_round_a_corner(ports):
    walk = np.array([[1e-3, 0, 2, 2, 1], [3e-3, 0, 2.15, 2, 1], [5e-3, 0, 2.15, 2.15, 1.05]])
    world = {"room_m": SIDES, "scatterers": 0, "walks": walk}
    places = {"ap_positions": [[1, 3, 2], [9, 7, 2]], "carrier_hz": 2.4e9}
    plan = make_plan(world=world, **STILL, **places)
    signal, time = band_limited(3 * SLOT), np.arange(3 * SLOT) / RATE
    at = np.column_stack([np.interp(time, walk[:, 0], axis) for axis in walk.T[2:]])
    lengths, gains = trace(box("concrete", 3), np.array([1.0, 3, 2]), at)
    channel = np.sum(gains * np.exp(-1j * WAVE * lengths), axis=1)
    expected = channel * signal(lengths[0, 0] / 3e8 * RATE)

    got = through_air(plan, {ports[0]: signal(0)[:, None]})[ports[1]][100:-100, 0]
    level = np.sqrt(np.mean(np.sum(abs(gains) ** 2, axis=1)))
    listens = got != 0
    assert listens.mean() > 0.4
    assert error_db(got[listens], expected[100:-100][listens] / level) < -30


def test_snrs_follow_the_lengths_and_antennas_have_their_own_phases():
    world = tddcal.load_world("lab", bounces=0, scatterers=0)
    places = {"ap_positions": [[1, 1, 1], [9, 1, 1]], "ue_positions": [[1, 6, 1], [5, 1, 1]]}
    drop = draw_drop(tddcal.load_scenario("nr", world=world, antennas=2, **places))
    assert 10 * np.log10(drop.link_gain) == pytest.approx(20 + 20 * np.log10(10 / 8), abs=0.1)
    broadside, endfire = (each.gains[0, :, 0] for each in drop.links if each.a == 0 and each.b > 1)
    assert broadside[1] / broadside[0] == pytest.approx(1, abs=0.03)
    assert endfire[1] / endfire[0] == pytest.approx(-1, abs=0.03)


def test_baselines_have_the_same_walk():
    world = tddcal.load_world("lab", walks=[[0, 1, 2, 2, 1], [1, 1, 3, 2, 1]])
    scenario = tddcal.load_scenario("nr", world=world)
    whole = next(each for each in draw_drop(scenario).links if (each.a, each.b) == (0, 5))
    alone = draw_drop(baseline_scenarios(scenario)["one_ap"]).links[-1]
    assert len(whole.course.times) > 20
    assert alone.course.gains == pytest.approx(whole.course.gains, rel=1e-4)


def test_a_walk_from_a_table_is_saved_with_its_scenario(tmp_path):
    (tmp_path / "walk.csv").write_text("ue;time_s;x_m;y_m;z_m\n0;2,5;3;2;1\n0;0;2;2;1\n")
    (tmp_path / "room.yaml").write_text("preset: lab\nwalks: walk.csv\n")
    scenario = tddcal.load_scenario("radio", world=tmp_path / "room.yaml")
    assert scenario.world.walks == ((0, 0, 2, 2, 1), (2.5, 0, 3, 2, 1))
    tddcal.save_scenario(scenario, tmp_path / "saved.yaml")
    assert tddcal.load_scenario(tmp_path / "saved.yaml") == scenario


@pytest.mark.parametrize(
    ("world", "fields", "cause"),
    [
        ({"preset": "office", "walks": [[0, 0, 1, 1, 1]]}, {}, "walks: needs geometry"),
        ({"preset": "b210", "walls": "metal"}, {}, "walls: needs geometry"),
        ({"ue_doppler_hz": 8}, {}, "ue_doppler_hz: cannot go with room_m"),
        ({"walks": [[0, 0, 1, 1, 1], [0, 0, 2, 1, 1]]}, {}, "UE 0 moves faster"),
        ({"walks": [[0, 0, 1, 9, 1]]}, {}, r"walks: \[1.0, 9.0, 1.0\] is outside"),
        ({"walks": [[0, 2, 1, 1, 1]]}, {}, "names UE 2, but ues is 2"),
        ({}, {"ap_positions": [[1, 1], [-1, 1]]}, "ap_positions: .* is outside"),
        ({}, {"ap_positions": [["50 N", "8 E"], ["50.1 N", "8 E"]]}, "must be metres"),
        ({}, {"ue_channel": "rayleigh"}, "fade only as UEs walk"),
    ],
)
def test_what_does_not_fit_is_refused(world, fields, cause):
    with pytest.raises(tddcal.InputError, match=cause):
        draw_drop(tddcal.load_scenario("nr", world={"preset": "lab"} | world, **fields))
