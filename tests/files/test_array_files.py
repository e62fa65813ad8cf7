# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels as others publish them: in each kind of file, and under their own names."""

import itertools
import json
import warnings

import h5py
import numpy as np
import pytest
from array_files import WRITERS, hdf5, matlab_73, netcdf, written
from fuzzing import check
from helpers import noise
from saved_files import saved
from scipy.io import savemat

from gnuradio import tddcal
from gnuradio.tddcal.files import array_formats, csi_file
from gnuradio.tddcal.files.csi_file import open_csi
from gnuradio.tddcal.files.naming import Naming

pytestmark = pytest.mark.filterwarnings("error")

GAINS = 1e-5 * noise(2, 3, 5).astype(complex)  # UEs, APs, paths
DELAYS = np.random.default_rng(1).uniform(3e-8, 3e-7, GAINS.shape)
BINS = np.arange(-32, 32)
HERTZ, FILLED = BINS * 312.5e3, (BINS != 0) & (np.abs(BINS) <= 26)
ROOM = np.einsum("uap,uapf->uaf", GAINS, np.exp(-2j * np.pi * DELAYS[..., None] * HERTZ))
MEASURED = {"csi": ROOM[..., FILLED], "frequencies_hz": HERTZ[FILLED]}
TRACED = {"a": GAINS[:, None, :, None, :, None], "tau": DELAYS}


def check_is_the_room(paths):
    assert (paths.aps, paths.ues, paths.antennas) == (3, 2, 1)
    for ue, ap in np.ndindex(2, 3):
        link, true = paths.links[f"ap{ap}", f"ue{ue}"], ROOM[ue, ap, FILLED]
        played = link.gains[:, 0, 0] @ np.exp(-2j * np.pi * np.outer(link.delays_s, HERTZ[FILLED]))
        assert np.linalg.norm(played - true) < 0.02 * np.linalg.norm(true)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("arrays", [MEASURED, TRACED], ids=["measured", "traced"])
def test_every_kind_of_file_gives_the_same_channels(arrays, name, tmp_path):
    check_is_the_room(tddcal.load_world(written(tmp_path, name, arrays)).paths)


def test_guard_and_dc_bins_are_no_part_of_the_room(tmp_path):
    nulled = {"csi": ROOM * FILLED, "frequencies_hz": HERTZ}
    found = tddcal.load_world(written(tmp_path, "plain.h5", nulled)).paths
    plain = tddcal.load_world(written(tmp_path, "plain.npz", MEASURED)).paths
    assert (found.digest, found.band_hz) == (plain.digest, plain.band_hz)


@pytest.mark.parametrize("name", ["plain.npz", "v73.mat"])
def test_one_frequency_is_a_flat_channel_at_any_bandwidth(name, tmp_path):
    path = written(tmp_path, name, {"csi": ROOM[..., 40:41], "frequencies_hz": [920e6]})
    with pytest.warns(tddcal.InputWarning, match="are drawn"):
        world = tddcal.load_world(path, ap_links="model")
        paths = tddcal.load_scenario("nr", world=world, bandwidth_mhz=20).world.paths
    for ue, ap in np.ndindex(2, 3):
        link = paths.links[f"ap{ap}", f"ue{ue}"]
        assert link.delays_s.tolist() == [0]
        assert link.gains.item() == pytest.approx(ROOM[ue, ap, 40], rel=1e-5)


@pytest.mark.parametrize("write", [savemat, matlab_73])
def test_quadrigas_names_are_read(write, tmp_path):
    write(path := tmp_path / "quadriga.mat", {"coeff": GAINS, "delay": DELAYS})
    check_is_the_room(tddcal.load_world(path).paths)
    snapshots = {"coeff": np.stack([GAINS] * 4, -1), "delay": np.stack([DELAYS[0, 0]] * 4, -1)}
    write(path, snapshots)  # with one delay for all elements
    with pytest.warns(tddcal.InputWarning, match="the first of coeff's 4 time steps"):
        link = tddcal.load_world(path).paths.links["ap2", "ue1"]
    order = np.argsort(DELAYS[0, 0])
    assert link.delays_s == pytest.approx(DELAYS[0, 0, order], abs=1e-15)
    assert link.gains[:, 0, 0] == pytest.approx(GAINS[1, 2, order])


