# SPDX-License-Identifier: GPL-3.0-or-later
"""The trackers' filters as one would write them in Python, each as quick as its tools allow.

Each does one slot's filtering and gives the APs' phases. None states its error, judges lock,
rejects outliers or learns its noise, all of which the trackers also do.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from gnuradio.tddcal.oscillators import oscillators_of
from gnuradio.tddcal.plan import Plan

from .reference_filter import EdgeModel, wrap

Step = Callable[[], np.ndarray]

_SETTLING_STEPS = 30


def settled_edge_filter(plan: Plan) -> Step:
    """The paper's filter with its gain worked out beforehand, as the `edge` tracker reuses its."""
    model, count = EdgeModel(plan).steps[0], len(plan.edges)
    covariance = np.eye(count)
    for _ in range(_SETTLING_STEPS):
        prior = covariance + model.process
        cross = prior + model.correlation
        gain = cross @ np.linalg.inv(cross + model.correlation.T + model.noise)
        covariance = prior - gain @ cross.T
    low, high = np.array(plan.edges).T
    incidence = np.eye(plan.aps)[high] - np.eye(plan.aps)[low]
    gain = np.linalg.pinv(incidence) @ gain  # on a tree, straight to the APs' phases
    up, down = np.random.default_rng(0).normal(0, 0.1, (2, count))
    phases = np.zeros(plan.aps)

    def step() -> np.ndarray:
        np.add(phases, gain @ wrap(up - down - phases[high] + phases[low]), out=phases)
        return phases

    return step


class _Window(NamedTuple):
    """The pilots that go out at one time. States are transmit phases, receive phases, slopes."""

    sent: np.ndarray  # states
    heard: np.ndarray
    noise: np.ndarray
    phases: np.ndarray


def _oscillator_model(plan: Plan) -> tuple[float, np.ndarray, list[_Window]]:
    """The time from one window to the next, the states' variances gained in it, and the windows."""
    design, span, windows = plan.schedule.frame[0], plan.slot_samples / 2, []
    for shifted in (True, False):
        heard = [each for each in design.receptions if (each.rx in design.shifted_aps) != shifted]
        windows.append(
            _Window(
                np.array([design.pilots[each.pilot].tx for each in heard]),
                np.array([plan.aps + each.rx for each in heard]),
                np.diag([each.variance for each in heard]),
                np.random.default_rng(0).normal(0, 0.1, len(heard)),
            )
        )
    rate = oscillators_of(plan.scenario)[0].phase_noise
    return span, np.repeat([1, 1, 1e-12], plan.aps) * rate * span, windows


def sparse_oscillator_filter(plan: Plan) -> Step:
    """One update for each window, with no product by a zero, and a Cholesky factor for the gain."""

    aps, (span, process, windows) = plan.aps, _oscillator_model(plan)
    mean, covariance = np.zeros(3 * aps), np.diag(process)
    means, rows = mean.reshape(3, aps), covariance.reshape(3, aps, -1)
    columns, diagonal = covariance.reshape(-1, 3, aps), covariance.reshape(-1)[:: 3 * aps + 1]

    def step() -> np.ndarray:
        for sent, heard, noise, phases in windows:
            means[:2] += span * means[2]
            rows[:2] += span * rows[2]
            columns[:, :2] += span * columns[:, 2:]
            diagonal[:] += process
            cross = covariance[heard] - covariance[sent]
            factor, _ = lapack.dpotrf(cross[:, heard] - cross[:, sent] + noise)
            whitened = blas.dtrsm(1.0, factor, cross.T, side=1, overwrite_b=True)
            error = blas.dtrsv(factor, wrap(phases - mean[heard] + mean[sent]), trans=1)
            mean[:] += whitened @ error
            blas.dgemm(-1.0, whitened, whitened, 1.0, covariance.T, trans_b=True, overwrite_c=True)
        return np.asarray(means[0] + means[1])

    return step
