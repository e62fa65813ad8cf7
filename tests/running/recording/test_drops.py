# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures that lost samples with no mark, or that are not what their names say."""

import shutil

import numpy as np
import pytest
from helpers import command, command_json, make_plan, noise
from made_captures import encoded, heard_periodic, write

from gnuradio import tddcal
from gnuradio.tddcal.errors import InputWarning
from gnuradio.tddcal.running.recording.recording import Recording
from gnuradio.tddcal.running.recording.replay import replay

pytestmark = pytest.mark.filterwarnings("error::gnuradio.tddcal.errors.InputWarning")

PLAN = make_plan("radio")


@pytest.fixture(scope="module")
def signal():
    return heard_periodic(PLAN, 200)


def save(folder, signal, drops=()):
    """`drops` are (AP, first sample, count), in order. Returns each with its place in the file."""
    placed = []
    for ap, samples in enumerate(signal):
        kept = np.ones(len(samples), bool)
        for _, first, count in (each for each in drops if each[0] == ap):
            placed.append((ap, int(kept[:first].sum()), count))
            kept[first : first + count] = False
        samples[kept].astype(np.complex64).tofile(folder / f"ap{ap}.cf32")
    return placed


def check_named(found, placed, frame, tolerance=0):
    assert [each["ap"] for each in found] == [ap for ap, _, _ in placed]
    for each, (_, place, count) in zip(found, placed, strict=True):
        assert each["samples"] == pytest.approx(count, abs=tolerance)
        assert each["after_sample"] <= place <= each["before_sample"]
        assert each["before_sample"] - each["after_sample"] < 3 * frame


