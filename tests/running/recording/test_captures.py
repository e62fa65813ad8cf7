# SPDX-License-Identifier: GPL-3.0-or-later
"""Other tools' captures: each form of one signal must replay to the same phases."""

import io
import shutil
import tarfile
import warnings

import numpy as np
import pytest
import sigmf
from fuzzing import check
from helpers import ROOT, command, noise, source_of, tag, wrap
from made_captures import encoded, stamp, write

import pmt
from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal.errors import InputWarning
from gnuradio.tddcal.running.recording.folder import Folder
from gnuradio.tddcal.running.recording.recording import Recording
from gnuradio.tddcal.running.recording.replay import replay
from gnuradio.tddcal.running.recording.sigmf_files import read_sigmf
from gnuradio.tddcal.running.recording.sink_files import read_sink_file
from gnuradio.tddcal.scenario.migration import from_version_1

pytestmark = pytest.mark.filterwarnings("error::gnuradio.tddcal.errors.InputWarning")

STORED = ROOT / "tests/data/recording_v1"
SLOTS = 60
LEAD = 137  # samples before the first frame


def heard(plan, snr_db=25):
    """(APs, samples): each AP's pilots from oscillators some kHz apart, among other bursts."""
    length = LEAD + SLOTS * plan.slot_samples
    signal = 0.2 * 10 ** (-snr_db / 20) * noise(plan.aps, length)
    offsets_hz = 1234.5 * np.arange(plan.aps)
    for index in range(SLOTS):
        slot, start = (
            plan.schedule.frame[index % plan.frame_slots],
            LEAD + index * plan.slot_samples,
        )
        signal[:, start : start + 16] += 0.3
        signal[:, start + 16 : start + 60] += 0.2 * noise(plan.aps, 44, seed=index + 1)
        for each in slot.receptions:
            pilot = slot.pilots[each.pilot]
            times = start + pilot.start + np.arange(len(pilot.sequence))
            turns = (offsets_hz[pilot.tx] - offsets_hz[each.rx]) * times / 1e6
            sequence = pilot.sequence / np.abs(pilot.sequence).max()
            signal[each.rx, times] += 0.2 * sequence * np.exp(2j * np.pi * turns)
    return signal.astype(np.complex64)


def released_plan(**fields):
    return tddcal.Plan(tddcal.Scenario(**from_version_1("radio", fields)))


PLAN = released_plan()
SIGNAL = heard(PLAN)
FRAME = PLAN.frame_slots * PLAN.slot_samples


def phases(path, scratch):
    replay(path, out=scratch / "log.csv")
    rows = np.genfromtxt(scratch / "log.csv", delimiter=",", names=True)
    return {(round(row["time_s"] * 1e6), row["tx"]): row["phase_rad"] for row in rows}


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    for ap, samples in enumerate(SIGNAL):
        write(folder, f"ap{ap}", samples)
    assert Recording(folder).starts == [LEAD, LEAD]
    assert abs(replay(folder)["offset_hz"][1]) == pytest.approx(1234.5, abs=5)
    return phases(folder, folder)


@pytest.fixture
def same_phases(reference, tmp_path, tmp_path_factory):
    def compare(path=tmp_path, lost=0, later=0):
        found = phases(path, tmp_path_factory.mktemp("log"))
        found = {(time - later, tx): phase for (time, tx), phase in found.items()}
        assert 0 <= len(reference) - len(found) <= lost
        assert np.abs(wrap([found[key] - reference[key] for key in found])).max() < 0.03

    return compare


@pytest.mark.parametrize(
    "datatype",
    ["ci8", "cu8"]
    + [f"c{kind}_{end}" for kind in "i16 u16 i32 u32 f32 f64".split() for end in ("le", "be")],
)
def test_every_complex_type_reads_as_the_sigmf_library_reads_it(tmp_path, datatype):
    write(tmp_path, "a", SIGNAL.T[:500], datatype=datatype, num_channels=2)
    ours = np.empty((500, 2), np.complex64)
    read_sigmf(Folder(tmp_path), tmp_path / "a.sigmf-meta", 1e6).read(0, ours)
    assert ours == pytest.approx(SIGNAL.T[:500], abs=0.006)
    assert ours == pytest.approx(sigmf.sigmffile.fromfile(str(tmp_path / "a")).read_samples())


