# SPDX-License-Identifier: GPL-3.0-or-later
"""The peak memory of whole runs."""

import gc
import re
from pathlib import Path

import pytest
from helpers import peak_mib

from gnuradio import tddcal


def test_32_aps_run_within_a_gibibyte():
    assert peak_mib("simulate", "--aps", 32, "--slots", 60, "--json") < 1024


@pytest.mark.slow
def test_memory_does_not_grow_with_the_slots():
    short, long = (peak_mib("simulate", "radio", "--slots", n, "--json") for n in (5000, 40_000))
    assert long - short < 3  # one tag kept from each slot would add 8


@pytest.mark.soak
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("preset", ["paper", "radio"])
def test_memory_is_flat_up_to_a_million_slots(preset):
    short, long = (peak_mib("simulate", preset, "--slots", n, "--json") for n in (10**5, 10**6))
    print(f"{preset}: {short:.1f} MiB, then {long:.1f} MiB")
    assert long < 1.03 * short


@pytest.mark.soak
@pytest.mark.timeout(3600)
def test_memory_is_flat_on_radios():
    short, long = (
        peak_mib("radio", "--virtual", "--speed", 10, "--seconds", n, "--json") for n in (10, 100)
    )
    print(f"virtual radios: {short:.1f} MiB, then {long:.1f} MiB")
    assert long < 1.03 * short


@pytest.mark.parametrize("preset", ["radio", "nr"])
def test_a_simulation_gives_its_buffers_back(preset):
    def mapped():
        gc.collect()
        return len(re.findall(r" rw-s ", Path("/proc/self/maps").read_text()))

    before = mapped()
    tddcal.simulate(tddcal.load_scenario(preset, slots=10))
    assert mapped() <= before