@pytest.mark.parametrize(
    "drops",
    [
        [],
        *([(1, 90_500, count)] for count in (1, 2, 7, 16, 363, 1000, 1996, 8000)),
        [(0, 90_500, 41), (1, 90_500, 41)],
        [(0, 90_500, 3), (0, 97_500, 2044), (0, 150_500, 999), (1, 110_500, 12)],
    ],
    ids=str,
)
def test_the_pilots_are_followed_and_each_place_is_named(tmp_path, signal, drops):
    placed = save(tmp_path, signal, drops)
    result = replay(tmp_path, PLAN.scenario)
    check_named(result["drops"], placed, 1000)
    assert result["timing_steps"] == []
    lost = sum(count // 1000 + 1 for _, _, count in drops)
    assert result["measurements"] >= 2 * (199 - lost)
    assert result["locked_share"] > 0.9 - 0.02 * lost
    assert abs(result["offset_hz"][1]) == pytest.approx(1234.5, abs=5)


@pytest.mark.parametrize("count", [255_990, 256_000 + 77])
def test_the_files_lengths_show_a_drop_that_outlasts_the_labels(tmp_path, count):
    placed = save(tmp_path, heard_periodic(PLAN, 380), [(1, 90_500, count)])
    check_named(list(map(vars, Recording(tmp_path).slips.drops)), placed, 1000)


@pytest.mark.parametrize("fields", [{"aps": 4}, {"pilot_period": None}], ids=str)
def test_more_aps_and_plain_pilots(tmp_path, fields):
    plan = make_plan("radio", **fields)
    signal = heard_periodic(plan, 220)
    placed = save(tmp_path, signal, [(1, 170_500, 23)])
    slips = Recording(tmp_path, plan.scenario).slips
    check_named(list(map(vars, slips.drops)), placed, plan.frame_slots * plan.slot_samples)
    assert slips.timing_steps == []


@pytest.mark.parametrize("snr_db", [0, 6])
def test_at_a_low_snr_every_drop_is_found_and_no_other(tmp_path, snr_db):
    """Only every other label can be read there."""
    plan = make_plan("radio", link_snr_db=snr_db)
    drops = [(1, first, 23) for first in range(100_500, 390_000, 40_000)]
    placed = save(tmp_path, heard_periodic(plan, 400, snr_db), drops)
    slips = Recording(tmp_path, plan.scenario).slips
    check_named(list(map(vars, slips.drops)), placed, plan.slot_samples)
    assert slips.timing_steps == []


def test_a_step_that_a_starting_ap_could_have_made_is_followed_but_not_called_a_drop(
    tmp_path, signal
):
    placed = save(tmp_path, signal, [(1, 30_500, 29)])
    result = replay(tmp_path)
    check_named(result["timing_steps"], placed, 1000)
    assert (result["drops"], result["locked_share"] > 0.9) == ([], True)


def test_a_fade_is_no_drop_and_hides_no_later_one(tmp_path, signal):
    quiet = signal.copy()
    quiet[:, 60_000:120_000] = 0.01 * noise(2, 60_000)
    save(tmp_path, quiet)
    assert Recording(tmp_path).slips == ([], [])
    placed = save(tmp_path, quiet, [(1, 140_500, 7)])
    check_named(replay(tmp_path)["drops"], placed, 1000)


def test_a_drop_in_a_fade_too_deep_for_labels_is_placed_by_the_pilots_alone(tmp_path, signal):
    faded = signal.copy()
    faded[:, 90_000:150_000] += 0.1 * noise(2, 60_000, seed=3)
    placed = save(tmp_path, faded, [(1, 120_500, 7)])
    check_named(replay(tmp_path)["drops"], placed, 2000)


def test_a_later_gap_whose_index_counts_the_drop_too(tmp_path, signal):
    write(tmp_path, "ap0", signal[0])
    kept = np.delete(signal[1], np.r_[90_500:90_530, 120_500:125_500])
    write(tmp_path, "ap1", kept, [{}, {"sample_start": 120_470, "global_index": 125_500}])
    result = replay(tmp_path)
    check_named(result["drops"], [(1, 90_500, 30)], 1000)
    assert result["measurements"] >= 2 * 199 - 6


def test_the_text_names_the_place(tmp_path, signal):
    save(tmp_path, signal, [(1, 90_500, 7)])
    (drop,) = command_json("replay", tmp_path)["drops"]
    assert (
        f"AP 1 dropped 7 samples with no mark, between samples {drop['after_sample']} and"
        f" {drop['before_sample']} of {tmp_path / 'ap1.cf32'}."
    ) in command("replay", tmp_path).stdout


@pytest.mark.virtual
@pytest.mark.parametrize(
    ("flags", "tolerance"),
    [(("--seconds", 0.25), 0), (("nr", "--aps", 2, "--bandwidth-mhz", 5, "--seconds", 0.5), 2)],
    ids=["narrowband", "wideband"],
)
def test_the_steps_of_radios_that_start_are_no_drops(tmp_path, flags, tolerance):
    command("radio", *flags, "--virtual", "--world", "b210", "--record", ours := tmp_path / "ours")
    plan = Recording(ours).plan
    signal = [np.fromfile(ours / f"ap{ap}.sigmf-data", np.complex64) for ap in (0, 1)]
    (bare := tmp_path / "bare").mkdir()
    slot = plan.slot_samples
    placed = save(bare, signal, [(0, 150 * slot + slot // 2, 4321), (1, 120 * slot + slot // 2, 9)])
    result = replay(bare, plan.scenario)
    check_named(result["drops"], placed, plan.frame_slots * slot, tolerance)
    assert result["locked_share"] > replay(ours)["locked_share"] - 0.05


@pytest.mark.slow
@pytest.mark.virtual
def test_a_change_of_plan_is_no_drop(tmp_path):
    flags = ("nr", "--aps", 6, "--bandwidth-mhz", 5, "--seconds", 0.45, "--virtual")
    command("radio", *flags, "--record", ours := tmp_path / "ours")
    (bare := tmp_path / "bare").mkdir()
    scenario = tddcal.load_scenario(ours / "scenario.yaml")
    signal = [np.fromfile(ours / f"ap{ap}.sigmf-data", np.complex64) for ap in range(6)]
    save(bare, signal)
    with pytest.warns(InputWarning, match="has no plans.jsonl"):
        assert Recording(bare, scenario).slips.drops == []
    shutil.copy(ours / "plans.jsonl", bare)
    placed = save(bare, signal, [(2, int(140.5 * scenario.slot_samples), 500)])
    result = replay(bare, scenario)
    check_named(result["drops"], placed, scenario.slot_samples, 2)
    assert result["locked_share"] > replay(ours)["locked_share"] - 0.05


def swapped(samples):
    return 1j * samples.conj()


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        (lambda x: encoded(swapped(x)), "I and Q are swapped"),
        (lambda x: encoded(x, "ci16_le"), "holds 16-bit integers.* end its name in .ci16$"),
        (lambda x: encoded(x, "cu8"), "holds unsigned 8-bit integers"),
        (lambda x: encoded(x, "ci8"), "holds signed 8-bit integers"),
        (lambda x: encoded(x, "cf64_le"), "holds 64-bit floats"),
        (lambda x: encoded(x, "cf32_be"), "holds big-endian 32-bit floats"),
        (lambda x: encoded(swapped(x), "ci16_le"), "16-bit integers.*; also, its I and Q"),
    ],
)
@pytest.mark.parametrize("first", [0, 1], ids=["all", "one"])
def test_a_misread_capture_is_named_with_its_cause(tmp_path, signal, form, cause, first):
    for ap, samples in enumerate(signal[:, :40_000]):
        (tmp_path / f"ap{ap}.cf32").write_bytes((form if ap >= first else encoded)(samples))
    with pytest.raises(tddcal.InputError, match=f"ap{first}.cf32: .*{cause}"):
        replay(tmp_path, PLAN.scenario)


def test_no_cause_is_made_up(tmp_path, signal):
    save(tmp_path, signal[:, :80_000:2])
    with pytest.raises(tddcal.InputError, match="none of the scenario's pilots, and cannot tell"):
        replay(tmp_path, PLAN.scenario)
    save(tmp_path, [signal[0, :40_000], noise(40_000)])
    with pytest.warns(InputWarning, match="ap1.cf32: shows none of the pilots that AP 1 should"):
        replay(tmp_path, PLAN.scenario)
