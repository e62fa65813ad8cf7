# SPDX-License-Identifier: GPL-3.0-or-later
"""Our own channel files: as other programs open them, while they grow, and with positions."""

import datetime
import json
import resource
import shutil
import signal
import subprocess
import sys
import warnings

import h5py
import numpy as np
import pytest
from fuzzing import check
from helpers import ROOT, command, make_plan, noise, peak_mib, wait_until
from saved_files import TABLES, saved

import pmt
from gnuradio import tddcal
from gnuradio.tddcal.files.csi_file import open_csi
from gnuradio.tddcal.files.joining import join_positions
from gnuradio.tddcal.files.position_log import read_position_log

FOLDERS = (ROOT / "tests/files", ROOT / "tests/support")
SHAPE, SLOTS = (2, 4, 1, 132), range(20)
PLACES = {"ap_positions": [[0, 0], [5, 0], [5, 4], [0, 4]], "ue_positions": [[1, 1], [2, 3]]}
LOG = "time_s,ue,x_m,y_m,z_m\n0.01,1,1.5,2,1\n0.03,1,2.5,2,1.2\n0.04,1,2.5,3,1.2\n"


def message(slot, csi):
    ues, aps = csi.shape[:2]
    fields = {
        "slot": pmt.from_uint64(slot),
        "csi": pmt.init_c32vector(csi.size, csi.ravel().tolist()),
        "locked": pmt.init_u8vector(aps, [1] * aps),
        "heard": pmt.init_u8vector(ues, [1] * ues),
        "variance": pmt.init_f64vector(aps, [0.5] * aps),
        "phase_variance": pmt.init_f64vector(aps, [0.1] * aps),
        "epoch": pmt.init_s32vector(aps, [0] * aps),
        "gain": pmt.init_f64vector(aps, [np.nan, np.nan, 44] + [np.nan] * (aps - 3)),
    }
    made = pmt.make_dict()
    for key, value in fields.items():
        made = pmt.dict_add(made, pmt.intern(key), value)
    return made


def sink_for(path, *steps, **fields):
    """In units in which it writes what it is given."""
    plan = make_plan("nr", **{"bandwidth_mhz": 5, "noise_dbm": 0, "ue_power_mw": 1} | fields)
    sink = tddcal.csi_sink(plan, path, *steps)
    sink.start()
    return sink


def record(path, slots=SLOTS, *steps, **fields):
    sink, csi = sink_for(path, *steps, **fields), noise(len(slots), *SHAPE)
    for slot, row in zip(slots, csi, strict=True):
        sink._take(message(100 + slot, row))
    sink.stop()
    return csi


def positions(path):
    with np.load(path) if path.suffix == ".npz" else h5py.File(path) as file:
        return file["ue_positions_m"][:]


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray_finds_the_axes_the_gains_the_date_and_the_scenario(engine, tmp_path):
    import xarray

    before = datetime.datetime.now(datetime.timezone.utc)
    gains = {"tx_gain_db": 50, "rx_gain_db": [30, 31, "auto", 33], "ue_tx_gain_db": [60, 61]}
    csi = record(path := tmp_path / "csi.h5", **gains, **PLACES)
    join_positions(path, saved(tmp_path / "log.csv", LOG))
    with xarray.open_dataset(path, engine=engine) as file:
        assert file.csi.dims == ("period", "ue", "ap", "antenna", "subcarrier")
        assert np.array_equal(file.csi.values.view(np.complex64), csi)
        assert file.locked.sel(ap=2).all()
        assert file.times_s.values == pytest.approx(2.5e-3 * np.arange(20))
        assert file.rx_gains_db[-1].values == pytest.approx([30, 31, 44, 33])
        assert file.tx_gains_db.values.tolist() == [50] * 4
        assert file.ue_tx_gains_db.values.tolist() == [60, 61]
        assert file.ap_positions_m.sel(ap=2).values[:2].tolist() == [5, 4]
        assert file.ue_positions_m.sizes == {"period": 20, "ue": 2, "xyz": 3}
        start = datetime.datetime.fromisoformat(file.start_utc.replace("Z", "+00:00"))
        assert before <= start <= datetime.datetime.now(datetime.timezone.utc)
        assert tddcal.Scenario(**json.loads(file.scenario)).ue_tx_gain_db == (60, 61)


def test_both_kinds_hold_the_same_and_are_thinned_alike(tmp_path):
    slots = [*range(9), *range(10, 14), 25]
    for name in ("csi.h5", "csi.npz"):
        csi = record(tmp_path / name, slots, 3, 12, **PLACES)
    with h5py.File(tmp_path / "csi.h5") as new, np.load(tmp_path / "csi.npz") as old:
        assert (old["slots"] - 100).tolist() == [0, 3, 6, 10, 12, 25]
        assert old["frequencies_hz"] - old["carrier_hz"] == pytest.approx(360e3 * np.arange(-5, 6))
        assert np.array_equal(old["csi"], csi[[0, 3, 6, 9, 11, 13], ..., 6::12])
        for name in set(old) - {"start_utc"}:
            np.testing.assert_equal(
                new[name][()] if name in new else new.attrs[name], old[name][()]
            )


