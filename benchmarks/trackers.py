# SPDX-License-Identifier: GPL-3.0-or-later
"""The trackers, against NumPy."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from gnuradio.tddcal import _native
from gnuradio.tddcal.cli.benchmarks.case import Case, Measure
from gnuradio.tddcal.oscillators import oscillators_of
from gnuradio.tddcal.plan import Plan
from gnuradio.tddcal.scenario import load_scenario

from . import tracker_peers
from .timing import processor_seconds

_SETTLING_SLOTS = 400
_PEERS = {
    "edge": ("NumPy, cached gain", tracker_peers.settled_edge_filter),
    "oscillator": ("NumPy and LAPACK", tracker_peers.sparse_oscillator_filter),
}


@cache
def _plan(aps: int, tracker: str) -> Plan:
    """Every edge is measured both ways in every slot, which is the most work."""
    return Plan(
        load_scenario(
            aps=aps,
            antennas=4,
            ues=2,
            schedule="two-group",
            tracker=tracker,
            slot_samples=1000,
            s100=-100,
        )
    )


def _feeder(plan: Plan) -> Callable[[int], float]:
    """Gives a function that runs a settled tracker for some slots, and returns µs for each."""
    tracker, random, done = _native.slot_tracker(plan), np.random.default_rng(0), 0
    heard = [
        (slot.pilots[each.pilot], each) for slot in plan.schedule.frame for each in slot.receptions
    ]
    frame = _native.blank_measurements([len(heard)])
    frame["tx"], frame["time"] = np.transpose([(pilot.tx, pilot.start) for pilot, _ in heard])
    frame["rx"], frame["variance"] = np.transpose([(each.rx, each.variance) for _, each in heard])
    counts = [len(slot.receptions) for slot in plan.schedule.frame]
    drift = np.sqrt(oscillators_of(plan.scenario)[0].phase_noise * plan.slot_samples * len(counts))
    phases = np.zeros((1, 2, plan.aps))

    def run(frames: int) -> float:
        nonlocal done, phases
        phases = phases[-1] + np.cumsum(random.normal(0, drift, (frames, 2, plan.aps)), axis=0)
        rows = np.tile(frame, (frames, 1))
        rows["phase"] = phases[:, 1, frame["rx"]] - phases[:, 0, frame["tx"]]
        rows["phase"] += np.sqrt(frame["variance"]) * random.standard_normal(rows.shape)
        bounds = np.append(0, np.cumsum(counts * frames))
        first, done = done, done + len(bounds) - 1
        work = partial(tracker.run, first, rows.ravel(), bounds)
        return processor_seconds(work) / (len(bounds) - 1) * 1e6

    run(_SETTLING_SLOTS)
    return run


def _against(
    peer: Callable[[Plan], tracker_peers.Step], aps: int, tracker: str, scale: float
) -> tuple[Measure, Measure]:
    plan = _plan(aps, tracker)
    step = peer(plan)
    ours = max(64, int(100_000 * scale / aps))
    theirs = ours if tracker == "edge" else max(1, int(4000 * scale / aps**1.3))

    def steps() -> None:
        for _ in range(theirs):
            step()

    return partial(_feeder(plan), ours), lambda: processor_seconds(steps) / theirs * 1e6


def cases(scale: float) -> list[Case]:
    return [
        Case(
            f"Tracker {tracker}, {aps} APs",
            peer,
            "µs",
            partial(_against, make, aps, tracker, scale),
            inverted=True,
        )
        for tracker, (peer, make) in _PEERS.items()
        for aps in (32, 256)
    ]
