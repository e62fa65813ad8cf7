# SPDX-License-Identifier: GPL-3.0-or-later
"""The networks that a wideband one is compared with."""

import os
import threading
from collections.abc import Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait

from ...files.memory import memory_limit
from ...plan import Plan
from ...scenario import Scenario
from ...world.band import room_of
from ...world.subset import only_aps, strongest_aps_as_one
from ..watching import WATCH_SECONDS
from .network import needed_bytes
from .simulation import Progress, WidebandSimulation, simulate_wideband, warmup_slots_of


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


def simulate_side_by_side(
    scenarios: Mapping[str, Scenario], progress: Progress
) -> dict[str, WidebandSimulation]:
    """As many at a time as cores and memory allow. `progress` counts the periods of all."""
    done, has_ended = dict.fromkeys(scenarios, 0), threading.Event()

    def simulate(name: str) -> WidebandSimulation:
        def note(slots: int, _: int) -> None:
            if has_ended.is_set():
                raise CancelledError
            done[name] = slots

        return simulate_wideband(scenarios[name], note)

    sizes = {name: needed_bytes(each) for name, each in scenarios.items()}
    room = int(memory_limit() // max(sizes.values(), default=1))
    pool = ThreadPoolExecutor(max(min(len(os.sched_getaffinity(0)), room), 1))
    try:
        largest_first = sorted(scenarios, key=sizes.__getitem__, reverse=True)
        runs = {name: pool.submit(simulate, name) for name in largest_first}
        while wait(runs.values(), WATCH_SECONDS).not_done:
            progress(sum(done.values()), sum(each.slots for each in scenarios.values()))
        return {name: runs[name].result() for name in scenarios}
    finally:
        has_ended.set()
        pool.shutdown(cancel_futures=True)