WRITER = """
import itertools, sys
sys.path[:0] = sys.argv[3:]
from test_csi_files import *
sink = sink_for(sys.argv[1])
for slot in itertools.islice(itertools.count(), int(sys.argv[2])):
    sink._take(message(slot, np.full(SHAPE, slot + 1j)))
    if slot % 7 == 0 and sink._file:
        sink._committed = 0
sink.stop()
print(sink.fault)
"""


def writer(path, periods, **options):
    line = map(str, (sys.executable, "-c", WRITER, path, periods, *FOLDERS))
    return subprocess.Popen(list(line), text=True, stdout=subprocess.PIPE, **options)


def whole_periods(path):
    with open_csi(path) as file:
        for block in file.blocks():
            assert block.locked.all()
            assert (np.round(block.times_s / 2.5e-3) + 1j == block.csi.T).all()
        return file.periods


def periods_so_far(path):
    try:
        return whole_periods(path)
    except tddcal.InputError as error:
        assert "no such file" in str(error) or "holds no channels" in str(error)
        return 0


def test_it_is_read_while_it_grows_and_after_a_kill(tmp_path):
    with writer(path := tmp_path / "csi.h5", 10**6) as process:
        try:
            seen = wait_until(lambda: (count := periods_so_far(path)) > 300 and count)
            with pytest.raises(tddcal.InputError, match="is still being written"):
                join_positions(path, saved(tmp_path / "log.csv", LOG))
        finally:
            process.send_signal(signal.SIGKILL)
    assert whole_periods(path) >= seen
    with h5py.File(path) as file:  # with no word of a writer that never closed it
        assert file["csi"][seen - 1, 1, 3, 0, 131] == seen - 1 + 1j
    assert join_positions(path, tmp_path / "log.csv")[1] > 0


def test_a_full_disk_ends_it_whole(tmp_path):
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (6 << 20,) * 2)

    with writer(path := tmp_path / "csi.h5", 800, preexec_fn=limit) as process:
        assert "File too large" in process.stdout.read()
    assert process.returncode == 0
    assert 100 < whole_periods(path) < 800


@pytest.mark.parametrize("name", ["channels_v1.npz", "channels_v2.h5"])
def test_each_version_opens_plays_and_takes_positions(name, tmp_path):
    path = tmp_path / name
    shutil.copy(ROOT / "tests/data" / name, path)
    with open_csi(path) as file:
        (block,) = file.blocks()
        assert file.antenna_positions_m[:, 0].tolist() == [[0, 0, 2], [4, 0, 2]]
    assert block.csi.shape[1:4] == (1, 2, 1)
    assert block.locked[-1].all()
    assert block.ue_positions_m[-1].tolist() == [[1, 2, 1]]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*not locked")
        link = tddcal.load_world(path).paths.links["ap1", "ue0"]
    assert link.mean_gain == pytest.approx(np.mean(np.abs(block.csi[-1, 0, 1]) ** 2), rel=0.2)
    log = saved(tmp_path / "log.csv", "t,x,y,z\n0,0,0,1\n1,10,0,1")
    assert command("join", path, log).stdout == "UE 0 has a position in 100.0% of the periods.\n"
    assert positions(path)[:, 0, 0] == pytest.approx(10 * block.times_s)
    with open_csi(path) as file:
        assert np.array_equal(file.read(0, file.periods).csi, block.csi)


def test_a_later_version_is_refused(tmp_path):
    record(path := tmp_path / "csi.h5")
    with h5py.File(path, "r+") as file:
        file["format_version"][()] = 3
    with pytest.raises(tddcal.InputError, match="is of version 3; this release reads 1 to 2"):
        tddcal.load_world(path)


@pytest.mark.parametrize("name", ["csi.h5", "csi.npz"])
def test_positions_are_joined_by_date_and_the_other_ues_keep_theirs(name, tmp_path):
    record(path := tmp_path / name, **PLACES)
    with open_csi(path) as file:
        start = file.start_utc.astimezone(datetime.timezone(datetime.timedelta(hours=2)))
    stamps = [(start + datetime.timedelta(seconds=s)).isoformat() for s in (7.009, 7.031)]
    log = f"time,ue,x_mm,y_mm,z_mm\n{stamps[1]},1,2600,0,900\n{stamps[0]},1,400,0,900\n"
    for _ in range(2):
        shares = join_positions(path, saved(tmp_path / "log.csv", log), offset_s=-7)
    assert shares.tolist() == [1, 9 / 20]
    found = positions(path)
    assert found[:, 0].tolist() == [[1, 1, 0]] * 20
    assert found[4:13, 1] == pytest.approx(np.linspace([0.5, 0, 0.9], [2.5, 0, 0.9], 9))
    assert np.isnan(found[[3, 13], 1]).all()


