# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own channels: tables of paths, a ray tracer's arrays, and measured responses."""

import io
import itertools
import json
import warnings
import zipfile

import numpy as np
import pytest
from fuzzing import check
from helpers import command, noise
from saved_files import TABLES, saved
from scipy.io import savemat

from gnuradio import tddcal
from gnuradio.tddcal.world import draw_drop

pytestmark = pytest.mark.filterwarnings("error")

AP_MW, UE_MW, NOISE_MW = 200, 100, 10**-9.4
HERTZ = (np.arange(132) - 66) * 30e3
TO_UES = "ap0,ue0,30,-80.5,10\nap0,ue1,55,-150,20\nap1,ue0,45,-86,30\nap1,ue1,25,-153,-40\n"
TABLE = f"tx,rx,delay_ns,gain_db,phase_deg\n{TO_UES}ap0,ap1,70,-90,50\n"


def nr(world, **fields):
    return tddcal.load_scenario("nr", world=world, **{"bandwidth_mhz": 5} | fields)


def paths_of(tmp_path, text):
    return tddcal.load_world(saved(tmp_path / "paths.csv", text)).paths


def with_ap_links(path, **fields):
    with pytest.warns(tddcal.InputWarning, match="between the APs are not from paths.*at 20 dB"):
        return nr(tddcal.load_world(path, ap_links="model", **fields))


def responses(scenario, times_s=(0,)):
    """What the air will play, as path gains by pair of radios: (times, antennas, antennas, Hz)."""
    rate, found = scenario.sample_rate, {}
    for link in draw_drop(scenario).links:
        turns = np.exp(1j * np.outer(np.multiply(times_s, rate), link.dopplers))
        delays = np.exp(-2j * np.pi * np.outer(link.delays / rate, HERTZ))
        scale = np.sqrt(NOISE_MW / (AP_MW if link.b < scenario.aps else UE_MW))
        found[link.a, link.b] = scale * np.einsum(
            "tp,pab,pf->tabf", turns, link.gains, delays, optimize=True
        )
    return found


def error_db(got, wanted):
    return 10 * np.log10(np.sum(np.abs(got - wanted) ** 2) / np.sum(np.abs(wanted) ** 2) + 1e-30)


def snrs_db(scenario):
    return 10 * np.log10(draw_drop(scenario).uplink_gain * AP_MW / UE_MW)


def test_a_tables_gains_hold_against_a_preset_but_not_against_its_user(tmp_path):
    path = saved(tmp_path / "paths.csv", TABLE)
    expected = np.array([[-80.5, -150], [-86, -153]]) + 10 * np.log10(AP_MW / NOISE_MW)
    assert snrs_db(nr(path, aps=2)) == pytest.approx(expected)
    assert draw_drop(nr(path, aps=2)).link_gain == pytest.approx([1e-9 * AP_MW / NOISE_MW])
    with pytest.warns(tddcal.InputWarning, match="ue_snr_db: .* in paths differ by 72 dB"):
        assert snrs_db(nr(path, aps=2, ue_snr_db=15)) == pytest.approx(15)
    assert snrs_db(nr("office", aps=2).replace(world=path)) == pytest.approx(expected)


def test_measured_mean_gains_hold_against_a_preset_too():
    scenario = nr("office", ue_gains_db=[[-90, -120], [-100, -95]])
    assert snrs_db(scenario)[0] == pytest.approx([27.01, -2.99], abs=0.01)


def test_normalised_gains_keep_their_differences_at_the_presets_mean_snr():
    paths = [["ap0", "ue0", 0, 0, 0, 0], ["ap1", "ue0", 0, -10, 0, 0], ["ap0", "ap1", 0, 0, 0, 0]]
    with pytest.warns(tddcal.InputWarning, match="paths_gain_db is taken as -94.4"):
        snrs = 10 ** (snrs_db(nr({"paths": paths}, aps=2, ues=1)) / 10)
    assert (snrs.mean(), snrs[0, 0] / snrs[1, 0]) == pytest.approx((100, 10), rel=0.01)


