# SPDX-License-Identifier: GPL-3.0-or-later
"""Other tools' captures of periodic pilots, whose labels name their sender and slot."""

import numpy as np
import pytest
from helpers import command_json, make_plan, noise
from made_captures import FIRST_SLOT, SKIPPED, heard_periodic, stamp, write

from gnuradio import tddcal
from gnuradio.tddcal.errors import InputWarning
from gnuradio.tddcal.running.recording.recording import Recording
from gnuradio.tddcal.running.recording.replay import replay

pytestmark = pytest.mark.filterwarnings("error::gnuradio.tddcal.errors.InputWarning")


def check_placed(recording, begun):
    """Each capture's start is that of the slot which the recording says comes first."""
    plan = recording.plan
    slots = (recording.first_slot - FIRST_SLOT) % 256
    assert slots <= plan.frame_slots + max(begun) // plan.slot_samples
    assert recording.first_slot % plan.frame_slots == 0
    expected = [slots * plan.slot_samples - SKIPPED - time for time in begun]
    assert recording.starts == pytest.approx(expected, abs=1)


@pytest.fixture(scope="module")
def signal():
    return heard_periodic(make_plan("radio"))


@pytest.mark.parametrize(
    "fields",
    [
        {"aps": 4},
        {"aps": 4, "schedule": "coloring"},
        {"sync": "air", "channels": "known"},
        {"link_snr_db": 0},
    ],
    ids=str,
)
def test_the_slots_are_found_among_other_aps_pilots(tmp_path, fields):
    plan = make_plan("radio", **fields)
    for ap, samples in enumerate(heard_periodic(plan, 60, plan.scenario.link_snr_db)):
        write(tmp_path, f"ap{ap}", samples)
    check_placed(Recording(tmp_path, plan.scenario), [0] * plan.aps)


def test_a_noisy_start_a_constant_and_no_scenario(tmp_path, signal):
    for ap, samples in enumerate(signal):
        late = np.concatenate([0.01 * noise(100_000 + 45 * ap, seed=ap), samples])
        write(tmp_path, f"ap{ap}", late + 0.1 * 10 ** (5 / 20))
    result = replay(tmp_path)
    assert result["measurements"] == 2 * 100
    assert 100 <= result["lock_slot"] < 150
    assert abs(result["offset_hz"][1]) == pytest.approx(1234.5, abs=5)


def test_labels_show_an_error_of_whole_frames_and_mend_a_computers_clock(tmp_path, signal):
    write(tmp_path, "ap0", signal[0], [{"datetime": stamp(0)}])
    write(tmp_path, "ap1", signal[1, 12_000:])
    with pytest.raises(tddcal.InputError, match="did not begin together"):
        replay(tmp_path)
    write(tmp_path, "ap1", signal[1, 12_000:], [{"datetime": stamp(12_000)}])
    check_placed(Recording(tmp_path), [0, 12_000])
    write(tmp_path, "ap1", signal[1, 12_000:], [{"datetime": stamp(4_321)}])
    with pytest.warns(InputWarning, match="placed by time stamps and slot numbers"):
        check_placed(Recording(tmp_path), [0, 12_000])


def test_a_gap_with_a_stamp_in_milliseconds(tmp_path, signal):
    write(tmp_path, "ap0", signal[0])
    captures = [{"datetime": stamp(0, 3)}, {"sample_start": 30_011, "datetime": stamp(37_788, 3)}]
    write(tmp_path, "ap1", np.delete(signal[1], slice(30_011, 37_788)), captures)
    assert [each.time for each in Recording(tmp_path).captures[1].segments] == [0, 37_788]


@pytest.mark.virtual
def test_virtual_radios_bare_samples_replay_as_their_recording_does(tmp_path):
    ours, bare = tmp_path / "ours", tmp_path / "bare"
    command_json("radio", "--virtual", "--aps", 3, "--seconds", 0.4, "--record", ours)
    recording = Recording(ours)
    bare.mkdir()
    for ap, (capture, start) in enumerate(zip(recording.captures, recording.starts, strict=True)):
        samples = np.empty((250 * recording.plan.slot_samples, 1), np.complex64)
        capture.read(start + (recording.slots - 260) * recording.plan.slot_samples + 321, samples)
        samples.tofile(bare / f"rx{ap}.dat")
    result = replay(bare)
    assert result["locked_share"] > 0.7
    assert result["offset_hz"] == pytest.approx(replay(ours)["offset_hz"], abs=10)