def test_a_table_of_paths_comes_in_the_new_kind_of_mat_too(tmp_path):
    columns = {"tx": ["ap0", "ap1"], "rx": ["ue0"] * 2, "delay_ns": [5, 7], "gain_db": [-70, -80]}
    old, new = (written(tmp_path, name, columns) for name in ("v7.mat", "v73.mat"))
    assert tddcal.load_world(new).paths == tddcal.load_world(old).paths


def test_a_files_own_axes_and_units_count(tmp_path):
    axes = dict.fromkeys(("csi_real", "csi_imag"), ("frequency", "APs", "user"))
    arrays = {"csi": MEASURED["csi"].T, "frequencies": HERTZ[FILLED] / 1e6}
    for classic in (True, False):
        path = tmp_path / f"{classic}.nc"
        netcdf(path, arrays, axes, {"frequencies": {"units": "MHz"}}, classic)
        check_is_the_room(tddcal.load_world(path).paths)


@pytest.mark.parametrize(
    ("arrays", "lines"),
    [
        (
            {"run/I": MEASURED["csi"].T.real, "run/Q": MEASURED["csi"].T.imag, "F": HERTZ[FILLED]},
            "paths_arrays: [csi=run/I+run/Q, frequencies_hz=F]\npaths_axes: [subcarrier, ap, ue]",
        ),
        (
            {"gain": GAINS.transpose(1, 2, 0), "toa": DELAYS.transpose(1, 2, 0)},
            "paths_arrays: a=gain, tau=toa\npaths_axes: ap, path, ue",
        ),
    ],
    ids=["measured", "traced"],
)
def test_a_world_names_arrays_and_axes_and_is_saved_with_them(arrays, lines, tmp_path):
    hdf5(tmp_path / "theirs.h5", arrays)
    with pytest.raises(tddcal.InputError, match="paths_arrays can give others these names"):
        tddcal.load_world(tmp_path / "theirs.h5")
    world = saved(tmp_path / "world.yaml", f"paths: theirs.h5\n{lines}\nap_links: model\n")
    with pytest.warns(tddcal.InputWarning, match="are drawn"):
        scenario = tddcal.load_scenario("nr", world=world)
        tddcal.save_scenario(scenario, tmp_path / "saved.yaml")
        assert tddcal.load_scenario(tmp_path / "saved.yaml") == scenario
        assert tddcal.Scenario(**json.loads(json.dumps(scenario.as_dict()))) == scenario
    check_is_the_room(scenario.world.paths)
    assert tddcal.World(paths=scenario.world.paths).paths_axes == scenario.world.paths_axes


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"paths_arrays": "csi=H"}, "has no 'h' for csi, but csi, frequencies_hz"),
        ({"paths_arrays": "cis=H"}, "'cis' is none of the arrays csi, .* mean 'csi'"),
        ({"paths_arrays": "H"}, "not OURS=THEIRS"),
        ({"paths_arrays": "csi=frequencies_hz+csi"}, "not the parts of one array"),
        ({"paths_axes": "ue,ap"}, r"shape \(2, 3, 52\), but 2 axes are named"),
        ({"paths_axes": "ue,subcarrier,ap"}, r"frequencies_hz has the shape \(52,\), for 3"),
        ({"paths_axes": "part,ap,subcarrier"}, "must hold complex numbers"),
        ({"paths_axes": "ue,ap,bin"}, "'bin' is none of the axes period, ue"),
        ({"paths_axes": "ue", "paths": None}, "need paths that are a file of channels"),
    ],
)
def test_names_that_do_not_fit_are_refused(fields, complaint, tmp_path):
    with pytest.raises(tddcal.InputError, match=complaint):
        tddcal.load_world(written(tmp_path, "plain.npz", MEASURED), **fields)


def test_magnitudes_do_not_pass_as_parts(tmp_path):
    path = written(tmp_path, "plain.h5", MEASURED | {"csi": np.abs([MEASURED["csi"]] * 2)})
    with pytest.raises(tddcal.InputError, match="csi must hold complex numbers"):
        tddcal.load_world(path)


