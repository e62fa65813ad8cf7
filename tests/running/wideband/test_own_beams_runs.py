# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's beams in whole networks: simulated, on radios, and on hosts."""

import re
import runpy
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest
from helpers import ROOT, command, command_json
from host_processes import Lab

from gnuradio import tddcal

EXAMPLE = ROOT / "examples/own_precoder.py"
zero_forcing = runpy.run_path(str(EXAMPLE))["zero_forcing"]
SMALL = {"aps": 3, "bandwidth_mhz": 5, "slots": 80, "warmup_slots": 60}
FLAGS = ("nr", "--aps", 3, "--bandwidth-mhz", 5)
SHORT = (*FLAGS, "--slots", 70, "--set", "warmup_slots=60")


def test_the_examples_zero_forcing_is_within_a_tenth_of_the_built_in_precoder():
    done = subprocess.run([sys.executable, EXAMPLE], capture_output=True, text=True, check=True)
    built_in, own = map(float, re.findall(r"([\d.]+) bits", done.stdout))
    assert built_in > own > 0.9 * built_in > 25


def test_a_run_repeats_exactly_with_a_function_that_has_a_memory_and_faults():
    def run():
        random = np.random.default_rng(1)

        def beams(channels):
            return zero_forcing(channels) * (np.nan if random.random() < 0.3 else 1)

        return tddcal.simulate(tddcal.load_scenario("nr", **SMALL), beams=beams).as_dict()

    first = run()
    assert run() == first
    assert first["own_beams"]["failed_periods"] > 5
    assert first["own_beams"]["late_periods"] == 0
    assert first["bits_per_element"] > 10


def test_fixed_weights_hold_their_beams_although_each_ap_has_its_own_frequency():
    world = tddcal.load_world("office", doppler_hz=0)
    fields = SMALL | {"slots": 160, "shared_oscillator": True}
    scenario, made = tddcal.load_scenario("nr", world=world, **fields), []
    fresh = tddcal.simulate(scenario, beams=lambda h: made.append(zero_forcing(h)) or made[-1])
    assert np.ptp(tddcal.Plan(scenario).drop.offsets_hz[:3]) > 100  # 25 turns in those periods
    fixed = tddcal.simulate(scenario, beams=made[-1])
    assert fixed.bits_per_element > 0.8 * fresh.bits_per_element > 9
    swapped = tddcal.simulate(scenario, beams=made[-1][:, :, ::-1])
    assert swapped.bits_per_element < 1


def test_simulate_sets_them_beside_the_built_in_ones(tmp_path):
    flags = ("--beams", f"{EXAMPLE}:zero_forcing", "--plot", tmp_path / "beams.png")
    text = command("simulate", *SHORT, *flags).stdout
    assert re.search(r"your beams +built-in +uncalibrated", text)
    assert re.search(r"Your beams: \d+ periods, 0 late, 0 failed\.", text)


def test_a_function_that_always_fails_is_named_and_the_aps_lock(tmp_path):
    (tmp_path / "mine.py").write_text("def beams(channels):\n    return channels[999]\n")
    done = command("simulate", *SHORT, "--beams", "mine.py:beams", cwd=tmp_path, status=1)
    assert "All APs locked" in done.stdout
    assert re.search("failed in every period; the last raised IndexError.* mine.py:2", done.stderr)


@pytest.mark.parametrize(
    ("preset", "flag", "cause"),
    [
        ("nr", "mine.py", "is neither FILE.py:NAME nor FILE.npy"),
        ("nr", "none.py:beams", "there is no file none.py"),
        ("nr", "mine.py:beam", "has no class or function 'beam'; did you mean 'beams'?"),
        ("nr", "broken.py:beams", "broken.py raised SyntaxError"),
        ("nr", "fixed.npy", "got the shape (4,)"),
        ("radio", "mine.py:beams", "a wideband scenario"),
    ],
)
def test_a_flag_that_gives_no_beams_is_refused(tmp_path, preset, flag, cause):
    (tmp_path / "mine.py").write_text("beams = abs\n")
    (tmp_path / "broken.py").write_text("def beams(\n")
    np.save(tmp_path / "fixed.npy", np.ones(4))
    assert cause in command("simulate", preset, "--beams", flag, cwd=tmp_path, status=2).stderr


@pytest.mark.virtual
def test_on_radios_they_come_near_the_built_in_ones():
    flags = ("radio", *FLAGS, "--virtual", "--seconds", 0.5, "--set", "warmup_slots=140")
    own = command_json(*flags, "--beams", f"{EXAMPLE}:zero_forcing")
    built_in = tddcal.simulate(tddcal.load_scenario("nr", **SMALL))
    assert own["bits_per_element"] > 0.8 * built_in.bits_per_element > 8
    counts = own["central"]["own_beams"]
    assert counts["periods"] > 50
    assert counts["late_periods"] + counts["failed_periods"] < 5


@pytest.mark.soak
@pytest.mark.virtual
def test_a_function_that_hangs_at_the_trackers_host_stalls_no_calibration(tmp_path):
    (tmp_path / "mine.py").write_text("import threading\nhang = lambda _: threading.Event().wait()")
    with ExitStack() as stack:
        lab = Lab(stack, tmp_path, tddcal.load_scenario("nr", aps=2, ues=1, bandwidth_mhz=5))
        tracker = lab.tracker("--beams", f"{tmp_path}/mine.py:hang")
        aps = [lab.radio(ap) for ap in range(2)]
        lab.run_until(lambda: tracker.status["own_beams"]["late_periods"] > 40, within=1)
        assert [ap.status["locked"] for ap in aps] == [True, True]
        assert tracker.status["serving_aps"] == [0, 1]
