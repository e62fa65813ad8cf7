# SPDX-License-Identifier: GPL-3.0-or-later
"""Setting radios up, and `tddcal check` on each fault that virtual radios can be given."""

import json

import numpy as np
import pytest
from helpers import command, make_plan, noise, run_through, tag
from usrp_bench import UsrpBench

import pmt
from gnuradio import tddcal, uhd
from gnuradio.tddcal.running.radio.network import RadioNetwork

# That the cause and the remedy of each fault must have.
WORDS = {
    "reference": ("reference is not locked", "10 MHz cable"),
    "pps": ("no PPS", "that cable"),
    "rate": ("sample_rate: it can do", "master_clock_rate"),
    "port": ("RX2 does not both send and receive", "TX/RX"),
    "clipping": ("receiver clips", "lower rx_gain_db"),
    "deaf": ("hear", "its antenna"),
    "late": ("bursts were late", "lead_time_s"),
    "noisy": ("above lock_threshold_deg", "better oscillator"),
    "schedule": ("unbroken has no pilots", "choose another"),
}


def check(folder, world, *arguments, status=1):
    (folder / "room.yaml").write_text(world)
    done = command(
        "check",
        "--virtual",
        "--speed",
        10,
        "--world",
        "room.yaml",
        "--json",
        *arguments,
        cwd=folder,
        status=status,
    )
    return json.loads(done.stdout)


@pytest.mark.virtual
def test_a_sound_lab_is_measured_and_its_tuned_scenario_runs(tmp_path):
    world = "preset: b210\ndoppler_hz: 0\nchannel: flat\ns100: -115"
    report = check(tmp_path, world, "--aps", 3, "--sync", "air", "--out", "tuned.yaml", status=0)
    assert report["faults"] == []
    aps = report["radios"][:3]
    assert [ap["front_end_delay_samples"] for ap in aps] == pytest.approx([57] * 3, abs=2)
    offsets = make_plan("radio", aps=3).drop.offsets_hz
    assert [ap["offset_hz"] for ap in aps] == pytest.approx(offsets - offsets[0], abs=10)
    assert [ap["s100"] for ap in aps] == pytest.approx([-115] * 3, abs=2.5)
    hearing = np.array(report["hears_snr_db"], float)
    assert hearing[~np.eye(3, dtype=bool)] == pytest.approx(20, abs=5)
    assert report["expected_phase_error_deg"] == pytest.approx(6.4, rel=0.3)

    tuned = tddcal.load_scenario(tmp_path / "tuned.yaml", slots=600)
    assert tuned.front_end_delay_samples == pytest.approx(57, abs=2)
    assert tddcal.simulate(tuned).lock_slot < 60


@pytest.mark.virtual
@pytest.mark.parametrize(
    ("world", "arguments", "expected"),
    [
        ("preset: b210\nno_reference: [1]", [], {("AP 1", "reference")}),
        ("preset: b210\nno_pps: [2]", [], {("UE 0", "pps")}),
        (
            "preset: x310",
            ["--sample-rate", 1.1e6, "--sync", "air"],
            {(radio, "rate") for radio in ("AP 0", "AP 1", "UE 0")},
        ),
        (
            "doppler_hz: 0",
            ["--set", "antenna_port=RX2"],
            {(radio, "port") for radio in ("AP 0", "AP 1", "UE 0")},
        ),
        (
            "tx_gain_db: 40",
            ["--set", "rx_gain_db=62"],
            {("AP 0", "clipping"), ("AP 1", "clipping")},
        ),
        ("tx_gain_db: 40", ["--tx-gain-db", 0], {("AP 0", "deaf"), ("AP 1", "deaf")}),
        ("no_antenna: [1]", ["--aps", 3], {("AP 1", "deaf")}),
        ("no_antenna: [2]", [], {("UE 0", "deaf")}),
        ("doppler_hz: 0", ["--set", "lead_time_s=1e-4"], {(None, "late")}),
        ("s100: -104", ["--set", "lock_threshold_deg=12"], {("AP 0", "noisy"), ("AP 1", "noisy")}),
        ("doppler_hz: 0", ["--schedule", "unbroken"], {("AP 0", "schedule"), ("AP 1", "schedule")}),
    ],
    ids=[
        "reference",
        "pps",
        "rate",
        "port",
        "clipping",
        "weak",
        "antenna",
        "UE's antenna",
        "late",
        "oscillator",
        "schedule",
    ],
)
def test_each_fault_is_named_with_its_radio_and_a_remedy(world, arguments, expected, tmp_path):
    faults = check(tmp_path, world, *arguments)["faults"]
    assert {(fault["radio"], fault["name"]) for fault in faults} == expected
    for fault in faults:
        cause, remedy = WORDS[fault["name"]]
        assert cause in fault["cause"]
        assert remedy in fault["remedy"]


