# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio preset locks in real rooms on real front ends, and never claims a wrong lock."""

import itertools

import numpy as np
import pytest
from closed_loop import ClosedLoop
from helpers import command, command_json, make_plan
from rooms import run_room
from start_up import StartUp

from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal import _native
from gnuradio.tddcal.design.layout import Kind

WORLDS = ("office", "b210", "x310", "n310")
LABS = [
    *(
        {"world": world, "aps": aps, "sync": sync}
        for world, aps, sync in itertools.product(WORLDS, (2, 4, 8), ("shared", "air"))
    ),
    *({"world": "b210", "aps": 4, "antennas": 2, "sync": sync} for sync in ("shared", "air")),
]
LISTENING_SLOTS = 400  # for which AP 0 listens before it starts the count


def name(fields):
    return " ".join(map(str, fields.values()))


def meets_the_targets(run):
    return 0 <= run.lock_slot < 2000 - LISTENING_SLOTS and run.error_deg <= 6 and run.gain >= 0.95


def holds(run, limit_deg=6):
    assert run.locked_share > 0.98
    assert run.error_deg < limit_deg
    assert run.overconfident_share < 0.01


@pytest.mark.parametrize(
    "lab", [LABS[index] for index in (0, 5, 8, 9, 13, 16, 20, 23, 24, 25)], ids=name
)
def test_it_locks_at_the_first_try(lab):
    run = run_room(500, **lab)
    assert meets_the_targets(run), run
    assert run.overconfident_share < 0.01


def test_no_clock_jumps_while_front_ends_are_found_over_a_long_frame():
    """A link's two directions straddle the change of the delays, and show a timing error that is
    not there. A clock that followed it would spoil its AP's soundings."""
    lab = {"world": "b210", "aps": 4, "antennas": 2, "seed": 15}
    start = StartUp("radio", 60, **lab)
    is_far_off = np.abs(start.timing_errors()).max(axis=1) > start.plan.design.delay_margin
    assert is_far_off.sum() > start.plan.frame_slots > 1
    holds(run_room(300, **lab))


@pytest.mark.soak
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("lab", LABS, ids=name)
def test_19_of_20_seeds_lock(lab):
    runs = [run_room(seed=seed, **lab) for seed in range(1, 21)]
    met, wrong = (
        sum(map(meets_the_targets, runs)),
        np.mean([run.overconfident_share for run in runs]),
    )
    errors, gains = [run.error_deg for run in runs], [run.gain for run in runs]
    print(
        f"\n{name(lab)}: {met} of 20; {np.median(errors):.1f}° to {max(errors):.1f}°;"
        f" gain {np.median(gains):.3f} to {min(gains):.3f};"
        f" locked by slot {max(run.lock_slot for run in runs)}; {wrong:.2%} overconfident"
    )
    assert met >= 19
    assert wrong < 0.01


def through_gr_uhd(lab, seed=1, seconds=1):
    flags = [part for field, value in lab.items() for part in (f"--{field}", value)]
    result = command_json("radio", "--virtual", "--seconds", seconds, "--seed", seed, *flags)
    met = (
        result["lock_slot"] is not None
        and result["phase_error_rms_deg"] <= 6
        and result["coherent_gain_ratio"] >= 0.95
    )
    return met, result


@pytest.mark.virtual
@pytest.mark.parametrize(
    "lab",
    [
        {"world": "b210", "aps": 2, "sync": "shared"},
        {"world": "x310", "aps": 4, "sync": "air"},
        {"world": "b210", "aps": 2, "sync": "shared", "antennas": 2},
    ],
    ids=name,
)
def test_it_locks_through_gr_uhd(lab):
    met, result = through_gr_uhd(lab, seconds=1.2)
    assert met, result
    true_delay = {"b210": 57, "x310": 45}[lab["world"]]
    assert [ap["front_end_delay_samples"] for ap in result["aps"]] == pytest.approx(
        [true_delay] * lab["aps"], abs=2
    )
    assert result["phase_error_rms_deg"] < 1.3 * result["predicted_error_rms_deg"]
    assert result["overconfident_share"] < 0.01


@pytest.mark.soak
@pytest.mark.timeout(7200)
@pytest.mark.parametrize("lab", LABS, ids=name)
def test_19_of_20_seeds_lock_through_gr_uhd(lab):
    results = [through_gr_uhd(lab, seed, seconds=2) for seed in range(1, 21)]
    assert sum(met for met, _ in results) >= 19
    assert np.mean([result["overconfident_share"] or 0 for _, result in results]) < 0.01


