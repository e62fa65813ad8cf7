# SPDX-License-Identifier: GPL-3.0-or-later
"""Positions from channel files of traced rooms."""

import csv

import numpy as np
import pytest
from helpers import command, command_json, peak_mib
from made_rooms import CEILING_42, MadeRoom, along, judged, lanes, most_alike

from gnuradio import tddcal

PATCH = (3, 3), (4.2, 4)
REFERENCE = [7, 2, 1.2]


def check(found, true_m, median_m, ue=0):
    errors, covered = judged(found, true_m, ue)
    assert np.median(errors) < median_m
    assert covered >= 0.9
    assert np.median(found.errors_m[:, ue]) < 2 * median_m


@pytest.fixture
def surveyed(tmp_path):
    room = MadeRoom(3)
    return room, room.save(tmp_path / "survey.npz", along(lanes(*PATCH, 0.1), 0.02))


def test_a_walk_is_found_from_a_reference_that_stands_elsewhere(tmp_path):
    room = MadeRoom(1)
    walk, standing = room.wander(5), [3, 6, 1.2]
    path = room.save(tmp_path / "csi.npz", walk, REFERENCE, standing, ue_positions_m=None)
    found = tddcal.locate(path, (1, *REFERENCE))
    check(found, walk, 0.1)
    assert found.places_m[-1, 1] == pytest.approx(REFERENCE)
    assert found.errors_m[:, 2].min() > 1  # echoes hide a UE that stands


def test_a_walk_from_the_reference_goes_on_while_aps_drop_out_and_return(tmp_path):
    room = MadeRoom(2, 2.4e9 + 1e6 * np.arange(4))
    walk = room.wander(5)
    csi = room.csi(walk[:, None])
    locked, epochs = np.ones((500, 8), bool), np.zeros((500, 8), int)
    csi[:, :, 7], locked[100:200, 2], epochs[200:, 2] = np.nan, False, 1
    csi[100:, :, 2] *= -1
    ours = {"format_version": 2, "slots": np.arange(500), "locked": locked, "epochs": epochs}
    check(tddcal.locate(room.save(tmp_path / "csi.npz", walk, csi=csi, **ours), 0), walk, 0.1)


def test_many_antennas_find_a_ue_that_stands(tmp_path):
    room = MadeRoom(1, [920e6], CEILING_42, room_m=[8, 4, 2.6], walls="plasterboard")
    places = room.random.uniform((1, 1, 0.8), (7, 3, 0.8), (20, 3))
    path = room.save(tmp_path / "csi.npz", places, [4, 2, 1.2], times_s=None)
    errors, covered = judged(tddcal.locate(path, 1, height_m=0.8), places)
    assert np.median(errors) < 0.1
    assert covered >= 0.9


def test_a_survey_beats_its_most_alike_place(surveyed, tmp_path):
    room, survey = surveyed
    path = room.save(tmp_path / "csi.npz", walk := room.wander(2, *PATCH))
    check(found := tddcal.locate(path, survey=survey), walk, 0.03)
    plain = np.linalg.norm(most_alike(path, survey) - walk, axis=1)
    assert np.all(np.percentile(judged(found, walk)[0], [50, 90]) < np.percentile(plain, [50, 90]))


def ceiling_errors(folder, seed, carrier_hz, apart_m, walls, **arrays):
    """Of single snapshots by 42 antennas: ours, the most alike place's, and the covered share."""
    room = MadeRoom(seed, [carrier_hz], CEILING_42, room_m=[8, 4, 2.6], walls=walls)
    grid = np.mgrid[3:4.6:apart_m, 1:2.6:apart_m, 0.5:1].reshape(3, -1).T
    grid[:, :2] += room.random.uniform(-0.2, 0.2, (len(grid), 2)) * apart_m
    places = room.random.uniform((3, 1, 0.5), (4.5, 2.5, 0.5), (100, 3))
    survey = room.save(folder / "survey.npz", grid, times_s=None, **arrays)
    path = room.save(folder / "csi.npz", places, times_s=None, **arrays)
    ours, covered = judged(tddcal.locate(path, survey=survey), places)
    plain = np.linalg.norm(most_alike(path, survey) - places, axis=1)
    return np.percentile(ours, [50, 90]), np.percentile(plain, [50, 90]), covered


@pytest.mark.parametrize(
    ("apart_m", "arrays"), [(0.05, {}), (0.15, {}), (0.1, {"ap_positions_m": None})]
)
def test_so_it_does_with_42_antennas_and_one_subcarrier_in_metal(apart_m, arrays, tmp_path):
    ours, plain, covered = ceiling_errors(tmp_path, 1, 920e6, apart_m, "metal", **arrays)
    assert np.all(ours < plain)
    assert covered >= 0.9


def test_after_a_restart_a_survey_needs_a_reference(surveyed, tmp_path):
    room, survey = surveyed
    room.restart()
    path = room.save(tmp_path / "csi.npz", walk := room.wander(1.5, *PATCH), [*PATCH[0], 1.2])
    assert np.mean(tddcal.locate(path, survey=survey).errors_m[:, 0] < 1) < 0.05
    check(tddcal.locate(path, 1, survey=survey), walk, 0.03)
    with pytest.raises(tddcal.InputError, match="the survey has no place within 0.025 m"):
        tddcal.locate(path, (1, 3.5, 3.05, 1.2), survey=survey)


