# SPDX-License-Identifier: GPL-3.0-or-later

import numpy as np
import pytest
from closed_loop import ClosedLoop
from helpers import (
    SMALL,
    command_json,
    make_plan,
    noise,
    qo100_record,
    run_through,
    wait_until,
)

import pmt
from benchmarks.reference_loops import simulate_reference
from gnuradio import blocks, gr, tddcal


def simulate(preset="paper", **fields):
    return tddcal.simulate(tddcal.load_scenario(preset, **fields))


@pytest.mark.parametrize(
    ("fields", "expected_deg"),
    [
        ({"aps": 2}, 13),
        ({"aps": 8}, 23),
        ({"aps": 16}, 26),
        ({"aps": 8, "tracker": "direct"}, 25),
        ({"aps": 2, "tracker": "off", "slots": 2000}, 104),
        ({"aps": 16, "schedule": "two-group", "tracker": "oscillator"}, 12),
    ],
    ids=str,
)
def test_phase_errors_are_those_of_an_independent_model(fields, expected_deg):
    errors = [
        simulate(**{"slots": 400, "seed": seed, **fields}).phase_error_rms_deg for seed in (1, 2, 3)
    ]
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(expected_deg, rel=0.15)


def test_the_flowgraph_agrees_with_a_numpy_script():
    plan = make_plan(aps=3, antennas=16, ues=4, slots=2500)
    result, (se, error_deg) = tddcal.simulate(plan.scenario), simulate_reference(plan)
    assert result.se_mean == pytest.approx(se, rel=0.03)
    assert result.phase_error_rms_deg == pytest.approx(error_deg, rel=0.08)


@pytest.mark.parametrize("aps", [2, 8])
@pytest.mark.parametrize("ppm", [2, 10])
def test_the_radio_preset_locks_within_100_slots_and_holds_10_degrees(aps, ppm):
    result = simulate("radio", aps=aps, reference_ppm=ppm, slots=600)
    assert result.lock_slot < 100
    assert result.locked_share == 1
    assert result.phase_error_rms_deg < 10
    assert result.se_mean > 2


def test_a_recorded_oscillator_is_followed():
    arguments = ("simulate", "--sample-rate", "1e4", "--lo-trace", qo100_record(), "--slots", 3000)
    assert command_json(*arguments)["phase_error_rms_deg"] < 15
    assert command_json(*arguments, "--tracker", "off")["phase_error_rms_deg"] > 80


def test_a_recorded_oscillator_is_learnt_unless_another_tracker_is_named(tmp_path):
    walk = np.cumsum(np.random.default_rng(0).normal(0, 0.02, 20_000))
    trace = tmp_path / "trace.csv"
    np.savetxt(
        trace, np.c_[np.arange(len(walk)) / 1e3, walk], header="time_s phase_rad", comments=""
    )
    scenario = tddcal.load_scenario(lo_trace=trace, sample_rate=1e4, slots=1000, **SMALL)
    run = tddcal.simulate(scenario)
    assert run.locked_share > 0.99
    assert 1 / 1.5 < run.predicted_error_rms_deg / run.phase_error_rms_deg < 1.5
    tddcal.save_scenario(scenario.replace(tracker="edge"), tmp_path / "saved.yaml")
    assert tddcal.load_scenario(tmp_path / "saved.yaml").tracker == "edge"


@pytest.mark.parametrize(
    ("preset", "fields"),
    [
        ("paper", {"aps": 3, **SMALL, "antennas": 39}),
        ("radio", {"slot_samples": 300, "guard_samples": 8, "pilot_period": None}),
    ],
    ids=["paper", "radio"],
)
def test_the_same_seed_gives_the_same_bits_whatever_the_buffers(preset, fields):
    plan = make_plan(preset, **fields)
    expected = ClosedLoop(plan, 1000).run()
    assert len(expected) >= 1000
    for sizes in ({"chunk": 1}, {"chunk": 37}, {"buffer": 30_000}):
        assert ClosedLoop(plan, 1000, **sizes).run().tobytes() == expected.tobytes()
    assert (
        ClosedLoop(make_plan(preset, seed=2, **fields), 1000).run().tobytes() != expected.tobytes()
    )


def test_a_stopped_flowgraph_starts_again_from_the_beginning():
    loop = ClosedLoop(make_plan(**SMALL), 43 * 1500)
    loop.top.start()
    wait_until(lambda: loop.monitor.slots() > 50)
    loop.top.stop()
    loop.top.wait()
    runs = []
    for _ in range(2):
        loop.sink.reset()
        for source in loop.sources:
            source.rewind()
        runs.append(loop.run())
    assert np.array_equal(runs[0], runs[1])
    assert np.array_equal(runs[0], ClosedLoop(loop.plan, 43 * 1500).run())


