# SPDX-License-Identifier: GPL-3.0-or-later
"""The networks that a wideband one is compared with."""

from ...plan import Plan
from ...scenario import Scenario
from ...world.band import room_of
from ...world.subset import only_aps, strongest_aps_as_one
from .simulation import warmup_slots_of


def baseline_scenarios(scenario: Scenario) -> dict[str, Scenario]:
    """In the same room, over the same periods:

    - `uncalibrated`: the same radios with no tracker;
    - `one_ap`: AP 0 alone, which serves the UEs in turn;
    - `turns`: the APs take turns, each UE served by its strongest, as in Wi-Fi;
    - `perfect`: APs that need no calibration, being on one perfect oscillator.

    The last three have ideal radios, and spend no symbols on calibration.
    """
    scenario = scenario.replace(warmup_slots=warmup_slots_of(Plan(scenario)))
    perfect = scenario.replace(
        world=room_of(scenario.world),
        s100=None,
        wander_hz=0,
        reference_ppm=0,
        offset_hz=None,
        pll_bandwidth_hz=0,
        lo_trace=None,
        aligned_start=True,
        chain_mismatch_db=None,
        channels="known",
        sync="shared",
        schedule="unbroken",
        tracker="off",
    )
    uncalibrated = (
        {} if scenario.tracker == "off" else {"uncalibrated": scenario.replace(tracker="off")}
    )
    return {
        **uncalibrated,
        "one_ap": only_aps(perfect, [0], precoder="in-turn"),
        "turns": strongest_aps_as_one(perfect, precoder="in-turn"),
        "perfect": perfect,
    }