def echoes(level_db, seed):
    """A direct path and three echoes within three samples, on each link of four APs."""
    random = np.random.default_rng(seed)
    paths = [[f"ap{ap}", "ue0", 0, 0, 0, 0] for ap in range(4)]
    for a, b in itertools.combinations(range(4), 2):
        for delay, db in [(0, 0), *((random.uniform(0.3, 3), level_db - 4.77) for _ in range(3))]:
            paths.append([f"ap{a}", f"ap{b}", delay * 1e-6, db, random.uniform(-3, 3), 0])
    return {"paths": paths}


@pytest.mark.parametrize("sync", ["shared", "air"])
@pytest.mark.parametrize("level_db", [-3, 3])
def test_a_reciprocal_channel_cancels_however_strong_its_echoes(level_db, sync):
    holds(
        run_room(
            400, aps=4, world=echoes(level_db, seed=level_db + 3), sync=sync, max_delay_samples=6
        )
    )


@pytest.mark.parametrize("ppm", [0, 2])
@pytest.mark.parametrize("level_db", [-10, 0])
def test_a_constant_at_each_receiver_has_no_effect(level_db, ppm):
    fields = {"aps": 4, "reference_ppm": ppm}
    clean, spoiled = (
        run_room(400, world={"dc_offset_dbfs": db}, **fields) for db in (-200, -26 + level_db)
    )
    holds(spoiled)
    assert spoiled.error_deg == pytest.approx(clean.error_deg, abs=0.2)
    assert spoiled.gain == pytest.approx(clean.gain, abs=0.01)


@pytest.mark.parametrize(
    "world",
    [
        {"image_db": -20},
        {"turn_on_s": 15e-6, "turn_on_deg": 60, "lost_tail_samples": 17, "delay_samples": 20},
    ],
    ids=["image", "transient"],
)
def test_images_and_transients_do_not_bias_it(world):
    run = run_room(600, world=world, reference_ppm=0, s100=-135)
    assert abs(run.errors_deg[300:, 1].mean()) < 1