def test_after_lock_and_unlock_the_loop_starts_anew_and_calibrates():
    loop = ClosedLoop(make_plan(**SMALL), 43 * 3000)
    loop.top.start()
    wait_until(lambda: loop.monitor.slots() > 20)
    loop.top.lock()
    loop.data.rewind()
    loop.top.unlock()
    loop.top.wait()
    assert loop.monitor.slots() == 3000
    assert np.degrees(loop.monitor.error_rms()) < 15


def test_slots_longer_than_the_buffers_work():
    result = simulate(
        "radio",
        slot_samples=150_000,
        latency_slots=1,
        reference_ppm=0,
        s100=-150,
        wander_hz=0,
        slots=14,
        warmup_slots=10,
        seed=2,  # whose APs start half a turn apart, so that they give 1.4 bit/s/Hz uncalibrated
    )
    assert result.phase_error_rms_deg < 5
    assert result.se_mean > 4


def test_sample_counts_past_2_to_the_53_lose_nothing():
    late = ClosedLoop(make_plan("radio", first_slot=2**50), 20_000).run()
    assert np.array_equal(late, ClosedLoop(make_plan("radio"), 20_000).run())


@pytest.mark.parametrize(
    ("block", "width", "port"),
    [(tddcal.phase_corrector, 4, "corrections"), (tddcal.precoder, 2, "estimates")],
)
def test_a_block_without_its_feedback_says_so(block, width, port):
    waiting = block(make_plan(**SMALL), 0, timeout=0.1)
    out, _ = run_through(waiting, noise(1000, width))
    assert len(out) < 200
    assert f"no message on port '{port}'" in waiting.error()


FAULTS = {
    "NaN": lambda items, _: np.nan * items,
    "infinity": lambda items, _: np.full_like(items, np.inf),
    "huge": lambda items, _: 1e30 * items,
    "silence": lambda items, _: 0 * items,
    "clipping": lambda items, _: np.sign(items.real) + 1j * np.sign(items.imag),
    "interferer": lambda items, times: items + 300 * np.exp(0.3j * times**1.5)[:, None],
    "tone": lambda items, times: items + 300 * np.exp(0.3j * times)[:, None],
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    ("preset", "fields", "limit_deg"),
    [("radio", {}, 10), ("paper", {**SMALL, "s100": -100}, 10)],
    ids=["radio", "paper"],
)
def test_a_spoiled_pilot_never_poisons_the_filter(preset, fields, limit_deg, fault):
    plan = make_plan(preset, **fields)

    def tamper(times, items):
        hit = times // plan.slot_samples % 20 >= 17
        items[hit] = FAULTS[fault](items[hit], times[hit])

    loop = ClosedLoop(plan, 200 * (356 if preset == "radio" else 43), tamper=tamper)
    assert np.isfinite(loop.run()).all()
    assert np.sqrt(np.mean(loop.errors_deg[50:, 1] ** 2)) < limit_deg
    assert all(
        np.isfinite(pmt.to_python(each)["variance"]).all() for each in loop.corrections.take()
    )


def test_calibration_and_phase_noise_can_change_during_a_run():
    plan = make_plan(s100=-110, **SMALL)
    top, network, errors = gr.top_block(), tddcal.simulated_network(plan), blocks.vector_sink_f(2)
    top.connect(blocks.null_source(16), network, blocks.null_sink(16))
    top.connect((network, 1), errors)

    def error_deg():
        first = network.monitor.slots() + 300  # beyond what is in the buffers
        wait_until(lambda: len(errors.data()) > 2 * (first + 500))
        return np.sqrt(np.mean(np.square(errors.data()[2 * first + 1 :: 2])))

    top.start()
    try:
        assert error_deg() < 3
        network.set_s100(-80)
        assert 8 < error_deg() < 60
        network.set_enabled(False)
        assert error_deg() > 70
    finally:
        top.stop()
        top.wait()


@pytest.mark.parametrize("schedule", ["dedicated-star", "dedicated-tree"])
def test_the_dedicated_schedules_run_on_samples(schedule):
    fields = {
        "aps": 4,
        "antennas": 16,
        "ues": 2,
        "schedule": schedule,
        "tracker": "direct",
        "slots": 1500,
    }
    evaluated = tddcal.evaluate(
        tddcal.load_scenario(drops=1, frames=2000, ue_pilot="measured", **fields)
    )
    result = simulate(**fields)
    assert result.phase_error_rms_deg == pytest.approx(evaluated.phase_error_rms_deg, rel=0.1)
    assert result.se_mean == pytest.approx(evaluated.se_mean, rel=0.03)
