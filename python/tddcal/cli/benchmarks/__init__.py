# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures cases, each alternately with what it is compared to."""

import os
import platform
import statistics
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from gnuradio import gr

from ...errors import InputError
from .case import Case, Suite, Unavailable


def _hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return (
        f"{names[0] if names else platform.machine()}, {len(os.sched_getaffinity(0))} cores,"
        f" GNU Radio {gr.version()}"
    )


def _processor_ticks() -> np.ndarray:
    """Those so far in which the processors had work, and those of them that a hypervisor took."""
    stat = Path("/proc/stat")
    if not stat.exists():
        return np.zeros(2)
    user, nice, system, _, _, hard, soft, stolen = map(int, stat.read_text().split()[1:9])
    return np.array([user + nice + system + hard + soft + stolen, stolen])


def _measure(case: Case, rounds: int) -> dict[str, Any]:
    ours, theirs = case.prepare()
    pairs = [(ours(), theirs()) for _ in range(rounds * case.repeats)]
    ratio = statistics.median(b / a if case.inverted else a / b for a, b in pairs)
    target = "" if case.target is None else f"{'≤' if case.at_most else '≥'} {case.target:g}×"
    return {
        "name": case.name,
        "peer": case.peer,
        "unit": case.unit,
        "ours": statistics.median(a for a, _ in pairs),
        "theirs": statistics.median(b for _, b in pairs),
        "ratio": ratio,
        "target": target,
        "met": None
        if case.target is None
        else ratio <= case.target
        if case.at_most
        else ratio >= case.target,
    }


def run_benchmarks(
    suites: Sequence[Suite], quick: bool, only: str, progress: Callable[[int, int], None]
) -> dict[str, Any]:
    scale, rounds = (0.2, 3) if quick else (1.0, 7)
    cases = [case for suite in suites for case in suite(scale) if only.lower() in case.name.lower()]
    if not cases:
        raise InputError(f"--only: no case has '{only}' in its name")
    results, skipped, before = [], {}, _processor_ticks()
    with threadpool_limits(1):
        for done, case in enumerate(cases):
            progress(done, len(cases))
            try:
                results.append(_measure(case, rounds))
            except Unavailable as reason:
                skipped[case.name] = str(reason)
    busy, stolen = _processor_ticks() - before
    machine = {"hardware": _hardware(), "stolen_share": float(stolen / max(busy, 1))}
    return {**machine, "cases": results, "skipped": skipped}
