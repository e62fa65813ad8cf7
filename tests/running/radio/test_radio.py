# SPDX-License-Identifier: GPL-3.0-or-later
"""APs in real time, through gr-uhd, on virtual USRPs."""

from contextlib import closing

import numpy as np
import pytest
from helpers import command_json, make_plan, noise, run_through, tag, tags_of

import pmt
from gnuradio import tddcal
from gnuradio.tddcal.running.radio import devices, usrp
from gnuradio.tddcal.running.radio.network import RadioNetwork, device_list
from gnuradio.tddcal.scenario.migration import RADIO_1

UNIX_SLOT = 1_800_000_000_000


def run(seconds, act=None, at=(0.25,), **fields):
    """Calls `act(air, network)` at some times of the air, at each of which all must be locked.

    Returns the figures, each slot's scores, and the slots of those times.
    """
    scenario, scores, acted = tddcal.load_scenario("radio", **fields), [], []
    with closing(tddcal.VirtualAir(scenario, held=True)) as air:
        network = RadioNetwork(scenario, air)

        def watch(status):
            scores.append(network.truth.newest)
            if act and len(acted) < len(at) and status.seconds >= at[len(acted)]:
                assert all(ap.locked for ap in status.aps)
                acted.append(scenario.first_slot + round(air.seconds() * 1000))
                act(air, network)

        return network.run(seconds, watch).as_dict(), np.concatenate(scores), acted


def recovered(scores, slot):
    later = scores[scores["slot"] > slot]
    assert len(later) > 100
    assert (later["locked_share"] == 1).all()
    assert np.degrees(np.sqrt(later["phase_square"].mean())) < 10