def test_no_way_is_made_up_across_a_gap_in_the_log(tmp_path):
    record(path := tmp_path / "csi.h5", range(0, 4000, 200))
    rows = [(0, 0), (0.1, 1), (0.2, 1), (0.3, 1), (3, 1), (3.1, 1), (4, ""), (6.1, 5), (7.1, 7)]
    log = "time_s,ue,x_m,y_m,z_m\n" + "".join(f"{t},0,{x},0,0\n" for t, x in [*rows, (7.2, 7)])
    join_positions(path, saved(tmp_path / "log.csv", log))
    expected = [0, *[1] * 6, *[np.nan] * 6, 5.8, 6.8, *[np.nan] * 5]
    assert positions(path)[:, 0, 0] == pytest.approx(expected, nan_ok=True)


@pytest.fixture(scope="module")
def joined(tmp_path_factory):
    record(path := tmp_path_factory.mktemp("joined") / "csi.npz")
    join_positions(path, saved(path.with_name("log.csv"), LOG))
    return path, positions(path)


@pytest.mark.filterwarnings("ignore:.*not used")
@pytest.mark.parametrize("variant", sorted(set(TABLES) - {"units in brackets"}))
def test_a_log_is_read_however_it_was_saved(variant, joined, tmp_path):
    path = tmp_path / "csi.npz"
    shutil.copy(joined[0], path)
    join_positions(path, saved(tmp_path / "log.csv", TABLES[variant](LOG)))
    np.testing.assert_equal(positions(path), joined[1])


@pytest.mark.parametrize(
    ("log", "complaint"),
    [
        (LOG.replace("0.03,1", "0.01,1"), "line 3: a second place for the same UE and time"),
        (LOG.replace("0.03,1", "0.03,2"), "line 3: ue is 2, but the UEs are 0 to 1"),
        ("time_s,x_m,y_m,z_m\n0,1,1,1", "needs a column ue"),
        (LOG.replace("0.0", "5.0"), "from 5.010 to 5.040 s, and so in none of the periods"),
        (LOG.replace("0.0", "1500000000.0"), "dates are UTC"),
    ],
)
def test_a_log_that_does_not_fit_changes_nothing(log, complaint, tmp_path):
    record(path := tmp_path / "csi.h5")
    before = path.read_bytes()
    with pytest.raises(tddcal.InputError, match=complaint):
        join_positions(path, saved(tmp_path / "log.csv", log))
    assert path.read_bytes() == before
    assert len(list(tmp_path.iterdir())) == 2


def test_anothers_file_is_not_changed(tmp_path):
    np.savez(path := tmp_path / "theirs.npz", csi=noise(1, 2, 1), frequencies_hz=[1e9])
    with pytest.raises(tddcal.InputError, match="is not channel data from tddcal"):
        join_positions(path, saved(tmp_path / "log.csv", LOG))


@pytest.mark.filterwarnings("ignore::gnuradio.tddcal.InputWarning")
def test_mutated_logs_are_read_or_refused(tmp_path):
    def read(data):
        for track in read_position_log(saved(tmp_path / "log.csv", data), 0, 2).values():
            track.at(np.linspace(0, 0.05, 9))

    check(read, LOG.encode(), tddcal.InputError)


LONG_RUN = """
import sys
sys.path[:0] = sys.argv[3:]
from test_csi_files import *
sink = sink_for(sys.argv[1], aps=16, ues=4, bandwidth_mhz=20)
row = message(0, noise(*sink._shape))
for slot in range(int(float(sys.argv[2]) / np.prod(sink._shape) / 8) + 1):
    sink._take(pmt.dict_add(row, pmt.intern("slot"), pmt.from_uint64(slot)))
sink.stop()
with open_csi(sys.argv[1]) as file:
    assert sum(block.heard.all(axis=1).sum() for block in file.blocks()) == slot + 1
"""


@pytest.mark.soak
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("name", ["csi.h5", "csi.npz"])
def test_ten_gigabytes_are_written_read_and_joined_in_bounded_memory(name, tmp_path):
    path, peaks = tmp_path / name, []
    for size in (0.2e9, 10e9):
        try:
            peaks.append(peak_mib("-c", LONG_RUN, path, size, *FOLDERS, command=sys.executable))
            assert path.stat().st_size > size
            peaks.append(peak_mib("join", path, saved(tmp_path / "log.csv", LOG)))
        finally:
            path.unlink(missing_ok=True)
    print(
        "\n{}: 0.2 GB in {:.0f} MiB, joined in {:.0f}; 10 GB in {:.0f}, {:.0f}".format(name, *peaks)
    )
    assert max(peaks[2] - peaks[0], peaks[3] - peaks[1]) < 50