@pytest.mark.parametrize("variant", sorted(set(TABLES) - {"units in brackets"}))
def test_a_table_is_read_however_it_was_saved(variant, tmp_path):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*not used: first_second_half")
        assert paths_of(tmp_path, TABLES[variant](TABLE)) == paths_of(tmp_path, TABLE)


@pytest.mark.parametrize(
    "text",
    [
        TABLE.replace("tx,rx", "tx_id,rx_id"),
        TABLE.replace("tx,rx", "Transmitter,Receiver"),
        TABLE + "ap0,ue1,-1e9,-inf,0\nap1,ue1,0,-Inf,nan\nap1,ue0,-1e9,-300,0\nap0,ue0,,,\n",
    ],
    ids=["tx_id", "words", "padded"],
)
def test_other_names_and_padding_change_nothing(text, tmp_path):
    assert paths_of(tmp_path, text) == paths_of(tmp_path, TABLE)


def test_links_listed_both_ways_count_once(tmp_path):
    with pytest.warns(tddcal.InputWarning, match="2 of its links are listed both ways"):
        both = paths_of(tmp_path, TABLE + "ap1,ap0,70,-90,50\nue0,ap0,30,-80.5,10\n")
    assert both == paths_of(tmp_path, TABLE)


def test_bare_indices_count_aps_and_ues(tmp_path):
    header, bare = "delay_ns,gain_db,phase_deg\n", TO_UES.replace("ap", "").replace("ue", "")
    expected = paths_of(tmp_path, f"tx,rx,{header}{TO_UES}")
    assert paths_of(tmp_path, f"ap,ue,{header}{bare}") == expected
    with pytest.warns(tddcal.InputWarning, match="tx is taken to count APs, and rx UEs"):
        assert paths_of(tmp_path, f"tx,rx,{header}{bare}") == expected
    assert paths_of(tmp_path, f"tx,rx,{header}0,1,5,-70,0")[0][:2] == ("ap0", "ap1")


