# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a UE walked, from the phases of its direct paths, whatever constant each antenna adds.

Echoes turn the phases at any one place by some 50°, so a reference alone gives poor constants.
Along a walk they average out, and only one route explains how all the paths' lengths change.
Here lengths are in radians of the carrier, and heights count from the UE's.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.optimize import minimize

from .fingerprints import phase_of, principal

_STARTS_A_SIDE = 7
_STEP_RAD = 0.75  # from one fingerprint to the next
_TURN_RAD = 0.4  # by which a step differs from the last
_WALK_RAD = 0.05  # of a direct path's phase in a step, from echoes that come almost the same way
_ECHO_RAD2 = 1.2  # the other echoes, counted thrice since they last for three steps
_DIRECT = 0.75  # the usual amplitude of a direct path in a fingerprint
_BIAS_RAD = 0.6  # of a direct path's phase along a whole walk, from those first echoes
_STIFFNESS = 0.15  # of a route, against the likeness of its fingerprints
_WINDOWS = (50, 150)  # steps over which the constants hold at first
_LATELY_STEPS = 10
_MOST_FILTERED = 16  # antennas
_POLISHED = 3  # routes


class Route(NamedTuple):
    places: np.ndarray  # (steps, 2)
    errors: np.ndarray  # (steps,)
    constants: np.ndarray  # (antennas,)
    explained: float  # the share of the fingerprints' power that the direct paths have
    last_phases: np.ndarray  # (antennas,): of those paths


