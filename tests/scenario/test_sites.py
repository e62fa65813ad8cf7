# SPDX-License-Identifier: GPL-3.0-or-later
"""Sites in any origin, in degrees, and with heights."""

import numpy as np
import pytest
from saved_files import TABLES, saved

from gnuradio import tddcal
from gnuradio.tddcal.errors import InputWarning
from gnuradio.tddcal.world import draw_drop, geometry

LAYOUT = np.array([[-40.0, 10], [90, 75], [20, 210]])
QUICK = {"antennas": 4, "ues": 2, "drops": 2, "frames": 5}


def drop_of(**fields):
    return draw_drop(tddcal.load_scenario(**fields))


def apart(**fields):
    drop = drop_of(**fields)
    return geometry.radio_distances(drop.scenario, drop.ap_positions, drop.ue_positions)


@pytest.mark.parametrize("origin", [(1234.5, -777), (412_345, 5_654_321), (32_412_345, 5_654_321)])
def test_a_layout_gives_the_same_in_any_origin(origin):
    here, there = (
        tddcal.evaluate(tddcal.load_scenario(ap_positions=places, **QUICK), workers=1).se_mean
        for places in (LAYOUT, LAYOUT + origin)
    )
    assert here > 0.1
    assert there == pytest.approx(here, rel=1e-4)


def test_ues_are_drawn_around_the_aps_unless_the_corner_is_given():
    fields = {"ap_positions": [[5000, 70], [7000, 90]], "area_m": 100, "ues": 400}
    fields |= {"uplink_pilot_samples": 400, "slot_samples": 2000, "precoder": "conjugate"}
    ues = drop_of(**fields).ue_positions
    assert [*ues.min(axis=0), *ues.max(axis=0)] == pytest.approx([5000, 30, 7000, 130], abs=20)
    ues = drop_of(**fields, area_corner_m=[0, 0]).ue_positions
    assert [*ues.min(axis=0), *ues.max(axis=0)] == pytest.approx([0, 0, 100, 100], abs=2)


@pytest.mark.parametrize(("latitude", "longitude"), [(50, 10), (-34, -58), (0, 179.999), (78, 15)])
def test_degrees_become_metres_in_one_frame_for_aps_and_ues(tmp_path, latitude, longitude):
    # The usual series for the length of a degree on WGS 84.
    angle = np.radians(latitude)
    north = 111132.92 - 559.82 * np.cos(2 * angle) + 1.175 * np.cos(4 * angle)
    east = 111412.84 * np.cos(angle) - 93.5 * np.cos(3 * angle) + 0.118 * np.cos(5 * angle)

    def table(name, places):
        rows = [
            f"{(longitude + x / east + 180) % 360 - 180:.10f},{latitude + y / north:.10f}\n"
            for x, y in places
        ]
        return saved(tmp_path / name, "Longitude,Latitude\n" + "".join(rows))

    aps, ues = LAYOUT - LAYOUT[0], [[300, -120]]
    scenario = tddcal.load_scenario(ap_positions=table("a", aps), ue_positions=table("u", ues))
    assert draw_drop(scenario).ap_positions == pytest.approx(aps, abs=0.05)
    assert draw_drop(scenario).ue_positions == pytest.approx(np.array(ues), abs=0.05)
    tddcal.save_scenario(scenario, tmp_path / "saved.yaml")
    assert tddcal.load_scenario(tmp_path / "saved.yaml") == scenario


@pytest.mark.parametrize("variant", TABLES)
def test_degrees_and_heights_as_people_save_them(tmp_path, variant):
    text = TABLES[variant]("lat,lon,z_m\n-33.5,151.25,12.5\n-33.501,151.25,3\n")
    assert tddcal.load_scenario(ap_positions=saved(tmp_path / "a.csv", text)).ap_positions == (
        ("33.5 S", "151.25 E", 12.5),
        ("33.501 S", "151.25 E", 3),
    )


