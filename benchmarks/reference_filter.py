# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's filter as the paper writes it, in plain NumPy: edge phases, then least squares.

It shares no code with the trackers, which the tests compare with it.
"""

from typing import NamedTuple

import networkx as nx
import numpy as np

from gnuradio.tddcal.oscillators import oscillators_of
from gnuradio.tddcal.plan import Plan

Terms = list[tuple[int, float, int]]  # (process, time, sign); AP a's are 2a (sends) and 2a + 1


def wrap(angles: np.ndarray) -> np.ndarray:
    return (angles + np.pi) % (2 * np.pi) - np.pi


def edge_phase(edge: tuple[int, int], send: float, pilot: float) -> Terms:
    a, b = edge
    return [(2 * b, send, 1), (2 * b + 1, pilot, 1), (2 * a, send, -1), (2 * a + 1, pilot, -1)]


def two_way(edge: tuple[int, int], up: float, down: float) -> Terms:
    a, b = edge
    return [(2 * b + 1, up, 1), (2 * a, up, -1), (2 * a + 1, down, -1), (2 * b, down, 1)]


def minus(first: Terms, second: Terms) -> Terms:
    return first + [(process, time, -sign) for process, time, sign in second]


def wiener_covariance(first: list[Terms], second: list[Terms], rate: float) -> np.ndarray:
    """Two values of one Wiener process have the covariance rate * min(s, t)."""
    a, b = np.array(first, float)[:, None, :, None], np.array(second, float)[None, :, None, :]
    return rate * np.sum(
        (a[..., 0] == b[..., 0]) * np.minimum(a[..., 1], b[..., 1]) * a[..., 2] * b[..., 2],
        axis=(2, 3),
    )


class Step(NamedTuple):
    """One measurement slot, once the schedule has been through a frame."""

    edges: list[int]  # those with a new measurement
    drifts: list[Terms]  # zeta
    offsets: list[Terms]  # xi
    process: np.ndarray
    correlation: np.ndarray
    noise: np.ndarray  # of xi and mu together


class EdgeModel:
    """For each measurement slot of the frame, by its place, the filter's matrices."""

    def __init__(self, plan: Plan) -> None:
        s = plan.scenario
        rate = oscillators_of(s)[0].phase_noise
        self.steps: dict[int, Step] = {}
        latest: dict[tuple[int, int], tuple[float, float]] = {}
        before = (0.0, 0.0)
        for index, slot in enumerate(2 * plan.schedule.frame):
            start, fresh = index * s.slot_samples, set()
            for heard in slot.receptions:
                pilot = slot.pilots[heard.pilot]
                latest[pilot.tx, heard.rx] = (
                    start + pilot.start + (len(pilot.sequence) - 1) / 2,
                    heard.variance,
                )
                fresh.add((min(pilot.tx, heard.rx), max(pilot.tx, heard.rx)))
            if not fresh:
                continue
            now = (max(time for time, _ in latest.values()), start + max(s.ues // 2, 1) - 1.0)
            if index >= plan.frame_slots:
                seen = [edge for edge in plan.edges if edge in fresh]
                drifts = [
                    minus(edge_phase(edge, *now), edge_phase(edge, *before)) for edge in plan.edges
                ]
                offsets = [
                    minus(
                        two_way(edge, latest[edge][0], latest[edge[::-1]][0]),
                        edge_phase(edge, *now),
                    )
                    for edge in seen
                ]
                errors = np.diag([latest[edge][1] + latest[edge[::-1]][1] for edge in seen])
                self.steps[index - plan.frame_slots] = Step(
                    [plan.edges.index(edge) for edge in seen],
                    drifts,
                    offsets,
                    wiener_covariance(drifts, drifts, rate),
                    wiener_covariance(drifts, offsets, rate),
                    wiener_covariance(offsets, offsets, rate) + errors,
                )
            before = now


class EdgeFilter:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._steps = plan, EdgeModel(plan).steps
        self._incidence = np.zeros((len(plan.edges), plan.aps))
        for row, edge in zip(self._incidence, plan.edges, strict=True):
            row[list(edge)] = -1, 1
        self._latest = np.full((plan.aps, plan.aps), np.nan)
        self._low, self._high = np.array(plan.edges).T
        self._alpha: np.ndarray | None = None
        self._covariance = np.eye(len(plan.edges))
        self._phases: np.ndarray = np.zeros(plan.aps)

    def _start(self, measured: np.ndarray) -> np.ndarray:
        """The edges, with whole turns that agree around every cycle."""
        phases = np.zeros(self._plan.aps)
        for parent, child in nx.bfs_edges(nx.Graph(list(self._plan.edges)), 0):
            phases[child] = (
                phases[parent] + self._latest[parent, child] - self._latest[child, parent]
            )
        return self._incidence @ phases + wrap(measured - self._incidence @ phases)

    def update(self, slot: int, tx: np.ndarray, rx: np.ndarray, phases: np.ndarray) -> np.ndarray:
        """Takes a slot's one-way measurements, and returns the APs' phases against AP 0."""
        self._latest[tx, rx] = phases
        measured = self._latest[self._low, self._high] - self._latest[self._high, self._low]
        step = self._steps.get(slot % self._plan.frame_slots)
        if step is None or np.isnan(measured).any():
            return self._phases
        alpha = self._start(measured) if self._alpha is None else self._alpha

        prior = self._covariance + step.process
        cross = prior[:, step.edges] + step.correlation
        gain = cross @ np.linalg.inv(
            cross[step.edges] + step.correlation[step.edges].T + step.noise
        )
        self._alpha = alpha = alpha + gain @ wrap(measured - alpha)[step.edges]
        posterior = prior - gain @ cross.T
        self._covariance = (posterior + posterior.T) / 2

        reduced = self._incidence[:, 1:]
        weighted = np.linalg.solve(self._covariance, reduced).T
        self.phase_covariance = np.linalg.inv(weighted @ reduced)
        self._phases = np.append(0, self.phase_covariance @ weighted @ alpha)
        return self._phases