@pytest.mark.parametrize("fault", ["random", "flips"])
def test_a_direction_whose_phase_is_not_steady_never_locks(fault):
    plan = make_plan("radio")
    random = np.random.default_rng(1)
    phases = (
        random.uniform(0, 2 * np.pi, 2000)
        if fault == "random"
        else np.pi * random.integers(2, size=2000)
    )

    def tamper(times, items):
        items *= np.exp(1j * phases[times // plan.slot_samples])[:, None].astype(np.complex64)

    loop = ClosedLoop(plan, 356 * 1000, tamper=tamper)
    loop.run()
    assert loop.monitor.slots() >= 1000
    assert loop.monitor.lock_slot() == -1


@pytest.mark.parametrize("sync", ["shared", "air"])
@pytest.mark.parametrize(
    ("world", "told"),
    [
        ({"delay_samples": 1}, 0),
        ({"delay_samples": 45}, 0),
        ({"delay_samples": 75}, 30),
        ({"delay_samples": 12}, 57),
        ({"delay_samples": 160}, 0),
        ({"delay_samples": [57, 45, 45, 50]}, 0),
        ({"lost_tail_samples": 17}, 0),
    ],
    ids=str,
)
def test_the_radios_find_their_front_ends_delays(world, told, sync):
    holds(run_room(300, aps=3, world=world, front_end_delay_samples=told, sync=sync))


def test_links_whose_phases_turn_at_20_hz_hold_their_lock():
    links = itertools.combinations(range(4), 2)
    paths = [
        [f"ap{a}", f"ap{b}", 0, 0, 0, hertz]
        for (a, b), hertz in zip(links, (20, -20, 13, -17, 5, 20), strict=True)
    ]
    paths += [[f"ap{ap}", "ue0", 0, 0, 0, 0] for ap in range(4)]
    holds(run_room(600, aps=4, world={"paths": paths}), 7)


def test_it_routes_around_a_link_that_is_not_there():
    pairs = [(0, 1), (0, 3), (2, 3)]  # and the plan's tree is 0-1-2-3
    paths = [[f"ap{a}", f"ap{b}", 0, 0, 0, 0] for a, b in pairs] + [
        [f"ap{ap}", "ue0", 0, 0, 0, 0] for ap in range(4)
    ]
    assert (1, 2) in make_plan("radio", aps=4, world={"paths": paths}).edges
    holds(run_room(300, aps=4, world={"paths": paths}))
    assert run_room(100, aps=4, world={"paths": paths}, graph="line").lock_slot == -1


@pytest.mark.virtual
def test_an_echo_does_not_keep_an_ap_from_taking_its_time_from_the_air():
    result = command_json(
        "radio",
        "--virtual",
        "--aps",
        4,
        "--sync",
        "air",
        "--set",
        "multipath_db=-6",
        "--seconds",
        1.2,
    )
    assert result["never_locked_aps"] == []
    assert result["phase_error_rms_deg"] < 6


@pytest.mark.parametrize(("snr_db", "limit_deg"), [(0, 8), (-10, 10)])
def test_pilots_lengthen_for_weak_links(snr_db, limit_deg):
    result = tddcal.simulate(
        tddcal.load_scenario("radio", aps=4, link_snr_db=snr_db, slots=1500, warmup_slots=500)
    )
    assert result.scenario.pilot_samples > 32
    assert result.phase_error_rms_deg < limit_deg
    assert result.overconfident_share < 0.01


def test_lengths_follow_the_sample_rate_or_a_warning_names_the_field():
    scenario = tddcal.load_scenario(
        "radio", aps=3, sample_rate=10e6, slot_samples=10_000, slots=400
    )
    assert (scenario.pilot_samples, scenario.guard_samples) == (320, 640)
    assert tddcal.simulate(scenario).phase_error_rms_deg < 6
    with pytest.warns(tddcal.InputWarning, match="pilot_samples"):
        tddcal.Plan(
            tddcal.load_scenario("radio", aps=3).replace(sample_rate=20e6, slot_samples=40_000)
        )


def test_a_slot_too_short_for_periodic_pilots_can_be_simulated_with_plain_ones():
    scenario = tddcal.load_scenario("radio", slot_samples=300, slots=400, pilot_period=None)
    assert (scenario.pilot_period, scenario.guard_samples) == (None, 32)
    assert tddcal.simulate(scenario).phase_error_rms_deg < 6


@pytest.mark.virtual
def test_the_gain_check_counts_and_names_muted_aps():
    done = command(
        "radio", "--virtual", "--aps", 4, "--set", "s100=[-120,-120,-95,-95]", "--seconds", 1
    )
    gain = float(done.stdout.split("Coherent gain at the UE: ")[1].split()[0])
    assert gain == pytest.approx(0.25, abs=0.03)
    assert "does not hear AP 2, 3" in done.stdout
    assert "AP 3 has no lock" in done.stdout


@pytest.mark.parametrize(("faint_rounds", "gain"), [(1, 1 / 2**2), (4, 1 / 1.1**2)])
def test_the_gain_check_tells_an_ap_that_fades_from_a_muted_ones_blip(faint_rounds, gain):
    plan = make_plan("radio")
    last = [
        [each for each in plan.periods(ap, 0) if each.kind == Kind.DOWNLINK][-1] for ap in (0, 1)
    ]
    start = last[0].start
    length = (min(each.end for each in last) - start) // 4
    rounds = np.zeros((faint_rounds + 10, 16, plan.slot_samples), np.complex64)
    for index, slots in enumerate(rounds):
        faint = 0.1 * (index < faint_rounds)
        slots[:, start : start + 4 * length] = np.repeat([1, faint, 1 + faint, 0], length)
    top, meter = gr.top_block(), _native.gain_meter(plan)
    top.connect(blocks.vector_source_c(rounds.ravel().tolist()), meter)
    top.run()
    count, found, _ = meter.take_verdict()
    assert found * count == pytest.approx(faint_rounds + 10 * gain, rel=1e-3)


@pytest.mark.virtual
def test_radio_says_why_it_never_locked_and_exits_with_1(tmp_path):
    (tmp_path / "lab.yaml").write_text("no_antenna: [1]")
    done = command(
        "radio", "--virtual", "--world", "lab.yaml", "--seconds", 0.3, cwd=tmp_path, status=1
    )
    assert "AP 1 has no lock: it hears no other AP; check antennas" in done.stdout
    assert "no AP ever locked" in done.stderr
