# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole wideband networks, and joint beams in narrowband ones."""

import numpy as np
import pytest
from helpers import command_json, make_plan, peak_mib

import pmt
from benchmarks.reference_link import simulate_link
from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal import _native
from gnuradio.tddcal.blocks.hier_block import release
from gnuradio.tddcal.running.wideband.baselines import baseline_scenarios
from gnuradio.tddcal.running.wideband.network import wideband_network
from gnuradio.tddcal.running.wideband.traffic import Traffic
from gnuradio.tddcal.world.band import true_ripple, warn_of_long_paths

SHORT = {"slots": 70, "warmup_slots": 55}


def simulate(**fields):
    return tddcal.simulate(tddcal.load_scenario("nr", **SHORT | fields))


def test_calibration_multiplies_capacity(tmp_path):
    found = command_json(
        *("simulate", "nr", "--slots", 90, "--set", "warmup_slots=75", "--traffic", "packets"),
        *("--plot", tmp_path / "nr.png"),
    )
    bits = {name: run["bits_per_element"] for name, run in found["baselines"].items()}
    assert bits["perfect"] > found["bits_per_element"] > 0.85 * bits["perfect"]
    assert found["bits_per_element"] > 1.8 * bits["one_ap"] > 3.6 * bits["uncalibrated"]
    assert 2 < found["phase_error_rms_deg"] < 6
    # EVM and SINR are two views of one error, and 46 symbols of each 2.5 ms carry data.
    from_evm = -2 * np.log2(np.divide(found["evm_percent"], 100))
    assert from_evm == pytest.approx(found["bits_per_ue"], abs=1)
    assert found["downlink_bps"] == pytest.approx(found["bits_per_element"] * 46 * 288 * 400)
    assert found["goodput_bps"] > 20e6
    assert found["packet_error_rate"] < 0.01 > found["uplink"]["packet_error_rate"]
    assert found["baselines"]["uncalibrated"]["packet_error_rate"] == 1
    assert (tmp_path / "nr.png").stat().st_size > 10000


def test_a_run_repeats_exactly():
    first, second = (simulate(bandwidth_mhz=5, aps=2).as_dict() for _ in range(2))
    assert first == second
    assert first["bits_per_element"] > 8


def run_network(plan, slots, prepare=lambda network: None):
    """The network, and the downlink's bits in each slot."""
    top, network, traffic = gr.top_block(), wideband_network(plan, slots), Traffic(plan, False, 0)
    for ue in range(plan.ues):
        traffic.connect(top, ue, (network, ue), (network, "sent"), (network, ue))
    prepare(network)
    top.run()
    release(network)
    return np.sum([[bits for _, bits in each.take_slots()] for each in traffic.monitors], axis=0)


@pytest.mark.parametrize("antennas", [1, 2])
def test_each_chains_gain_and_ripple_are_learnt(antennas):
    world = tddcal.load_world("office", ripple_db=1, doppler_hz=8, gain_tolerance_db=1)
    fields = {"aps": 4, "antennas": antennas, "world": world, "channels": "known", "s100": -140}
    plan = make_plan("nr", bandwidth_mhz=5, link_snr_db=30, **fields)
    mailbox = _native.mailbox(plan)
    run_network(
        plan, 100 * antennas**2, lambda net: net.msg_connect(net.precoder, "ripple", mailbox, "in")
    )
    truth = true_ripple(plan.scenario, plan.scenario.period, plan.drop)
    learnt = pmt.to_python(mailbox.take()[-1])["ripple"].reshape(truth.shape)

    def spread(ratios):
        """Less what all antennas share, and each AP's phase and delay, which are the tracker's."""
        logs = np.log(ratios) - np.log(ratios).mean(axis=(0, 1))
        line = np.vander(np.arange(truth.shape[2]), 2)
        logs -= 1j * (line @ np.linalg.pinv(line) @ logs.imag.mean(axis=1).T).T[:, None]
        return np.std(logs)

    assert spread(truth) > 0.05
    assert spread(truth / learnt) < spread(truth) / 3


def fail_from(plan, ap, slot):
    """From a slot on, one AP's radio neither sends nor hears."""

    def prepare(network):
        for sender, receiver in (
            ((network.aps[ap], 0), (network.air, ap)),
            ((network.air, ap), (network.aps[ap], 1)),
        ):
            working = np.arange(2 * slot, dtype=np.float32) < slot
            gate = blocks.multiply_cc()
            source = blocks.vector_source_c(working.astype(complex).tolist())
            network.connect(source, blocks.repeat(8, plan.slot_samples), (gate, 1))
            network.disconnect(sender, receiver)
            network.connect(sender, gate, receiver)

    return prepare


@pytest.mark.parametrize(
    ("ap", "bandwidth"),
    [(3, 5), *(pytest.param(ap, 10, marks=pytest.mark.soak) for ap in range(8))],
)
def test_an_ap_that_drops_out_of_eight_costs_at_most_twenty_periods(ap, bandwidth):
    still = tddcal.load_world("office", doppler_hz=0)
    plan = make_plan("nr", aps=8, ues=4, world=still, bandwidth_mhz=bandwidth)
    failure = 120  # the UEs send from about period 40, and their channels take as long to learn
    before, after = np.split(
        run_network(plan, failure + 80, fail_from(plan, ap, failure)), [failure]
    )
    eight, seven = before[-20:].mean(), after[40:].mean()
    assert eight > seven > 0.85 * eight > 24
    assert np.sum(after < 0.88 * seven) <= 20
    assert after[20:40].mean() > 0.95 * seven