def test_a_survey_with_runs_and_missing_antennas_is_read_in_blocks(tmp_path, monkeypatch):
    csi, places = noise(3, 7, 5), np.arange(63.0).reshape(3, 3, 7)
    csi[1, 2, 4] = np.nan
    arrays = {"csi": csi, "x": places[0], "y": places[1], "z": places[2]}
    netcdf(path := tmp_path / "survey.nc", arrays)
    naming = Naming.of("frequencies_hz=920e6,ue_positions_m=x+y+z", "period,period,ap")
    for periods in (1, 4, 9, 30):
        monkeypatch.setattr(csi_file, "_BLOCK_BYTES", periods * 5 * 40)
        with open_csi(path, naming) as file:
            blocks = list(file.blocks())
            assert file.frequencies_hz.tolist() == [920e6]
        assert len(blocks[0].csi) == min(periods, 21)
        found, locked, at = (
            np.concatenate([getattr(block, name) for block in blocks])
            for name in ("csi", "locked", "ue_positions_m")
        )
        assert np.array_equal(found, np.nan_to_num(csi).reshape(21, 1, 5, 1, 1))
        assert np.argwhere(~locked).tolist() == [[9, 4]]
        assert np.array_equal(at, places.reshape(3, 21, 1).transpose(1, 2, 0))


@pytest.mark.parametrize("name", ["plain.npz", "v73.mat", "plain.h5"])
def test_axes_in_any_order_give_the_same_periods(name, tmp_path, monkeypatch):
    monkeypatch.setattr(array_formats, "_MAPPED_FROM", 1000)
    csi, axes = noise(6, 2, 3, 4, 5), np.array(["period", "ue", "ap", "antenna", "subcarrier"])
    for order in list(itertools.permutations(range(5)))[::17]:
        path = written(tmp_path, name, {"h": csi.transpose(order), "frequencies": HERTZ[:5]})
        with open_csi(path, Naming.of(axes=axes[list(order)].tolist())) as file:
            assert np.array_equal(file.read(2, 5).csi, csi[2:5])


def test_a_file_beyond_the_limit_is_no_world_but_is_read_in_blocks(tmp_path):
    with h5py.File(path := tmp_path / "long.h5", "w") as file:
        file.create_dataset("csi", (10**8, 1, 4, 1, 52), "c8", chunks=(10, 1, 4, 1, 52))[-1] = 2j
        file["frequencies_hz"] = HERTZ[FILLED]
    with pytest.raises(tddcal.InputError, match="larger than the limit of 512 MiB"):
        tddcal.load_world(path)
    with open_csi(path) as file:
        assert file.read(10**8 - 2, 10**8).csi[:, 0, 0, 0, 0].tolist() == [0, 2j]


@pytest.mark.parametrize("name", ["plain.h5", "classic.nc", "v73.mat"])
def test_a_file_that_is_cut_short_is_refused(name, tmp_path):
    data = written(tmp_path, name, MEASURED).read_bytes()
    with pytest.raises(tddcal.InputError, match="not a whole file|cannot be read"):
        tddcal.load_world(saved(tmp_path / name, data[: len(data) // 2]))


@pytest.mark.timeout(60)
def test_a_wrong_checksum_is_refused_and_a_file_that_is_open_is_read(tmp_path):
    path = written(tmp_path, "four.nc", MEASURED)
    with h5py.File(path):
        check_is_the_room(tddcal.load_world(path).paths)
    data = path.read_bytes().replace(b"csi_real", b"csi_reel")
    with pytest.raises(tddcal.InputError, match="not a whole file"):
        tddcal.load_world(saved(tmp_path / "damaged.nc", data))


def test_mutations_of_netcdf_are_read_or_refused(tmp_path):
    warnings.simplefilter("ignore")
    data = written(tmp_path, "classic.nc", {"csi": ROOM[:1, :1, :3], "frequencies": HERTZ[:3]})
    path = tmp_path / "changed.nc"
    check(lambda each: tddcal.load_world(saved(path, each)), data.read_bytes(), tddcal.InputError)