def test_complex_gains_are_read_from_their_parts(tmp_path):
    (path,) = paths_of(tmp_path, "tx,rx,delay_us,re,im\nap0,ue0,2,0,-1e-4\nap0,ue0,-1,0,0")
    assert path[2:5] == pytest.approx((2e-6, -80, -np.pi / 2))


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("phase_deg", "phase", "which unit is phase in. Name it phase_rad or phase_deg"),
        ("phase_deg", "doppler", "which unit is doppler in. Name it doppler_hz"),
        ("tx,rx", "bs,user", "has bs and user, but needs both the columns tx and rx"),
        ("tx,rx", "tx,sink", "has tx, but needs both"),
        ("delay_ns", "delay", "found no header with delay_s"),
        ("gain_db", "loss", "needs either the column gain_db"),
        ("-80.5", "nan", "line 2: the gain is missing"),
        ("ap1,ue0", "gnb1,ue0", "line 4: tx: 'gnb1' is no radio"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(old, new, complaint, tmp_path):
    with pytest.raises(tddcal.InputError, match=complaint):
        paths_of(tmp_path, TABLE.replace(old, new))


def test_a_column_that_is_not_used_is_named(tmp_path):
    with pytest.warns(tddcal.InputWarning, match="columns are not used: tx_ant, snapshot$"):
        paths_of(tmp_path, "tx,rx,delay_s,gain_db,tx_ant,note,snapshot\nap0,ue0,0,-70,1,x,3")


def test_missing_links_are_named_and_those_between_aps_can_be_drawn(tmp_path):
    path = saved(tmp_path / "paths.csv", f"tx,rx,delay_ns,gain_db,phase_deg\n{TO_UES}")
    with pytest.warns(tddcal.InputWarning, match="no path joins the APs.*ap_links: model"):
        alone = nr(path, aps=2)
    with pytest.warns(tddcal.InputWarning, match="are drawn: tdl-a, at 20 dB"):
        joined = nr(tddcal.load_world("office", paths=path, ap_links="model"), aps=2)
    assert snrs_db(joined) == pytest.approx(snrs_db(alone))
    (link,) = (each for each in draw_drop(joined).links if each.b < 2)
    assert link.delays.min() == pytest.approx(15 / 3e8 * joined.sample_rate, rel=1e-3)
    assert draw_drop(joined).link_gain == pytest.approx([100])
    with pytest.warns(tddcal.InputWarning) as notices:
        nr(saved(path, TABLE), aps=3, ues=3)
    assert [str(each.message).split(",")[0] for each in notices] == [
        "world: paths: no path reaches ue2",
        "world: paths: no path joins ap2 to ap0",
    ]


def test_the_default_command_gives_its_baselines_for_a_table_that_names_radios(tmp_path):
    saved(tmp_path / "paths.csv", TABLE.replace("-15", "-8"))
    arguments = ("--world", "paths.csv", "--aps", 2, "--bandwidth-mhz", 5, "--slots", 100, "--json")
    result = json.loads(command("simulate", "nr", *arguments, cwd=tmp_path).stdout)
    # Served in turn, UE 0 has 36.5 dB from AP 0, and UE 1 has 37 dB.
    assert result["baselines"]["one_ap"]["bits_per_element"] == pytest.approx(12.2, abs=1.5)
    assert result["bits_per_element"] > result["baselines"]["uncalibrated"]["bits_per_element"]


def trace(receivers, antennas, transmitters, tx_antennas, synthetic=True, seed=0):
    """`a` and `tau` as from Paths.cir, with each link's last path padded."""
    shape = (receivers, antennas, transmitters, tx_antennas, 4)
    a = 1e-4 * noise(*shape, 1, seed=seed)
    tau = np.random.default_rng(seed).uniform(2e-8, 4e-7, shape[::2] if synthetic else shape)
    a[..., -1, :], tau[..., -1] = 0, -1
    return a, tau


def traced_response(a, tau, rx, tx):
    """(transmitter's antennas, receiver's antennas, Hz)"""
    tau = tau[:, None, :, None] if tau.ndim == 3 else tau
    terms = a[rx, :, tx] * np.exp(-2j * np.pi * tau[rx, :, tx, ..., None] * HERTZ)
    return terms.sum(axis=2).swapaxes(0, 1)


@pytest.mark.parametrize("synthetic", [True, False])
@pytest.mark.parametrize("form", ["npz", "mat", "batch"])
def test_a_ray_trace_gives_each_antenna_its_response(form, synthetic, tmp_path):
    (a, tau), (a_ap, tau_ap) = trace(2, 1, 3, 2, synthetic), trace(3, 2, 3, 2, synthetic, seed=1)
    arrays, path = {"a": a, "tau": tau, "a_ap": a_ap, "tau_ap": tau_ap}, tmp_path / "trace.npz"
    if form == "mat":  # MATLAB has no last axis of length 1
        savemat(path := tmp_path / "trace.mat", arrays | {"a": a[..., 0]}, do_compression=True)
    else:
        np.savez(path, **{name: x[None] if form == "batch" else x for name, x in arrays.items()})
    scenario = nr(path)
    assert (scenario.aps, scenario.ues, scenario.antennas) == (3, 2, 2)
    played = responses(scenario)
    for ap, ue in itertools.product(range(3), range(2)):
        assert error_db(played[ap, 3 + ue][0], traced_response(a, tau, ue, ap)) < -100
    for low, high in itertools.combinations(range(3), 2):
        assert error_db(played[low, high][0], traced_response(a_ap, tau_ap, high, low)) < -100

    tddcal.save_scenario(scenario, tmp_path / "saved.yaml")
    assert tddcal.load_scenario(tmp_path / "saved.yaml") == scenario
    assert tddcal.Scenario(**json.loads(json.dumps(scenario.as_dict()))) == scenario
    with pytest.raises(tddcal.InputError, match="antennas: is 4, but the APs of .* have 2"):
        nr(path, antennas=4)


@pytest.mark.parametrize("by", ["doppler", "sampling_frequency"])
def test_a_ray_traces_paths_move(by, tmp_path):
    a, tau = trace(1, 1, 2, 1)
    doppler = np.random.default_rng(2).uniform(-90, 90, tau.shape)
    steps = a * np.exp(2j * np.pi * doppler[:, None, :, None, :, None] * np.arange(5) / 1e3)
    given = {"doppler": doppler} if by == "doppler" else {"sampling_frequency": 1e3}
    np.savez(tmp_path / "trace.npz", a=steps, tau=tau, **given)
    played = responses(with_ap_links(tmp_path / "trace.npz"), [4e-3])
    assert error_db(played[1, 2][0], traced_response(steps[..., 4:], tau, 0, 1)) < -80


@pytest.mark.parametrize(
    ("change", "notice"),
    [
        (lambda a, tau: {"a": np.repeat(a, 2, axis=1)}, "only the first of each receiver's 2"),
        (lambda a, tau: {"a": np.repeat(a, 3, axis=5)}, "only the first of a's 3 time steps"),
        (lambda a, tau: {"a": a[..., 0]}, "Paths.a lacks the phase"),
        (lambda a, tau: {"a": [a, a], "tau": [tau, tau]}, "a batch of 2"),
        (lambda a, tau: {"tau": tau - tau[..., :3].min(2, keepdims=True)}, "normalize_delays"),
        (lambda a, tau: {"velocity": np.ones(3)}, "these arrays are not used: velocity"),
    ],
)
def test_what_is_left_out_of_a_ray_trace_is_named(change, notice, tmp_path):
    a, tau = trace(2, 1, 2, 1)
    np.savez(tmp_path / "trace.npz", **{"a": a, "tau": tau} | change(a, tau))
    with pytest.warns(tddcal.InputWarning, match=notice):
        tddcal.load_world(tmp_path / "trace.npz")


def measured(times_s, early_s=0.0):
    """(periods, 2 UEs, 2 APs, 2 antennas, subcarriers), of 30 paths that move by up to 8 Hz."""
    random = np.random.default_rng(3)
    delays, dopplers = random.exponential(2e-7, (2, 2, 30)), random.uniform(-8, 8, (2, 2, 30))
    turns = np.exp(2j * np.pi * dopplers[..., None] * times_s)
    slopes = np.exp(-2j * np.pi * (delays[..., None] - early_s) * HERTZ)
    return np.einsum(
        "uanp,uapt,uapf->tuanf", 1e-5 * noise(2, 2, 2, 30), turns, slopes, optimize=True
    )


def played_csi(scenario, times_s):
    """As `measured`."""
    played = responses(scenario, times_s)
    csi = np.array([[played[ap, 2 + ue][:, :, 0] for ap in range(2)] for ue in range(2)])
    return np.moveaxis(csi, 2, 0)


def but_for_a_delay(got, wanted):
    turn = np.unwrap(np.angle(np.sum(got * wanted.conj(), axis=(0, 1, 2, 3))))
    slope = np.polyfit(HERTZ, turn, 1)[0]
    return got * np.exp(-1j * slope * HERTZ), -slope / (2 * np.pi)


@pytest.mark.parametrize(("snr_db", "most_db"), [(100, -40), (20, -30)])
def test_measured_responses_are_played_as_they_were_less_their_noise(snr_db, most_db, tmp_path):
    times_s = 2.5e-3 * np.arange(120)
    csi = measured(times_s)
    noisy = csi + noise(*csi.shape, seed=5) * np.std(csi) * 10 ** (-snr_db / 20)
    np.savez(tmp_path / "csi.npz", csi=noisy, frequencies_hz=3.6e9 + HERTZ, times_s=1e9 + times_s)
    scenario = with_ap_links(tmp_path / "csi.npz")
    between = times_s[:-1] + 1e-3
    assert error_db(played_csi(scenario, between), measured(between)) < most_db
    gains = np.mean(np.abs(noisy) ** 2, axis=(0, 3, 4)).T
    assert snrs_db(scenario) == pytest.approx(10 * np.log10(gains * AP_MW / NOISE_MW), abs=0.01)
    backwards = played_csi(scenario, 2 * times_s[-1] - between)
    assert error_db(backwards, played_csi(scenario, between)) < -60
    with pytest.raises(tddcal.InputError, match="covers 3.96 MHz .* signal takes 8.64 MHz"):
        scenario.replace(bandwidth_mhz=10)


def test_lost_periods_missing_subcarriers_and_early_paths_do_no_harm(tmp_path):
    times_s, kept = 2.5e-3 * np.arange(40), np.abs(HERTZ) > 40e3
    csi, locked = measured(times_s, early_s=1e-6), np.ones((40, 2), bool)
    spoilt = csi.copy()
    spoilt[17], locked[17, 1] = 1e-3, False
    arrays = {"CSI": spoilt[..., kept], "frequencies_hz": HERTZ[kept], "locked": locked}
    savemat(tmp_path / "csi.mat", arrays | {"times_s": times_s})
    with pytest.warns(tddcal.InputWarning, match="1 periods are not locked"):
        world = tddcal.load_world(tmp_path / "csi.mat")
    scenario = with_ap_links("ideal", paths=world.paths)
    played, delay_s = but_for_a_delay(played_csi(scenario, times_s), csi)
    assert error_db(played, csi) < -40
    assert delay_s == pytest.approx(1e-6, abs=3e-7)


@pytest.mark.parametrize("form", ["three axes", "cfr", "table"])
def test_one_snapshot_is_read_in_each_form(form, tmp_path):
    csi, path = measured(np.zeros(1))[:, :, :, :1], tmp_path / "csi.npz"
    if form == "table":
        rows = [
            f"ap{ap},ue{ue},{2412 + HERTZ[k] / 1e6:.3f},{value.real},{value.imag}"
            for (ue, ap, k), value in np.ndenumerate(csi[0, :, :, 0])
        ]
        path = saved(tmp_path / "csi.csv", "\n".join(["tx,rx,frequency_mhz,re,im", *rows]))
    elif form == "cfr":
        np.savez(path, h_freq=np.moveaxis(csi, 0, 3)[:, None], frequencies=HERTZ)
    else:
        np.savez(path, H=csi[0, :, :, 0], frequencies_hz=HERTZ)
    assert error_db(played_csi(with_ap_links(path), [0]), csi) < -40


def test_a_response_that_is_noise_is_said_to_fit_no_path(tmp_path):
    np.savez(tmp_path / "csi.npz", csi=1e-4 * noise(1, 2, 132), frequencies_hz=HERTZ)
    with pytest.warns(tddcal.InputWarning, match=r"9\d% of the power from ap. to ue0 fits no path"):
        tddcal.load_world(tmp_path / "csi.npz")


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_a_table_may_be_saved_as_arrays(suffix, tmp_path):
    columns = {
        "tx": ["ap0", "ap1"],
        "rx": ["ue0", "ue0"],
        "delay_ns": [5, 7],
        "gain_db": [-7e1, -80],
    }
    path = tmp_path / f"paths.{suffix}"
    np.savez(path, **columns) if suffix == "npz" else savemat(path, columns)
    expected = paths_of(tmp_path, "tx,rx,delay_ns,gain_db\nap0,ue0,5,-70\nap1,ue0,7,-80")
    assert tddcal.load_world(path).paths == expected


A, TAU = trace(2, 1, 2, 1)
CSI = {"csi": noise(3, 1, 2, 1, 132), "frequencies_hz": HERTZ, "times_s": [0, 1, 2]}


@pytest.mark.parametrize(
    ("arrays", "complaint"),
    [
        ({"a": A}, "has a, but not its delays tau"),
        ({"a": np.abs([A, A]), "tau": TAU}, "a must hold complex numbers"),
        ({"a": A, "tau": 1e9 * TAU}, "tau must be in seconds"),
        ({"a": A, "tau": TAU[:1]}, r"tau has the shape \(1, 2, 4\), not \(2, 2, 4\)"),
        ({"a": A * np.nan, "tau": TAU}, "not finite"),
        ({"a": A * 0, "tau": TAU}, "no path with any gain"),
        ({"a": A[..., :0, :], "tau": TAU[..., :0]}, "not empty"),
        ({"a": A, "tau": TAU, "a_ap": A[:1], "tau_ap": TAU[:1]}, "a receiver at each AP"),
        ({"arr_0": A}, "has arr_0; it needs a and tau"),
        ({"a": np.array([print])}, "not a whole file of plain arrays"),
        (CSI | {"frequencies_hz": np.arange(132)}, "in Hz and at least 100 Hz apart"),
        (CSI | {"frequencies_hz": HERTZ[1:]}, r"has the shape \(131,\), for 132 subcarriers"),
        (CSI | {"frequencies_hz": np.geomspace(1e6, 9e6, 132)}, "whole steps apart"),
        (CSI | {"times_s": [0, 2, 1]}, "times_s must rise"),
        (CSI | {"locked": [0, 0, 0]}, "false in every period"),
        ({"csi": CSI["csi"], "frequencies_hz": HERTZ}, "3 periods, which need their times_s"),
    ],
)
def test_arrays_that_could_be_misread_are_refused(arrays, complaint, tmp_path):
    np.savez(tmp_path / "bad.npz", **arrays)
    with pytest.raises(tddcal.InputError, match=complaint):
        tddcal.load_world(tmp_path / "bad.npz")


def test_files_beyond_the_limits_are_refused_before_they_are_read(tmp_path):
    with zipfile.ZipFile(tmp_path / "large.npz", "w") as archive:
        archive.writestr("a.npy", b"")
        archive.filelist[0].file_size = 2**30
    with pytest.raises(tddcal.InputError, match="larger than the limit of 512 MiB"):
        tddcal.load_world(tmp_path / "large.npz")
    with pytest.raises(tddcal.InputError, match="more lines than the limit of 1,000,000"):
        paths_of(tmp_path, "?\n" * 1_100_000)


def packed(write, arrays):
    write(file := io.BytesIO(), arrays)
    return file.getvalue()


def test_a_mat_file_that_crashes_scipy_is_refused(tmp_path):
    data = packed(savemat, {"a": np.ones((2, 2))})
    doubles, no_type = (bytes([code, 0, 0, 0, 32, 0, 0, 0]) for code in (9, 0))
    assert data.count(doubles) == 1
    with pytest.raises(tddcal.InputError, match="not a whole file of plain arrays, as MATLAB"):
        tddcal.load_world(saved(tmp_path / "a.mat", data.replace(doubles, no_type)))


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("paths.csv", TABLE.encode()),
        ("csi.csv", b"tx,rx,freq_mhz,re,im\nap0,ue0,5,1,0\nap0,ue0,6,0,1\nap0,ue0,7,-1,0\n"),
        ("a.npz", packed(lambda file, arrays: np.savez(file, **arrays), {"a": A, "tau": TAU})),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_mutations_are_read_or_refused(name, data, tmp_path):
    warnings.simplefilter("ignore", tddcal.InputWarning)
    check(lambda data: tddcal.load_world(saved(tmp_path / name, data)), data, tddcal.InputError)