@pytest.mark.virtual
def test_one_call_sets_a_users_own_radios_up():
    world = {"ad9361": True, "lock_time_s": 0.2, "packet_samples": 2040}
    with UsrpBench(world, antennas=2, offset_hz=[700, -300]) as bench:
        bench.let_run()
        tddcal.set_up_radios(bench.plan, bench.sources, bench.sinks)
        assert all(source.get_mboard_sensor("ref_locked").to_bool() for source in bench.sources)
        bench.listen()
        starts = [bench.stamps(radio)[0][1] / bench.rate for radio in (0, 1)]
        assert starts == pytest.approx([1.8e9 + bench.air.seconds()] * 2, abs=30)


@pytest.mark.virtual
def test_the_set_up_refuses_a_radio_without_its_reference():
    with UsrpBench({"lock_time_s": 0, "no_reference": [1]}) as bench:
        bench.let_run()
        with pytest.raises(tddcal.RunError, match="radio 1: its reference is not locked"):
            tddcal.set_up_radios(bench.plan, bench.sources, bench.sinks)


@pytest.mark.virtual
def test_a_digital_tuning_offset_gives_no_wrong_lock_and_its_cause():
    scenario = tddcal.load_scenario("radio", aps=3)
    air = tddcal.VirtualAir(scenario, held=True)
    network, reasons = RadioNetwork(scenario, air), set()
    for station in (*network.aps, network.ue):
        for block in (station.radio.source, station.radio.sink):
            block.set_center_freq(uhd.tune_request(2.4e9, 123_456))
    result = network.run(1, lambda status: reasons.update(ap.why_unlocked for ap in status.aps))
    air.close()
    assert result.never_locked_aps == [0, 1, 2]
    assert any("DSP frequency" in reason for reason in reasons)


def stamp(offset, seconds, fraction):
    return tag(
        offset, "rx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    )


def aligned(samples, tags):
    plan = make_plan("radio")
    aligner = tddcal.slot_aligner(plan, 0, tddcal.radio_clock(plan, 1e-3))
    return run_through(aligner, samples[:, None], tags=tags)[0][:, 0], aligner


def test_a_wrong_rx_rate_is_an_error():
    _, aligner = aligned(
        noise(4000), [stamp(0, 5, 0), tag(0, "rx_rate", pmt.from_double(1.0016e6))]
    )
    assert "rx_rate is 1001600" in aligner.error()


def test_the_aligner_follows_stamps_off_the_grid_and_a_rate_that_is_slightly_off():
    rate, first = 1e6 * (1 + 9e-7), 400_000
    starts = (5 - 99.7e-6, 5 + 0.41030045)
    times = np.concatenate([start + np.arange(first) / rate for start in starts])
    tags = [
        stamp(0, 4, starts[0] - 4),
        stamp(first, 5, starts[1] - 5),
        tag(0, "rx_rate", pmt.from_double(rate)),
    ]
    out, aligner = aligned(np.exp(2j * np.pi * 1e5 * (times - 5)), tags)
    expected = np.exp(2j * np.pi * 0.1 * np.arange(len(out)))
    received = np.r_[: first - 200, 410_400 : len(out)]
    assert np.abs(out - expected)[received].max() < 0.005
    assert aligner.overflows() == 1
