# SPDX-License-Identifier: GPL-3.0-or-later
"""The trackers, against FilterPy and against their own size."""

import ctypes
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from ... import _native
from ...analysis.one_drop import evaluate_plan
from ...gift import Plan
from ...oscillators import oscillators_of
from ...scenario import load_scenario
from .case import Case, Measure, Unavailable, seconds
from .reference_filter import EdgeModel

_SETTLING_SLOTS = 400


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
    frame = [
        [
            slot.pilots[heard.pilot].tx,
            heard.rx,
            slot.pilots[heard.pilot].start,
            0,
            heard.variance,
            0,
            np.inf,
            0,
        ]
        for slot in plan.schedule.frame
        for heard in slot.receptions
    ]
    counts = [len(slot.receptions) for slot in plan.schedule.frame]

    def run(frames: int) -> float:
        nonlocal done
        rows = np.tile(frame, (frames, 1))
        rows[:, 3] = np.sqrt(rows[:, 4]) * random.standard_normal(len(rows))
        bounds = np.append(0, np.cumsum(counts * frames))
        first, done = done, done + len(bounds) - 1
        return seconds(lambda: tracker.run(first, rows, bounds)) / (len(bounds) - 1) * 1e6

    run(_SETTLING_SLOTS)
    return run


def _kalman_filter(states: int, measurements: int) -> Any:
    try:
        from filterpy.kalman import KalmanFilter
    except ImportError:
        raise Unavailable("needs `pip install filterpy`") from None
    return KalmanFilter(states, measurements)


def _filterpy_edge(plan: Plan) -> Callable[[], None]:
    step = EdgeModel(plan).steps[0]
    peer = _kalman_filter(len(plan.edges), len(step.edges))
    peer.H, peer.Q, peer.R, peer.M = (
        np.eye(len(plan.edges))[step.edges],
        step.process,
        step.noise,
        step.correlation,
    )
    measured = np.zeros(len(step.edges))

    def slot() -> None:
        peer.predict()
        peer.update_correlated(measured)

    return slot


def _filterpy_oscillator(plan: Plan) -> Callable[[], None]:
    """Transmit phases, receive phases and frequencies, with an update at each pilot's time."""
    aps, design = plan.aps, plan.schedule.frame[0]
    peer = _kalman_filter(3 * aps, len(plan.edges))
    span, states = plan.slot_samples / 2, np.eye(3 * aps)
    peer.F = np.kron([[1, 0, span], [0, 1, span], [0, 0, 1]], np.eye(aps))
    peer.Q = (
        np.kron(np.diag([1, 1, 1e-12]), np.eye(aps))
        * oscillators_of(plan.scenario)[0].phase_noise
        * span
    )
    turns = []
    for shifted in (True, False):
        heard = [each for each in design.receptions if (each.rx in design.shifted_aps) != shifted]
        rows = np.array(
            [states[aps + each.rx] - states[design.pilots[each.pilot].tx] for each in heard]
        )
        turns.append((np.zeros(len(heard)), np.diag([each.variance for each in heard]), rows))

    def slot() -> None:
        for turn in turns:
            peer.predict()
            peer.update(*turn)

    return slot


def _against_filterpy(aps: int, tracker: str, scale: float) -> tuple[Measure, Measure]:
    plan = _plan(aps, tracker)
    slot = (_filterpy_edge if tracker == "edge" else _filterpy_oscillator)(plan)
    theirs = max(1, int(4000 * scale / aps**1.3))
    ours = max(64, int(100_000 * scale / aps))
    return partial(_feeder(plan), ours), lambda: seconds(
        lambda: [slot() for _ in range(theirs)]
    ) / theirs * 1e6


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
        for aps, target in ((2, 20), (32, 20), (256, 50)):
            prepare = partial(_against_filterpy, aps, tracker, scale)
            found.append(
                Case(f"{name}, {aps} APs", "FilterPy", "µs", prepare, target, inverted=True)
            )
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
