# SPDX-License-Identifier: GPL-3.0-or-later
"""From periods of channel data, live or in a file, to positions."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from ..errors import InputError, warn
from ..files.csi_file import CsiFile, Periods, open_csi
from .by_survey import SurveyLocator
from .by_walk import WalkLocator
from .fingerprints import LEAST_ANTENNAS, bands_of, likeness
from .known import Known, Layout
from .radio_map import Sites, direct_map, survey_map
from .steps import STILL, Pacer, Step
from .survey import check_usable, prints_of, read_survey

_SURVEY_BANDS = 3
_LOWEST_CARRIER_HZ = 100e6
_HELD_PERIODS = 20_000
_HELD_WAVELENGTHS = 0.25  # the error of a place that stands until the next step


def _sites(layout: Layout, bands: list[np.ndarray], known: Known) -> Sites:
    """Antennas that are given one place cannot all be there, so the first alone counts."""
    places = layout.antennas_m
    if places is not None:
        shares = np.all(places == places[:, :1], axis=2) & (np.arange(layout.antennas) > 0)
        places = np.where(shares[..., None], np.nan, places).reshape(-1, 3)
    bands_hz = np.array([layout.frequencies_hz[band].mean() for band in bands])
    return Sites(bands_hz, places, known.area_m)


def _survey_locator(layout: Layout, bands: list[np.ndarray], known: Known) -> SurveyLocator:
    assert known.survey
    with open_csi(known.survey, known.naming) as file:
        ours, its = layout.frequencies_hz, file.frequencies_hz
        if (file.aps, file.antennas) != (layout.aps, layout.antennas):
            raise InputError(
                f"{file.path}: the survey has {file.aps} APs of {file.antennas} antennas,"
                f" but the channels have {layout.aps} of {layout.antennas}"
            )
        own = [
            np.flatnonzero(abs(its - ours[b].mean()) <= np.ptp(ours[b]) / 2 + 1e5) for b in bands
        ]
        if not all(map(len, own)):
            raise InputError(
                f"{file.path}: the survey has {its.min() / 1e6:g} to {its.max() / 1e6:g} MHz,"
                f" but the channels have {ours.min() / 1e6:g} to {ours.max() / 1e6:g}"
            )
        if layout.antennas_m is None:
            layout = layout._replace(antennas_m=file.antenna_positions_m)
        sites = _sites(layout, bands, known)
        places, prints = read_survey(file, own, sites.wavelength_m)
    radio_map = survey_map(sites, places, prints)
    if (place := known.reference_m) is not None:
        if np.linalg.norm(places - place, axis=1).min() > (most_m := sites.wavelength_m / 5):
            raise InputError(
                f"reference: the survey has no place within {most_m:.3f} m"
                f" of {place.round(3).tolist()}"
            )
        if not radio_map.near(place).any():
            raise InputError("reference: is outside the area")
    return SurveyLocator(radio_map, layout.ues)


def _walk_locator(layout: Layout, bands: list[np.ndarray], known: Known) -> WalkLocator:
    sites = _sites(layout, bands, known)
    assert known.reference_m is not None
    if sites.antennas_m is None:
        raise InputError("without a survey, locating needs the APs' positions in metres")
    if (count := np.isfinite(sites.antennas_m[:, 0]).sum()) < LEAST_ANTENNAS:
        raise InputError(f"locating needs the places of {LEAST_ANTENNAS} antennas, not {count}")
    height_m = known.reference_m[2] if known.height_m is None else known.height_m
    if height_m and not np.nan_to_num(sites.antennas_m[:, 2]).any():
        warn("the APs have no heights, so they are taken to stand on the floor")
    return WalkLocator(direct_map(sites, known.reference_m, height_m), sites, layout.ues)


class Session:
    """Turns periods into steps for a locator, and minds the reference and the APs' epochs."""

    def __init__(self, layout: Layout, known: Known) -> None:
        if (count := layout.aps * layout.antennas) < LEAST_ANTENNAS:
            raise InputError(f"locating needs {LEAST_ANTENNAS} antennas, but there are {count}")
        if layout.frequencies_hz.min() < _LOWEST_CARRIER_HZ:
            raise InputError(
                "locating needs frequencies_hz with the carrier in them, or carrier_hz"
            )
        if known.reference is not None and known.reference >= layout.ues:
            raise InputError(f"reference: the UEs are 0 to {layout.ues - 1}")
        self._bands = bands_of(layout.frequencies_hz, _SURVEY_BANDS if known.survey else 1)
        make = _survey_locator if known.survey else _walk_locator
        self._locator = make(layout, self._bands, known)
        self._antennas, self._epochs = layout.antennas, np.full(layout.aps, -1)
        self._pacers = [Pacer() for _ in range(layout.ues)]
        self._known, self._reference_stands = known, True

    def _step(self, ue: int, seen: np.ndarray, time_s: float) -> Step | None:
        pacer, known = self._pacers[ue], self._known
        before = pacer.last
        if ue == known.reference and time_s < known.reference_s:
            return None
        if step := pacer.take(seen.copy(), time_s):
            if ue == known.reference and before and before.seen.any():
                self._reference_stands &= bool(likeness(seen, before.seen) > STILL)
            if ue == known.reference and self._reference_stands and known.reference_m is not None:
                self._locator.take_reference(ue, step, known.reference_m)
            self._locator.take(ue, step)
        return pacer.last

    def take(self, periods: Periods) -> list[Step | None]:
        """For each period and UE in turn, the step at which it was; None if it was not heard."""
        found: list[Step | None] = []
        rows = prints_of(periods, self._bands), periods.times_s, periods.locked, periods.epochs
        for prints, time_s, locked, epochs in zip(*rows, strict=True):
            renewed = locked & (epochs != self._epochs) & (self._epochs >= 0)
            self._epochs = np.where(locked, epochs, self._epochs)
            if renewed.any():
                self._locator.forget(antennas := np.repeat(renewed, self._antennas))
                for step in filter(None, (pacer.last for pacer in self._pacers)):
                    step.seen[:, antennas] = 0
            heard = np.count_nonzero(prints[:, 0], axis=1) >= LEAST_ANTENNAS
            # The reference goes first, since the others need its constants.
            order = sorted(np.flatnonzero(heard), key=lambda ue: ue != self._known.reference)
            steps = {ue: self._step(ue, prints[ue], time_s) for ue in order}
            found += map(steps.get, range(len(prints)))
        return found

    def finish(self) -> None:
        for ue in range(len(self._pacers)):
            self._locator.review(ue)

    def positions(self, steps: list[Step | None]) -> np.ndarray:
        """(periods, UEs, 4): x, y, z and the error in m; NaN where a UE was not heard."""
        found = np.full((len(steps), 4), np.nan)
        for row, step in zip(found, steps, strict=True):
            if step:
                row[:3], row[3] = step.place_m, step.error_m
        radio_map = self._locator.map
        least_m = np.hypot(_HELD_WAVELENGTHS * radio_map.wavelength_m, radio_map.blur_m)
        found[:, 3] = np.hypot(found[:, 3], least_m)
        return found.reshape(-1, len(self._pacers), 4)