def test_heights_count_between_all_radios(tmp_path):
    aps = saved(tmp_path / "a.csv", "x,y,z\nm,m,m\n0,0,41.5\n0,30,1.5\n")
    fields = {"ap_positions": aps, "ue_positions": [[0, 30]], "shadowing_db": 0}
    assert apart(**fields) == pytest.approx(np.array([[0, 50, 50], [50, 0, 0], [50, 0, 0]]))
    snr = 10 ** ((20 + 94 - 30.5 - 36.7 * np.log10(50)) / 10)
    drop = drop_of(**fields, ap_power_mw=100, ue_power_mw=100, noise_dbm=-94)
    assert (drop.link_gain[0], drop.uplink_gain[0, 0]) == pytest.approx((snr, snr))
    assert apart(**fields, ue_height_m=41.5)[2, :2] == pytest.approx([30, 40])
    assert apart(ap_positions=aps, ue_positions=[[0, 0, 11.5]])[2, 0] == pytest.approx(30)
    flat = [[0, 0], [0, 30]]
    assert apart(ap_positions=flat, ue_positions=[[0, 0]])[2, 0] == 8.5
    assert apart(ap_positions=flat, ue_positions=[[0, 0, 7]])[2, 0] == 3


@pytest.mark.parametrize(
    ("positions", "message"),
    [
        ("X,Y\n8.6821,50.1109\n8.6830,50.1112\n", "metres or in degrees"),
        ("x,y\n8.6821,50.1109\n", "metres or in degrees"),
        ("x,y\ndeg,deg\n8,50\n", "line 2: x cannot be in deg"),
        ("x_km,y_km\n1,2\n", "no header with the columns x_m and y_m, or lat and lon"),
        ("x_m,y_m,height_ft\n1,2,30\n", "height_ft must be in metres"),
        ("lat,lon\n151.2,-33.8\n", "line 2: lat is 151.2, not degrees up to 90"),
        ("lat,lon\n50.1,8.6\n0,0\n", r"one is \d+ km from the first AP"),
        ([[0, 0], [1, 1, 5]], "a height for every position"),
        ([[0, 0], ["5 N", "6 E"]], "some positions are in degrees"),
        ([["5 N", "6 S"]], "needs a latitude"),
    ],
)
def test_doubtful_positions_are_refused(tmp_path, positions, message):
    with pytest.raises(tddcal.InputError, match=f"ap_positions: .*{message}"):
        drop_of(
            ap_positions=saved(tmp_path / "a", positions)
            if isinstance(positions, str)
            else positions
        )


def test_named_units_settle_the_doubt(tmp_path):
    bench = saved(tmp_path / "a", "x_m,y_m\n0.125,0\n0.5,0\n")
    assert drop_of(ap_positions=bench).ap_positions.tolist() == [[0.125, 0], [0.5, 0]]
    both = saved(tmp_path / "b", "X,Y,lon,lat\n8.6821,50.1,8.6821,50.1\n")
    assert tddcal.load_scenario(ap_positions=both).ap_positions == (("50.1 N", "8.6821 E"),)
    with pytest.raises(tddcal.InputError, match="ue_positions: must be in degrees"):
        drop_of(ap_positions=both, ue_positions=bench)
    with pytest.warns(InputWarning, match="altitude is not used"):
        drop_of(ap_positions=saved(tmp_path / "c", "lat,lon,altitude\n50,8,312\n"))


@pytest.mark.parametrize(
    ("field", "text", "notice"),
    [
        ("ap_positions", "name,x_m,y_m,floor\na,0,0,1\nb,5,5,2", "not used: floor$"),
        ("ap_positions", "ap,x_m,y_m\n1,0,0\n0,5,5", "order, which is not that of ap"),
        ("ap_gains_db", "tx,rx,gain_db,cable_db\n0,1,-80,3", "not used: cable_db$"),
    ],
)
def test_a_column_that_could_matter_is_named(field, text, notice, tmp_path):
    (tmp_path / "site.csv").write_text(text)
    with pytest.warns(tddcal.InputWarning, match=notice):
        tddcal.load_scenario(**{field: tmp_path / "site.csv"})