def test_paths_beyond_the_prefix_get_a_warning(recwarn):
    def check(**changes):
        plan = make_plan("nr", world=tddcal.load_world("office", **changes))
        warn_of_long_paths(plan.scenario, plan.scenario.period, plan.drop)

    check()
    assert [each for each in recwarn if each.category is tddcal.InputWarning] == []
    with pytest.warns(tddcal.InputWarning, match="later than the cyclic prefix"):
        check(delay_spread_s=1e-6)


JOINT = ("radio", "--aps", 4, "--ues", 2, "--precoder", "joint")


def test_four_single_antennas_serve_two_narrowband_ues():
    fading = ("--set", "ue_channel=rayleigh", "--set", "latency_slots=1")
    simulated = command_json("simulate", *JOINT, *fading, "--slots", 1000)
    evaluated = command_json("evaluate", *JOINT, *fading, "--drops", 2, "--workers", 1)
    alone = command_json("simulate", *JOINT[:-1], "conjugate", *fading, "--slots", 1000)
    assert simulated["se_mean"] == pytest.approx(evaluated["se_mean"], rel=0.1)
    assert simulated["se_mean"] > 3 * alone["se_mean"]


@pytest.mark.virtual
def test_joint_beams_keep_their_nulls_on_virtual_radios():
    found = command_json("radio", *JOINT, "--virtual", "--seconds", 0.5)
    assert found["leakage_ratios"][0] < 0.02
    assert found["coherent_gain_ratio"] > 0.35  # nulls cost gain; uncalibrated it is 1 / 4


@pytest.mark.soak
@pytest.mark.timeout(7200)
@pytest.mark.parametrize(
    ("world", "aps", "ues", "least", "share"),
    [
        ("office", 4, 2, 14.5, 0.85),
        ("office", 8, 4, 28, 0.85),
        ("office", 16, 12, 62, 0.8),
        ("hall", 4, 2, 12, 0.7),
        ("hall", 8, 4, 24, 0.7),
    ],
)
def test_the_capacity_over_ten_seeds(world, aps, ues, least, share):
    rows = []
    for seed in range(1, 11):
        run = tddcal.simulate(tddcal.load_scenario("nr", aps=aps, ues=ues, seed=seed, world=world))
        others = baseline_scenarios(run.scenario)
        runs = [run, *(tddcal.simulate(others[name]) for name in ("perfect", "turns", "one_ap"))]
        figures = [(each.bits_per_element, each.downlink.rate_bps / 1e6) for each in runs]
        rows.append([*np.transpose(figures).ravel(), run.phase_error_rms_deg])
    bits, perfect, turns, one_ap, rate, _, turns_rate, _, errors = np.transpose(rows)
    print(
        f"\n{world}, {aps} APs, {ues} UEs: {bits.mean():.1f} bits, at least {bits.min():.1f};"
        f" perfect {perfect.mean():.1f}, of which at least {min(bits / perfect):.0%};"
        f" in turns {turns.mean():.1f}; one AP {one_ap.mean():.1f};"
        f" {rate.mean():.0f} Mbit/s against {turns_rate.mean():.0f} in turns;"
        f" {errors.mean():.1f}°, at most {errors.max():.1f}°"
    )
    assert bits.mean() > max(least, 10 * one_ap.mean() * (aps == 16))
    assert np.all(bits > share * perfect)
    assert errors.max() < 6


@pytest.mark.soak
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("world", ["office", "b210"])
def test_virtual_radios_carry_what_the_simulation_does(world):
    flags = ("nr", "--world", world, "--traffic", "packets")
    simulated = command_json("simulate", *flags, "--slots", 400, "--no-baselines")
    found = command_json("radio", *flags, "--virtual", "--seconds", 1)
    assert found["bits_per_element"] == pytest.approx(simulated["bits_per_element"], rel=0.1)
    assert found["goodput_bps"] > 20e6
    assert found["packet_error_rate"] < 0.01
    print(world, [(run["bits_per_element"], run["goodput_bps"]) for run in (simulated, found)])
    print(found["packet_error_rate"], found["packets"], found["uplink"]["goodput_bps"])


@pytest.mark.soak
@pytest.mark.timeout(3600)
def test_eight_aps_carry_four_times_the_packets_of_one():
    flags = ("radio", "nr", "--virtual", "--traffic", "packets", "--seconds", 0.8)
    eight = command_json(*flags, "--aps", 8, "--ues", 4)
    one = command_json(*flags, "--aps", 1, "--ues", 4, "--precoder", "in-turn")
    print([(run["goodput_bps"], run["packet_error_rate"]) for run in (eight, one)])
    assert eight["goodput_bps"] > 4 * one["goodput_bps"] > 0
    assert eight["packet_error_rate"] < 0.01


@pytest.mark.soak
@pytest.mark.timeout(3600)
def test_memory_is_small_and_flat():
    flags = ("simulate", "nr", "--aps", 8, "--ues", 4, "--no-baselines", "--slots")
    short, long = peak_mib(*flags, 200), peak_mib(*flags, 2000)
    print(f"{short:.0f} MiB, then {long:.0f}")
    assert long < min(1.1 * short, 1024)


def test_the_flowgraph_agrees_with_a_numpy_script():
    scenario = tddcal.load_scenario("nr", sync="shared", **SHORT)
    downlink, uplink = simulate_link(tddcal.Plan(scenario), scenario.slots)
    run = tddcal.simulate(scenario)
    assert run.bits_per_element == pytest.approx(downlink, rel=0.1)
    assert run.uplink.bits_per_element == pytest.approx(uplink, rel=0.1)


def test_a_ue_keeps_its_time_as_its_strongest_path_changes():
    run = simulate(bandwidth_mhz=10, seed=3, slots=130, warmup_slots=90)
    assert min(run.downlink.bits_per_ue) > 7