def _with_reference_place(file: CsiFile, known: Known) -> Known:
    """The file's, at the first period that can serve."""
    if known.reference is None or known.reference_m is not None or known.reference >= file.ues:
        return known
    for periods in file.blocks() if file.has_ue_positions else ():
        assert periods.ue_positions_m is not None
        places = periods.ue_positions_m[:, known.reference]
        counts = periods.locked.sum(axis=1) * file.antennas * periods.heard[:, known.reference]
        for at in np.flatnonzero((counts >= LEAST_ANTENNAS) & np.isfinite(places).all(axis=1)):
            return known._replace(reference_m=places[at], reference_s=periods.times_s[at])
    raise InputError(
        f"reference: {file.path} has no place of UE {known.reference} while APs in lock heard it;"
        " give that as UE,X,Y,Z"
    )


def locate_file(file: CsiFile, known: Known) -> Iterator[tuple[Periods, np.ndarray]]:
    """Block by block, without the channels. Each is held back, for later steps to revise it."""
    check_usable(file)
    layout = Layout(
        file.ues, file.aps, file.antennas, file.frequencies_hz, file.antenna_positions_m
    )
    session = Session(layout, _with_reference_place(file, known))
    held: deque[tuple[Periods, list[Step | None]]] = deque()
    for periods in file.blocks():
        held.append((periods._replace(csi=np.empty(0)), session.take(periods)))
        while sum(len(each.times_s) for each, _ in held) - len(held[0][0].times_s) > _HELD_PERIODS:
            oldest, steps = held.popleft()
            yield oldest, session.positions(steps)
    session.finish()
    for periods, steps in held:
        yield periods, session.positions(steps)
