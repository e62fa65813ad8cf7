# SPDX-License-Identifier: GPL-3.0-or-later
"""The trackers, against FilterPy, NumPy and their own size."""

import ctypes
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from ... import _native
from ...analysis.one_drop import evaluate_plan
from ...oscillators import oscillators_of
from ...plan import Plan
from ...scenario import load_scenario
from . import tracker_peers
from .case import Case, Measure, Unavailable, processor_seconds

_SETTLING_SLOTS = 400
# For each tracker: a peer's name, its filter, and the speed-ups wanted at 2, 32 and 256 APs.
_Peer = tuple[str, Callable[[Plan], tracker_peers.Step], tuple[float | None, ...]]
_PEERS: dict[str, list[_Peer]] = {
    "edge": [("NumPy, cached gain", tracker_peers.settled_edge_filter, (None, None, None))],
    "oscillator": [
        ("FilterPy", tracker_peers.filterpy_oscillator_filter, (20, 20, 50)),
        ("NumPy and LAPACK", tracker_peers.sparse_oscillator_filter, (None, None, None)),
    ],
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


def _time_by_size(tracker: str) -> tuple[Measure, Measure]:
    return partial(_feeder(_plan(1024, tracker)), 64), partial(_feeder(_plan(128, tracker)), 512)


class _HeapInfo(ctypes.Structure):
    _fields_ = (("counts", ctypes.c_size_t * 10),)


def _heap_mib() -> float:
    library = ctypes.CDLL(None)
    if not hasattr(library, "mallinfo2"):
        raise Unavailable("needs glibc 2.33 or later")
    library.mallinfo2.restype = _HeapInfo
    counts = library.mallinfo2().counts
    return float(counts[4] + counts[7]) / 2**20  # mapped blocks, and the rest in use


def _memory_by_size(tracker: str) -> tuple[Measure, Measure]:
    def held(plan: Plan) -> float:
        feeder = _feeder(plan)
        with_tracker = _heap_mib()
        del feeder
        return with_tracker - _heap_mib()

    return partial(held, _plan(1024, tracker)), partial(held, _plan(128, tracker))


def _error_of_clusters(tracker: str, aps: int) -> tuple[Measure, Measure]:
    plan = Plan(
        load_scenario(aps=aps, antennas=4, ues=2, schedule="two-group", tracker=tracker, frames=100)
    )

    @cache
    def error(clusters: bool) -> float:
        return float(np.degrees(np.sqrt(evaluate_plan(plan, clusters=clusters).error_square)))

    return partial(error, True), partial(error, False)


def cases(scale: float) -> list[Case]:
    found = []
    for tracker in ("edge", "oscillator"):
        name = f"Tracker {tracker}"
        for peer, make, targets in _PEERS[tracker]:
            for aps, target in zip((2, 32, 256), targets, strict=True):
                prepare = partial(_against, make, aps, tracker, scale)
                found.append(Case(f"{name}, {aps} APs", peer, "µs", prepare, target, inverted=True))
        aps = (
            128 if scale < 1 else 256 if tracker == "oscillator" else 1024
        )  # the full filter is cubic
        found += [
            Case(
                f"{name}, time at 1024 APs",
                "128 APs",
                "µs",
                partial(_time_by_size, tracker),
                12,
                at_most=True,
            ),
            Case(
                f"{name}, memory at 1024 APs",
                "128 APs",
                "MiB",
                partial(_memory_by_size, tracker),
                12,
                at_most=True,
            ),
            Case(
                f"{name}, error at {aps} APs",
                "full filter",
                "°",
                partial(_error_of_clusters, tracker, aps),
                1.05,
                at_most=True,
            ),
        ]
    return found