def test_a_ue_beyond_the_survey_is_not_placed_in_it(surveyed, tmp_path):
    room, survey = surveyed
    walk = along([[3.5, 3.2], [3.5, 5.8]])
    found = tddcal.locate(room.save(tmp_path / "csi.npz", walk), survey=survey)
    assert judged(found, walk)[0][:70].max() < 0.05
    assert np.mean(found.errors_m[130:] == np.inf) > 0.9


def test_phases_that_nothing_calibrates_give_no_place(tmp_path):
    room = MadeRoom(1)
    csi = room.csi((walk := room.wander(2))[:, None])
    csi *= np.exp(1j * np.cumsum(room.random.normal(0, 1, csi.shape), axis=0))
    found = tddcal.locate(room.save(tmp_path / "csi.npz", walk, csi=csi), 0)
    assert np.mean(found.errors_m < 1) < 0.05


def test_the_command_writes_the_functions_positions_and_a_map(surveyed, tmp_path):
    room, survey = surveyed
    walk, heard = room.wander(1, *PATCH), np.arange(100) > 9
    path = room.save(tmp_path / "csi.npz", walk, heard=heard)
    flags = ("--survey", survey, "--out", out := tmp_path / "ues.csv", "--plot", tmp_path / "m.png")
    (figures,) = command_json("locate", path, *flags)["ues"]
    header, *rows = csv.reader(out.read_text().splitlines())
    assert header == ["time_s", "ue", "x_m", "y_m", "z_m", "error_m"]
    found = tddcal.locate(path, survey=survey)
    expected = np.c_[found.times_s, np.zeros(100), found.places_m[:, 0], found.errors_m]
    assert np.array(rows, float) == pytest.approx(expected[heard], abs=1e-4)
    assert figures["true_median_m"] == pytest.approx(np.median(judged(found, walk)[0][10:]), 0.1)
    assert (tmp_path / "m.png").stat().st_size > 10_000


OURS = {"format_version": 2, "slots": [0]}


@pytest.mark.parametrize(
    ("arrays", "arguments", "cause"),
    [
        (OURS | {"calibrated": 0}, {"reference": 0}, "cannot locate: calibration was off"),
        (OURS | {"has_geometry": 0}, {"reference": 0}, "a world without geometry"),
        ({}, {}, "needs a reference"),
        ({}, {"reference": 1}, "the UEs are 0 to 0"),
        ({}, {"reference": (0, 1, 2)}, "reference: .* neither"),
        ({}, {"reference": 0, "area_m": "5,5,1,1"}, "area: give the lowest"),
        ({}, {"reference": 0, "area_m": (0, 0, 900, 900)}, "too large to search"),
        ({"ue_positions_m": None}, {"reference": 0}, "give that as UE,X,Y,Z"),
        ({"ap_positions_m": None}, {"reference": 0}, "needs the APs' positions"),
        ({"frequencies_hz": [0]}, {"reference": 0}, "or carrier_hz"),
        ({}, {"survey": "csi.npz"}, "a survey needs 8 places .* but has 1"),
        ({"ue_positions_m": None}, {"survey": "csi.npz"}, "tddcal join"),
    ],
)
def test_what_cannot_be_located_is_refused(arrays, arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(tddcal.InputError, match=cause):
        tddcal.locate(MadeRoom(1).save("csi.npz", REFERENCE, **arrays), **arguments)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(("--world", "lab", "--set", "tracker=off"), "calibration was off"), ((), "without geometry")],
)
@pytest.mark.slow
def test_a_simulation_that_cannot_be_located_says_so(flags, cause, tmp_path):
    short = ("--bandwidth-mhz", 5, "--no-baselines", "--slots", 100)
    command("simulate", "nr", *short, *flags, "--csi", path := tmp_path / "csi.h5")
    assert cause in command("locate", path, "--reference", 0, status=2).stderr


@pytest.mark.soak
@pytest.mark.timeout(1800)
def test_figures_from_a_reference(tmp_path):
    errors, stated = [], []
    for seed in range(20):
        room = MadeRoom(seed)
        walk, reference = room.wander(12), room.wander(1)[0]
        found = tddcal.locate(room.save(tmp_path / "csi.npz", walk, reference), 1)
        errors.append(judged(found, walk)[0])
        stated.append(found.errors_m[:, 0])
    covered = np.mean((np.array(errors) <= stated)[np.isfinite(stated)])
    print("\nreference:", np.percentile(errors, [50, 90]), np.median(stated), covered)
    assert np.median(errors) < 0.1
    assert covered >= 0.9


@pytest.mark.soak
def test_figures_of_42_antennas(tmp_path):
    for carrier_hz in (920e6, 2.4e9):
        for apart_m in (0.05, 0.1, 0.15):
            runs = [ceiling_errors(tmp_path, n, carrier_hz, apart_m, "metal") for n in range(3)]
            ours, plain, covered = (np.mean(each, axis=0) for each in zip(*runs, strict=True))
            print(carrier_hz, apart_m, ours.round(3), plain.round(3), covered)
            assert np.all(ours < plain)


@pytest.mark.soak
def test_memory_stays_flat(tmp_path):
    room, peaks = MadeRoom(1), []
    csi = np.repeat(room.csi(np.array([[REFERENCE]])), 64, axis=-1)
    for periods in (50_000, 150_000):
        wide = {"frequencies_hz": 2.4e9 + 3e4 * np.arange(64), "times_s": None}
        path = room.save(tmp_path / "csi.npz", REFERENCE, csi=np.repeat(csi, periods, 0), **wide)
        peaks.append(peak_mib("locate", path, "--reference", 0, "--out", tmp_path / "ues.csv"))
    assert peaks[1] - peaks[0] < 20  # the channels of those periods are 390 MiB
