# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectral efficiency and phase error over many drops."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..results import stamped
from ..scenario import Scenario
from ..world.coverage import warn_if_out_of_range
from .journal import Journal, point_key
from .one_drop import DropResult, Point, check_point
from .workers import Task, run_locally, run_on_cluster

Progress = Callable[[int, int], None]

FIGURES = (
    "se_mean",
    "se_standard_error",
    "phase_error_rms_deg",
    "predicted_error_rms_deg",
    "measurement_slots_mean",
    "uplink_samples_lost_mean",
)
_POINTS_IN_A_TASK = 16
_MOST_RESULTS = 10**6


@dataclass(frozen=True)
class Evaluation:
    """What `evaluate` gives: means over the drops, each of which is one random deployment.

    Attributes:
        scenario: What was evaluated.
        se: (drops, UEs), the spectral efficiency in bit/s/Hz.
        se_mean: Its mean.
        se_standard_error: Of that mean; None for a single drop.
        phase_error_rms_deg: Between two APs' downlinks, over all pairs and slots.
        predicted_error_rms_deg: What the tracker took that to be.
        measurement_slots_mean: The slots of a frame in which APs exchange pilots.
        uplink_samples_lost_mean: What calibration costs an AP in a slot.
    """

    scenario: Scenario
    se: np.ndarray
    se_mean: float
    se_standard_error: float | None
    phase_error_rms_deg: float
    predicted_error_rms_deg: float
    measurement_slots_mean: float
    uplink_samples_lost_mean: float

    def figures(self) -> dict[str, Any]:
        """The attributes that are single numbers, by name."""
        return {name: getattr(self, name) for name in FIGURES}

    def as_dict(self) -> dict[str, Any]:
        """The figures, the scenario and the format's version, as `--json` prints them."""
        return stamped(self.figures(), self.scenario)


def _summarise(scenario: Scenario, drops: Sequence[DropResult]) -> Evaluation:
    se, error, predicted, slots, lost = (np.array(column) for column in zip(*drops, strict=True))
    return Evaluation(
        scenario=scenario,
        se=se,
        se_mean=float(se.mean()),
        se_standard_error=float(se.mean(axis=1).std(ddof=1) / np.sqrt(len(se)))
        if len(se) > 1
        else None,
        phase_error_rms_deg=float(np.degrees(np.sqrt(error.mean()))),
        predicted_error_rms_deg=float(np.degrees(np.sqrt(predicted.mean()))),
        measurement_slots_mean=float(slots.mean()),
        uplink_samples_lost_mean=float(lost.mean()),
    )


def _check_size(fields: str, results: int) -> None:
    if results > _MOST_RESULTS:
        raise InputError(f"{fields}: {results} drops in all are above the limit of {_MOST_RESULTS}")


def _tasks(points: Mapping[str, Point], journal: Journal) -> list[Task]:
    ordered = sorted(points.items(), key=lambda item: -item[1].scenario.aps)
    tasks = []
    for drop in range(max(point.scenario.drops for point in points.values())):
        due = [
            (key, point)
            for key, point in ordered
            if drop < point.scenario.drops and (key, drop) not in journal.results
        ]
        tasks += [
            Task(drop, dict(due[first : first + _POINTS_IN_A_TASK]))
            for first in range(0, len(due), _POINTS_IN_A_TASK)
        ]
    return tasks


def evaluate_points(
    points: Sequence[Point],
    workers: int | None = None,
    cluster: str | None = None,
    journal: str | Path | None = None,
    progress: Progress | None = None,
) -> list[Evaluation]:
    _check_size("drops", sum(point.scenario.drops for point in points))
    for point in points:
        check_point(point)
    keys = [point_key(point) for point in points]
    distinct = dict(sorted(zip(keys, points, strict=True), key=lambda item: item[1].scenario.drops))
    finished = Journal(Path(journal) if journal else None)
    tasks = _tasks(distinct, finished)

    total = sum(point.scenario.drops for point in distinct.values())
    done = total - sum(len(task.points) for task in tasks)
    if progress:
        progress(done, total)
    for results in run_on_cluster(tasks, cluster) if cluster else run_locally(tasks, workers):
        finished.add(results)
        done += len(results)
        if progress:
            progress(done, total)
    evaluations = [
        _summarise(
            point.scenario, [finished.results[key, drop] for drop in range(point.scenario.drops)]
        )
        for key, point in zip(keys, points, strict=True)
    ]
    worst = min(evaluations, key=lambda each: each.se_mean)
    warn_if_out_of_range(worst.scenario, worst.se_mean)
    return evaluations


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Sequence[Any]],
    *,
    monte_carlo: bool = False,
    workers: int | None = None,
    cluster: str | None = None,
    journal: str | Path | None = None,
    progress: Progress | None = None,
) -> list[Evaluation]:
    """Evaluate every combination of some fields' values.

    Args:
        scenario: The other fields.
        vary: The values of each field that changes.
        monte_carlo: Sample the signal terms, in place of taking them from the rate theorem.
        workers: How many processes; by default one for each core. The results are the same.
        cluster: The address of a Dask scheduler, which then does the work.
        journal: A file that keeps the finished drops, so that they are not done again.
        progress: Is told how many drops are done, and of how many.

    Returns:
        An `Evaluation` for each combination, with the last field changing fastest.

    Example:
        >>> small = tddcal.load_scenario("paper", drops=2, frames=50)
        >>> [each.scenario.aps for each in tddcal.sweep(small, {"aps": [2, 4]}, workers=1)]
        [2, 4]
    """
    for name, values in vary.items():
        if len(values) == 0:
            raise InputError(f"{name}: no values to sweep")
    _check_size(", ".join(vary), math.prod(map(len, vary.values())) * scenario.drops)
    points = [
        Point(scenario.replace(**dict(zip(vary, values, strict=True))), monte_carlo)
        for values in itertools.product(*vary.values())
    ]
    return evaluate_points(points, workers, cluster, journal, progress)


def evaluate(scenario: Scenario | None = None, **options: Any) -> Evaluation:
    """Work out a narrowband network's rate and phase error over many drops, with no samples.

    Each UE is given its true residual frequency, where a real one would have to estimate it.

    Args:
        scenario: The network, with its `drops` and `frames`; by default the `paper` preset.
        **options: Those of `sweep`.

    Returns:
        The means over the drops.

    Example:
        >>> small = tddcal.load_scenario("paper", drops=2, frames=50)
        >>> tddcal.evaluate(small, workers=1).se.shape
        (2, 10)
    """
    return sweep(scenario or Scenario(), {}, **options)[0]