@pytest.mark.virtual
@pytest.mark.parametrize("aps", [2, 4])
def test_virtual_radios_beamform_together(aps):
    result = command_json("radio", "--virtual", "--aps", aps, "--seconds", 0.5)
    assert result["phase_error_rms_deg"] <= 10
    assert result["coherent_gain_ratio"] >= 0.95
    offsets = make_plan("radio", aps=aps).drop.offsets_hz
    assert [ap["offset_hz"] for ap in result["aps"]] == pytest.approx(offsets - offsets[0], abs=10)
    assert [link["snr_db"] for ap in result["aps"] for link in ap["links"]] == pytest.approx(
        [20] * (aps**2 // 2), abs=4
    )


@pytest.mark.virtual
@pytest.mark.parametrize("aps", [2, 4])
def test_without_a_tracker_the_gain_is_that_of_one_ap_in_all(aps):
    assert run(0.6, aps=aps, tracker="off")[0]["coherent_gain_ratio"] == pytest.approx(
        1 / aps, abs=0.05
    )


@pytest.mark.virtual
def test_lock_returns_after_an_overflow_at_unix_time():
    result, scores, (slot,) = run(
        0.7, lambda air, _: air.overflow(1, 0.05), aps=3, first_slot=UNIX_SLOT
    )
    assert (result["overflows"], result["timing_error_rms_samples"]) == (1, 0)
    recovered(scores, slot + 50 + 100)


@pytest.mark.virtual
def test_lock_holds_through_late_bursts_and_underflows():
    def spoil(air, _):
        air.set_burst_faults(0, late_share=0.05)
        air.set_burst_faults(1, late_share=0.05, underflow_share=0.05)

    result, scores, (slot,) = run(1.2, spoil)
    spoiled = 0.05 * (1000 * result["seconds"] - slot)
    assert result["late_bursts"] == pytest.approx(2 * spoiled, rel=0.5)
    assert result["underflows"] == pytest.approx(spoiled, rel=0.6)
    recovered(scores, slot)


@pytest.mark.virtual
def test_lock_drops_at_a_retune_and_returns():
    def retune(_, network):
        network.aps[1].radio.source.set_center_freq(usrp.continuous_tuning(2.4e9))

    _, scores, slots = run(1.2, retune, at=(0.25, 0.55, 0.85), aps=3)
    steps_deg = []
    for slot in slots:
        after = scores[(scores["slot"] >= slot) & (scores["slot"] < slot + 290)]
        locked = after["locked_share"] == 1
        # The new phases are random. Two of the three pairs of APs see their step. The first
        # three slots go by a sounding from before it, so they show the transmit phase's step alone.
        steps_deg.append(np.degrees(np.sqrt(1.5 * after["phase_square"][3:6].max())))
        assert steps_deg[-1] < 30 or not locked[:16].all()
        assert np.count_nonzero(after["phase_square"][locked] > 0.3**2) <= 12
        recovered(after, slot + 100)
    assert max(steps_deg) > 30


@pytest.mark.virtual
def test_a_run_repeats_and_nothing_in_it_is_late():
    (plain, scores, _), (again, same, _) = (run(0.4) for _ in range(2))
    assert plain["seconds"] == again["seconds"] == 0.401
    assert plain["late_bursts"] == 0
    assert [ap["late_corrections"] for ap in plain["aps"]] == [0, 0]
    assert same["phase_square"][:350] == pytest.approx(scores["phase_square"][:350], abs=1e-4)


@pytest.mark.virtual
def test_a_front_end_delay_is_made_up_for():
    result, *_ = run(
        0.5,
        world={"delay_samples": 17},
        front_end_delay_samples=17.0,
        sync="shared",
        max_delay_samples=2,
        area_m=30,
    )
    assert result["phase_error_rms_deg"] <= 10
    assert max(abs(link["delay_samples"]) for ap in result["aps"] for link in ap["links"]) < 0.3


@pytest.mark.virtual
def test_radios_take_their_time_from_the_air():
    result = command_json("radio", "--virtual", "--sync", "air", "--aps", 4, "--seconds", 0.8)
    assert result["timing_error_rms_samples"] < 0.1
    assert result["phase_error_rms_deg"] <= 10
    assert result["coherent_gain_ratio"] >= 0.95


@pytest.mark.virtual
def test_time_crosses_several_hops_and_an_ap_is_silent_until_it_has_it():
    scenario = tddcal.load_scenario("radio", aps=4, sync="air", graph="line", reference_ppm=10)
    air = tddcal.VirtualAir(scenario, held=True)
    for a, b in [(0, 2), (0, 3), (1, 3), (2, 3), (3, 4)]:
        air.set_link(a, b, False)
    network, sent_while_cut_off = RadioNetwork(scenario, air), []

    def watch(status):
        if status.aps[2].slots > 100 and not sent_while_cut_off:
            sent_while_cut_off.append(network.aps[3].former.bursts())
            air.set_link(2, 3, True)

    result = network.run(0.8, watch).as_dict()
    air.close()
    assert sent_while_cut_off == [0]
    assert result["timing_error_rms_samples"] < 0.1
    assert result["phase_error_rms_deg"] <= 10


@pytest.mark.virtual
def test_radios_with_two_antennas_need_neither_cable_nor_matrix():
    result, *_ = run(1, aps=3, antennas=2, sync="air", channels="sounded", chain_mismatch_db=1)
    assert result["phase_error_rms_deg"] <= 10
    assert result["coherent_gain_ratio"] >= 0.95


@pytest.mark.soak
@pytest.mark.timeout(7200)
def test_ten_minutes_on_air_time_end_as_well_as_they_began():
    result = command_json(
        "radio",
        "--virtual",
        "--sync",
        "air",
        "--aps",
        4,
        "--seconds",
        600,
        "--speed",
        10,
        "--set",
        "warmup_slots=590000",
    )
    print(
        {
            name: result[name]
            for name in ("timing_error_rms_samples", "phase_error_rms_deg", "coherent_gain_ratio")
        }
    )
    assert result["timing_error_rms_samples"] < 0.1
    assert result["phase_error_rms_deg"] <= 10


def stamp(offset, sample):
    return tag(
        offset,
        "rx_time",
        pmt.make_tuple(pmt.from_uint64(sample // 10**6), pmt.from_double(sample % 10**6 / 1e6)),
    )


@pytest.mark.parametrize("chunk", [None, 1])
def test_the_aligner_finds_slots_from_rx_time_and_fills_gaps(chunk):
    plan, start = make_plan("radio"), UNIX_SLOT * 1000 - 300
    aligner, samples = tddcal.slot_aligner(plan, 0, tddcal.radio_clock(plan, 1e-3)), noise(4000, 1)
    out, sink = run_through(
        aligner,
        samples,
        chunk,
        [stamp(0, start), stamp(1000, start + 1000), stamp(1500, start + 7777)],
    )
    assert tags_of(sink, "tdd_slot") == [(0, UNIX_SLOT)]
    assert np.array_equal(
        out, np.concatenate([samples[300:1500], np.zeros((6277, 1)), samples[1500:]])
    )
    assert aligner.overflows() == 1


def test_the_aligner_ends_with_an_error_if_the_clock_is_set():
    plan = make_plan("radio")
    aligner = tddcal.slot_aligner(plan, 0, tddcal.radio_clock(plan, 1e-3))
    run_through(aligner, noise(4000, 1), tags=[stamp(0, 10**9), stamp(2000, 0)])
    assert "time jumped" in aligner.error()


@pytest.mark.parametrize("chunk", [None, 1])
def test_bursts_are_adjacent_timed_and_length_tagged(chunk):
    plan, slots = tddcal.Plan(tddcal.Scenario(**RADIO_1)), noise(2000, 1)
    out, sink = run_through(
        tddcal.burst_former(plan, 1, tddcal.radio_clock(plan, 1e-3), 4, 10, 0.25), slots, chunk
    )
    bursts = [np.pad(0.25 * slots[first : first + 460], ((4, 4), (0, 0))) for first in (444, 1444)]
    assert np.array_equal(out, np.concatenate(bursts))
    assert tags_of(sink, "tdd_burst_length") == [(0, 468), (468, 468)]
    assert tags_of(sink, "tx_time") == [
        (0, (0, pytest.approx(430e-6))),
        (468, (0, pytest.approx(1430e-6))),
    ]


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"tx_gain_db": 0}, "frequency_hz: must be set"),
        ({"frequency_hz": 2.4e9}, "tx_gain_db: must be set"),
        (
            {"devices": ["serial=1", "serial=2"], "frequency_hz": 2.4e9, "tx_gain_db": 0},
            "UHD would search",
        ),
        (
            {
                "devices": ["type=x300", "type=n3xx,serial=2"],
                "frequency_hz": 2.4e9,
                "tx_gain_db": 0,
            },
            "UHD would search",
        ),
    ],
)
def test_no_real_radio_is_opened_without_frequency_gain_and_address(fields, named, monkeypatch):
    monkeypatch.setattr(devices.Usrp, "open", lambda *_: pytest.fail("a radio was opened"))
    with pytest.raises(tddcal.InputError, match=named):
        RadioNetwork(
            tddcal.load_scenario(
                "radio", **{"devices": ["type=b200,serial=1", "type=b200,serial=2"], **fields}
            )
        )


def test_each_ue_can_have_a_real_radio():
    aps, ues = ([f"type=b200,serial={serial}" for serial in each] for each in ("123", "456"))
    scenario = tddcal.load_scenario("nr", devices=aps, ue_device=ues)
    assert device_list(scenario, None) == [(address, 1) for address in aps + ues]
    with pytest.raises(tddcal.InputError, match="ues: is 3, so ue_device must list as many"):
        device_list(scenario.replace(ue_device=ues[0]), None)
    with pytest.raises(tddcal.InputError, match="ue_device: has 3 entries, but ues is 2"):
        scenario.replace(ues=2)
