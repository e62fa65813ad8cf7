# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows UEs by their direct paths: along a walk if they take one, or else from the constants."""

import numpy as np

from .fingerprints import LEAST_ANTENNAS, phase_of
from .grid_filter import GridFilter
from .radio_map import RadioMap, Sites
from .routes import PhaseFilters, best_route
from .steps import Step

_WINDOW_STEPS = 400  # about 50 wavelengths
_REVIEW_STEPS = 130
_DOUBT_RAD = 18  # the error from slipped cycles, of a route that fits no better than by luck
_SURE = 1.28  # times that fit, from which there is none
_UNREVIEWED_RAD = 5.0  # the error that the filter may add until the next review


def _luck(count: int) -> float:
    """The share of the power that a route can explain by luck, with so many antennas."""
    return float(np.clip(4.3 / max(count, 1), 0.2, 0.8))


class _Walk:
    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.route: list[np.ndarray] = []  # empty, or a place for each step
        self.filter: PhaseFilters | None = None
        self.error, self.unreviewed = 0.0, 0


class WalkLocator:
    def __init__(self, radio_map: RadioMap, sites: Sites, ues: int) -> None:
        assert sites.antennas_m is not None
        self.map, self._snapshots = radio_map, GridFilter(radio_map)
        self._height_m, self._wave = radio_map.cells_m[0, 0, 2], 2 * np.pi / sites.wavelength_m
        self._placed = np.isfinite(sites.antennas_m[:, 0])
        self._antennas = self._wave * (sites.antennas_m[self._placed] - [0, 0, self._height_m])
        self._sites, self._walks = sites, [_Walk() for _ in range(ues)]
        self._constants = np.zeros((1, len(self._placed)), np.complex64)

    def take_reference(self, ue: int, step: Step, place_m: np.ndarray) -> None:
        self._constants = phase_of(step.seen * self._sites.direct(place_m[None])[0].conj())
        walk = self._walks[ue] = _Walk()
        start, seen = self._wave * place_m[:2], step.seen[0, self._placed]
        walk.filter = PhaseFilters(self._antennas, start[None], 1, np.angle(seen))
        walk.steps, walk.route = [step], [start]
        step.place_m, step.error_m = place_m, 0

    def forget(self, antennas: np.ndarray) -> None:
        self._constants[:, antennas] = 0
        for ue, walk in enumerate(self._walks):
            left = walk.steps[0].seen[0] * ~antennas if walk.steps else ()
            if np.count_nonzero(left) <= max(LEAST_ANTENNAS, len(antennas) / 2):
                self.review(ue)
                self._walks[ue] = _Walk()
            for step in walk.steps:
                step.seen[:, antennas] = 0

    def _place(self, step: Step, place: np.ndarray, error: float) -> None:
        step.place_m, step.error_m = (
            np.append(place / self._wave, self._height_m),
            error / self._wave,
        )

    def take(self, ue: int, step: Step) -> None:
        walk, seen = self._walks[ue], step.seen[0, self._placed]
        if walk.steps and walk.steps[-1] is step:  # the reference
            return
        if (step.jumped_m or 0) > self.map.wavelength_m / 4:
            self.review(ue)
            walk = self._walks[ue] = _Walk()
        walk.steps.append(step)
        walk.unreviewed += 1
        if walk.filter:
            walk.route.append(walk.filter.step(seen)[0])
            holds = walk.filter.explained[0] > 0.7 * _luck(np.count_nonzero(seen))
            error = np.hypot(walk.error, _UNREVIEWED_RAD) if holds else np.inf
            self._place(step, walk.route[-1], error)
        elif walk.unreviewed % 10 == 1:  # to search the whole floor takes long
            found = self._snapshots.update(
                step.seen * self._constants.conj() * self._placed, np.inf
            )
            step.place_m, step.error_m = found
        else:
            step.place_m = walk.steps[-2].place_m
            step.error_m = walk.steps[-2].error_m + self.map.wavelength_m / 6
        if walk.unreviewed >= _REVIEW_STEPS:
            self.review(ue)

    def review(self, ue: int) -> None:
        """Fit a route to the last steps, and go on from its end."""
        walk = self._walks[ue]
        if len(walk.steps) < _REVIEW_STEPS or not walk.unreviewed:
            return
        walk.steps, walk.route = walk.steps[-_WINDOW_STEPS:], walk.route[-_WINDOW_STEPS:]
        prints = np.array([step.seen[0, self._placed] for step in walk.steps])
        corners = self._wave * self.map.cells_m[[0, -1], [0, -1], :2]
        found = best_route(self._antennas, prints, corners, walk.route)
        fresh, walk.unreviewed = len(walk.steps) - walk.unreviewed, 0
        fit = found.explained / _luck(np.count_nonzero(found.constants))
        errors = np.hypot(found.errors, _DOUBT_RAD * max(_SURE - fit, 0) / (_SURE - 1))
        if fit < 1:
            for step in walk.steps[fresh:] if walk.filter else ():
                step.error_m = np.inf
            walk.filter, walk.route = None, []
            return
        for index, (step, place, error) in enumerate(
            zip(walk.steps, found.places, errors, strict=True)
        ):
            if index >= fresh or error / self._wave < step.error_m:
                self._place(step, place, error)
        walk.route, walk.error = list(found.places), errors[-1]
        walk.filter = PhaseFilters(
            self._antennas, found.places[-1:], walk.error / 2, found.last_phases
        )
        self._constants[0, self._placed] = found.constants