def _paths(antennas: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their lengths, (places, antennas), and the gradients of those."""
    offsets = places[:, None] - antennas[:, :2]
    lengths = np.sqrt(np.sum(offsets**2, axis=2) + antennas[:, 2] ** 2 + 1e-9)
    return lengths, offsets / lengths[..., None]


class PhaseFilters:
    """An extended Kalman filter from each start. A state has x and y, their last step, and the
    phase of each direct path."""

    def __init__(
        self, antennas: np.ndarray, starts: np.ndarray, spread: float, phases: np.ndarray
    ) -> None:
        self._antennas, count = antennas, len(antennas)
        self._state = np.hstack([starts, np.tile([0, 0, *phases], (len(starts), 1))])
        self._covariance = np.diag([spread] * 2 + [_STEP_RAD] * 2 + [0.7] * count) ** 2
        self._noise = np.diag([0] * 2 + [_TURN_RAD] * 2 + [_WALK_RAD] * count) ** 2
        moving = np.eye(4 + count) + np.diag([1, 1] + [0] * count, 2)
        self._jacobian = np.tile(moving, (len(starts), 1, 1))
        self.scores = np.zeros(len(starts))
        self.explained = np.ones(len(starts))  # lately

    def turn_back(self) -> None:
        signs = np.array([1, 1, -1, -1] + [1] * len(self._antennas))
        self._state, self._covariance = (
            self._state * signs,
            self._covariance * np.outer(signs, signs),
        )

    def step(self, seen: np.ndarray) -> np.ndarray:
        """Each filter's place."""
        state, jacobian, step = self._state, self._jacobian, self._state[:, None, 2:4]
        lengths, outwards = _paths(self._antennas, state[:, :2] + step[:, 0] / 2)
        longer = np.sum(outwards * step, axis=2, keepdims=True)
        jacobian[:, 4:, :2] = (outwards * longer - step) / lengths[..., None]
        jacobian[:, 4:, 2:4] = -outwards
        state += np.hstack([step[:, 0], np.zeros((len(state), 2)), -longer[..., 0]])
        covariance = jacobian @ (self._covariance + self._noise) @ jacobian.swapaxes(1, 2)

        turned = seen * np.exp(-1j * state[:, 4:])
        common = turned.sum(axis=1, keepdims=True)
        count = max(np.count_nonzero(seen), 1)
        size = _DIRECT * max(np.abs(seen).sum(), 1e-9) / count
        innovation = (turned * phase_of(common).conj()).imag / size
        echoes = np.diag(np.where(seen, _ECHO_RAD2, 1e6)) + 100  # and any common phase
        gain = np.linalg.solve(covariance[:, 4:, 4:] + echoes, covariance[:, 4:]).swapaxes(1, 2)
        state += (gain @ innovation[..., None])[..., 0]
        covariance -= gain @ covariance[:, 4:]
        self._covariance = (covariance + covariance.swapaxes(1, 2)) / 2
        self.scores += np.abs(common[:, 0])
        self.explained += (np.abs(common[:, 0]) ** 2 / count - self.explained) / _LATELY_STEPS
        return state[:, :2].copy()


def _filtered_routes(antennas: np.ndarray, prints: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Filters start all over the floor, follow the walk, and then trace it back. The likeliest."""
    shares = (np.indices([_STARTS_A_SIDE] * 2).reshape(2, -1).T + 0.5) / _STARTS_A_SIDE
    sides, strong = (
        np.ptp(corners, axis=0),
        np.argsort(-np.abs(prints).sum(axis=0))[:_MOST_FILTERED],
    )
    spread, prints = sides.max() / _STARTS_A_SIDE / 2, prints[:, strong]
    filters = PhaseFilters(
        antennas[strong], corners[0] + shares * sides, spread, np.angle(prints[0])
    )
    ends = [filters.step(seen) for seen in prints[1:]][-1]
    filters.turn_back()
    routes = np.stack([ends, *map(filters.step, prints[-2::-1])][::-1], axis=1)
    return routes[np.argsort(-filters.scores)[:_POLISHED]]


def _polished(
    antennas: np.ndarray, prints: np.ndarray, route: np.ndarray, window: int
) -> tuple[np.ndarray, float]:
    """The nearby route along which the constants hold best in each window, and its cost."""

    def cost(values: np.ndarray) -> tuple[float, np.ndarray]:
        shift, shape = values[:2], values[2:].reshape(-1, 2)  # the shift hastens the search
        lengths, outwards = _paths(antennas, shape + shift / 2)
        constants, held, by_length = prints * np.exp(1j * lengths), 0.0, np.zeros(lengths.shape)
        for start in range(0, len(route) - window // 2, window // 2):
            part = slice(start, start + window)
            terms = constants[part] * principal(constants[part]).conj()
            sums = terms.sum(axis=1, keepdims=True)
            held += np.sum(np.abs(sums) ** 2)
            by_length[part] += 2 * (terms * sums.conj()).imag
        bends = np.diff(shape, 2, axis=0)
        by_place = np.einsum("ta,tax->tx", by_length, outwards)
        by_bend = 2 * _STIFFNESS * np.diff(np.pad(bends, [(2, 2), (0, 0)]), 2, axis=0)
        return _STIFFNESS * np.sum(bends**2) - held, np.append(
            by_place.sum(axis=0) / 2, by_place + by_bend
        )

    start = np.append([0, 0], route)
    found = minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxiter": 100})
    return found.x[2:].reshape(-1, 2) + found.x[:2] / 2, float(found.fun)


def _displacement(antennas: np.ndarray, route: np.ndarray) -> float:
    """What a bias of the phases makes of it. Constants and a common phase hide the most part, and
    each place's own freedom hides two more dimensions."""
    outwards = _paths(antennas, route)[1]
    outwards -= outwards.mean(axis=1, keepdims=True)
    hidden = np.mean(outwards @ np.linalg.pinv(outwards), axis=0)
    changes = (np.eye(len(antennas)) - hidden) @ (outwards - outwards.mean(axis=0))
    information = np.einsum("tax,tay->xy", changes, changes) / len(route)
    return _BIAS_RAD * float(np.trace(np.linalg.inv(information + 1e-9 * np.eye(2)))) ** 0.5


def best_route(
    antennas: np.ndarray, prints: np.ndarray, corners: np.ndarray, guess: list[np.ndarray]
) -> Route:
    """`prints` are (steps, antennas). `guess` may have a place for each."""
    starts = [*_filtered_routes(antennas, prints, corners), *[np.array(guess)] * bool(guess)]
    found = []
    for rough in starts:
        for window in _WINDOWS:
            rough = _polished(antennas, prints, rough, min(window, len(rough)))[0]
        found.append((*_polished(antennas, prints, rough, len(rough)), rough))
    route, _, rough = min(found, key=lambda each: each[1])
    phasors = np.exp(1j * _paths(antennas, route)[0])
    seen = prints * phasors
    constants = principal(seen)
    # Where constants that may change give another route, one of the two has slipped a cycle.
    slipped = maximum_filter1d(np.linalg.norm(route - rough, axis=1), _WINDOWS[0])
    return Route(
        route,
        np.hypot(_displacement(antennas, route), 2 * slipped),
        phase_of(constants) * prints.any(axis=0),
        float(np.sum(np.abs(seen @ constants.conj()) ** 2) / np.sum(np.abs(seen) ** 2)),
        np.angle(principal(seen[-_WINDOWS[0] :]) * phasors[-1].conj()),
    )