def test_two_aps_as_two_channels_at_a_rate_that_is_nearly_round(tmp_path, same_phases):
    write(tmp_path, "both", SIGNAL.T, datatype="cu8", num_channels=2, sample_rate=1000000.026)
    same_phases()
    same_phases(tmp_path / "both.sigmf-data")


def test_a_dataset_with_headers_and_a_trailer(tmp_path, same_phases):
    for ap, samples in enumerate(SIGNAL):
        data = b"RIFF!" + encoded(samples[:7001]) + b"abc" + encoded(samples[7001:]) + b"\xff" * 21
        captures = [{"header_bytes": 5}, {"sample_start": 7001, "header_bytes": 3}]
        write(tmp_path, f"ap{ap}", data, captures, dataset=f"rx{ap}.wav", trailing_bytes=21)
    same_phases()


def test_the_sigmf_librarys_archives(tmp_path, same_phases):
    (tmp_path / "loose").mkdir()
    for ap, samples in enumerate(SIGNAL):
        write(tmp_path / "loose", f"ap{ap}", samples)
        sigmf.sigmffile.fromfile(str(tmp_path / f"loose/ap{ap}")).archive(
            tmp_path / f"ap{ap}.sigmf"
        )
    same_phases()


@pytest.mark.parametrize("form", ["tar", "gztar", "xztar", "zip"])
def test_our_own_recording_as_one_archive(tmp_path, form):
    made = shutil.make_archive(tmp_path / "a", form, STORED.parent, STORED.name)
    ending = {"tar": "", "gztar": ".gz", "xztar": ".xz", "zip": ".zip"}[form]
    archive = shutil.move(made, tmp_path / f"run.sigmf{ending}")
    assert replay(archive) == replay(STORED)
    archive.write_bytes(archive.read_bytes()[: archive.stat().st_size // 2])
    with pytest.raises(tddcal.InputError, match="run.sigmf.*cut short"):
        replay(archive)


def test_an_archives_names_lead_nowhere(tmp_path):
    (tmp_path / "in").mkdir()
    with tarfile.open(tmp_path / "in/a.sigmf.gz", "w:gz") as tar:
        member = tarfile.TarInfo("../../escaped.sigmf-meta")
        member.size = 2
        tar.addfile(member, io.BytesIO(b"{}"))
    with pytest.raises(tddcal.InputError, match="not SigMF: it has no 'global'"):
        replay(tmp_path / "in")
    assert [path.name for path in tmp_path.rglob("*")] == ["in", "a.sigmf.gz"]


@pytest.mark.parametrize("late", [3 * FRAME, 3 * FRAME + 777])
@pytest.mark.parametrize("key", ["global_index", "datetime", "offset"])
def test_captures_that_begin_apart_are_aligned(tmp_path, same_phases, key, late):
    for ap, skipped in enumerate((0, late)):
        stated = {key: stamp(skipped) if key == "datetime" else 10**12 + skipped}
        if key == "offset":
            write(tmp_path, f"ap{ap}", SIGNAL[ap, skipped:], **stated)
        else:
            write(tmp_path, f"ap{ap}", SIGNAL[ap, skipped:], [stated])
    same_phases(lost=4 * PLAN.frame_slots)


@pytest.mark.parametrize(
    ("lost", "said", "digits"),
    [(2 * FRAME, 2 * FRAME, 9), (4321, 4321, 6), (4321, 4321, 4), (4321, 4300, 6), (0, 555, 6)],
    ids=["whole frames", "exact", "coarse", "early", "no gap after all"],
)
def test_a_gap_that_only_a_time_stamp_marks(tmp_path, same_phases, lost, said, digits):
    cut = 20_011
    write(tmp_path, "ap0", SIGNAL[0], [{"datetime": stamp(0, digits)}])
    captures = [
        {"datetime": stamp(0, digits)},
        {"sample_start": cut, "datetime": stamp(cut + said, digits)},
    ]
    write(tmp_path, "ap1", np.delete(SIGNAL[1], slice(cut, cut + lost)), captures)
    same_phases(lost=-(-lost // PLAN.slot_samples))


def test_timing_that_the_pilots_deny_is_not_believed(tmp_path, same_phases):
    write(tmp_path, "ap0", SIGNAL[0], [{"datetime": stamp(0)}])
    write(tmp_path, "ap1", SIGNAL[1], [{"datetime": stamp(FRAME + 700)}])
    with pytest.warns(InputWarning, match="time stamps disagree .* begun together"):
        same_phases()
    write(tmp_path, "ap1", SIGNAL[1, 700:])
    with pytest.raises(tddcal.InputError, match="did not begin together"):
        replay(tmp_path)
    captures = [{"datetime": stamp(0)}, {"sample_start": 20_000, "datetime": stamp(20_300)}]
    write(tmp_path, "ap1", np.delete(SIGNAL[1], slice(20_000, 20_700)), captures)
    with pytest.raises(tddcal.InputError, match="gap of 300 samples .* the pilots disagree"):
        replay(tmp_path)


def test_each_radios_front_end_delay_is_found(tmp_path, same_phases):
    for ap, delay in enumerate((57, 12)):
        write(tmp_path, f"ap{ap}", np.concatenate([SIGNAL[ap, :delay], SIGNAL[ap]]))
    same_phases()


@pytest.mark.parametrize("frames", [50, 1500])
def test_a_noisy_start_and_a_strong_constant(tmp_path, frames):
    for ap, samples in enumerate(SIGNAL):
        start = 0.1 * noise(frames * FRAME, seed=ap)
        write(tmp_path, f"ap{ap}", np.concatenate([start, samples]) + 0.2 * 10 ** (5 / 20) * 1j**ap)
    assert Recording(tmp_path).starts == [LEAD, LEAD]
    if frames < 100:
        result = replay(tmp_path)
        assert frames * PLAN.frame_slots <= result["lock_slot"] < result["slots"] - SLOTS / 2
        assert abs(result["offset_hz"][1]) == pytest.approx(1234.5, abs=5)


@pytest.mark.parametrize(
    ("fields", "snr_db"), [({"aps": 4}, 0), ({"pilot_samples": 256}, -10), ({"aps": 3}, 25)]
)
def test_the_frame_is_found_at_a_low_snr_and_with_more_aps(tmp_path, fields, snr_db):
    plan = released_plan(**fields)
    for ap, samples in enumerate(heard(plan, snr_db)):
        samples.tofile(tmp_path / f"{ap}.cf32")
    starts = Recording(tmp_path, plan.scenario).starts
    assert starts == pytest.approx([LEAD] * plan.aps, abs=plan.scenario.delay_margin)


def through(sink, samples, tags=()):
    top = gr.top_block()
    top.connect(source_of(samples, tags), sink)
    top.run()
    sink.close()
    sink.do_update()


@pytest.mark.parametrize("name", ["rx{}.dat", "rx{}"])
def test_a_file_sink_cut_in_its_last_sample(tmp_path, same_phases, name):
    for ap, samples in enumerate(SIGNAL):
        path = tmp_path / name.format(ap)
        through(blocks.file_sink(8, str(path)), samples)
        path.write_bytes(path.read_bytes() + b"\0" * 5)
    same_phases()


def test_integers_in_a_file_of_any_name_are_read_or_their_type_is_named(tmp_path, same_phases):
    for ap, samples in enumerate(SIGNAL):
        (tmp_path / f"rx{ap}.dat").write_bytes(encoded(samples, "ci16_le"))
    same_phases()
    for ap, samples in enumerate(SIGNAL):
        (tmp_path / f"rx{ap}.dat").write_bytes(encoded(samples, "ci8"))
    assert "rx0.dat: it holds signed 8-bit" in command("replay", tmp_path, status=2).stderr
    for ap in (0, 1):
        (tmp_path / f"rx{ap}.dat").rename(tmp_path / f"rx{ap}.cs8")
    same_phases()


def meta_sink(path, samples, times, detached=False):
    """`times` maps a stored sample to the time in microseconds that a radio would tag it with."""
    tags = [
        tag(at, "rx_time", pmt.make_tuple(pmt.from_uint64(2**30), pmt.from_double(time / 1e6)))
        for at, time in times.items()
    ]
    sink = blocks.file_meta_sink(
        8, str(path), 1e6, 1, blocks.GR_FILE_FLOAT, True, 7000, pmt.make_dict(), detached
    )
    through(sink, samples, tags)


@pytest.mark.parametrize("detached", [False, True])
def test_a_file_meta_sink_with_a_late_start_and_an_overflow(tmp_path, same_phases, detached):
    meta_sink(tmp_path / "rx0.dat", SIGNAL[0], {0: 0}, detached)
    samples = np.delete(SIGNAL[1], np.r_[:FRAME, 30_000:33_333])
    meta_sink(tmp_path / "rx1.dat", samples, {0: FRAME, 30_000 - FRAME: 33_333}, detached)
    same_phases(lost=4 * PLAN.frame_slots)


def test_a_retune_and_a_necessary_extension_are_named(tmp_path):
    samples, retuned = noise(200), "retuned, between 2400000000.0 and 2500000000.0 Hz"
    write(tmp_path, "a", samples, [{"frequency": 2.4e9}, {"sample_start": 99, "frequency": 2.5e9}])
    with pytest.warns(InputWarning, match=retuned):
        read_sigmf(Folder(tmp_path), tmp_path / "a.sigmf-meta", 1e6)
    write(tmp_path, "b", samples, extensions=[{"name": "swap", "version": "1", "optional": False}])
    with pytest.warns(InputWarning, match="needs the extension 'swap'"):
        read_sigmf(Folder(tmp_path), tmp_path / "b.sigmf-meta", 1e6)
    sink = blocks.file_meta_sink(8, str(tmp_path / "c.dat"), 1e6)
    tags = [tag(at, "rx_freq", pmt.from_double(hz)) for at, hz in ((0, 2.4e9), (99, 2.5e9))]
    through(sink, samples, tags)
    with pytest.warns(InputWarning, match=retuned):
        read_sink_file(Folder(tmp_path), tmp_path / "c.dat", 1)


def test_damaged_headers_are_read_or_refused(tmp_path):
    meta_sink(tmp_path / "rx0.dat", SIGNAL[0, :6500], {0: 0})
    meta_sink(tmp_path / "rx1.dat", SIGNAL[1, :6500], {0: 0}, detached=True)

    warnings.simplefilter("ignore", InputWarning)

    def read(data):
        (tmp_path / "rx1.dat.hdr").write_bytes(data)
        Recording(tmp_path, PLAN.scenario)

    check(read, (tmp_path / "rx1.dat.hdr").read_bytes(), tddcal.InputError)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"sample_rate": 1001600}, "has 1001600, but the scenario 1000000"),
        ({"datatype": "rf32_le"}, "core:datatype is 'rf32_le', not a complex type"),
        ({"dataset": "./ap1.dat"}, "core:dataset is './ap1.dat', not the name of a file beside"),
        ({"metadata_only": True}, "it comes without its samples"),
        ({"captures": [{"datetime": "noon"}]}, "core:datetime is 'noon'"),
        ({"captures": [{}, {"sample_start": 10**6}]}, "ap1.sigmf-data: truncated"),
        ({"captures": [{}, {"sample_start": 9, "global_index": 8}]}, "out of order"),
        ({"num_channels": 2}, "the scenario has 2, but .* has 3 captures"),
    ],
)
def test_a_doubtful_capture_is_refused_with_its_cause(tmp_path, fields, message):
    write(tmp_path, "ap0", SIGNAL[0])
    write(tmp_path, "ap1", SIGNAL[1], **fields)
    with pytest.raises(tddcal.InputError, match=message):
        replay(tmp_path, PLAN.scenario)
