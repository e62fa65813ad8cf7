# SPDX-License-Identifier: GPL-3.0-or-later
"""The stretches of a capture over which the pilots keep their places."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ... import _native
from ...plan import Plan
from .captures import Capture
from .pilot_search import (
    HeardPilot,
    carrier_bank,
    cycle_slots,
    find_timing,
    heard_pilots,
    least_match,
    look_samples,
    signed,
)

_SPARE_LAGS = 3  # beyond the delays that the plan allows for
_PATIENCE_FRAMES = 12  # without a pilot in its place, after which a stretch has ended
_LEAST_FRAMES = 2  # of a stretch whose pilots have labels
_LEAST_PLAIN_FRAMES = 4
_PROFILES_KEPT = 8  # of each link, at each end of a stretch
_DEEPEST_FADE = 0.5  # of a plain pilot's match, below which another signal may be what matches
_PADDING = 16  # of the FFT that finds a pilot's CFO
_CFO_MEMORY = 0.9  # by which the earlier pilots' spectra fade at each new one
_CLEAR_MATCH = 0.5  # the sum of matches that tells on which side of a step some pilots lie
# By which a link's delay may seem to step, as when a sender trims its timing or a path fades.
WANDER_SAMPLES = 2


class _Sighting(NamedTuple):
    sender: int
    begin: int
    end: int
    profile: np.ndarray  # its match at each lag around its place


Profiles = dict[int, list[np.ndarray]]  # by sender


@dataclass
class Stretch:
    origin: int  # as a Timing's
    begin: int  # the time of its first pilot's start
    end: int  # and of its last one's end
    head: Profiles
    tail: Profiles


def trim_samples(plan: Plan) -> int:
    """By which APs step while all is well."""
    return 0 if plan.scenario.sync == "shared" else WANDER_SAMPLES


def lag_between(earlier: Profiles, later: Profiles) -> int:
    """By how many samples the links that both have heard have moved."""

    def peaks(profiles: list[np.ndarray]) -> np.ndarray:
        """Squared, since the floor around a peak would draw the fit towards no lag."""
        return np.mean(profiles, axis=0) ** 2

    fits = [
        np.correlate(peaks(later[link]), peaks(earlier[link]), "full")
        for link in earlier.keys() & later.keys()
    ]
    return int(np.sum(fits, axis=0).argmax()) - len(fits[0]) // 2 if fits else 0


class PilotTrail:
    """Follows the pilots that one AP hears, in the slots in which a plan `holds`."""

    def __init__(self, plan: Plan, ap: int, capture: Capture, holds: Callable[[int], bool]) -> None:
        s, self._holds = plan.scenario, holds
        self._cycle_slots = cycle_slots(plan)
        self._plan, self._ap, self._capture = plan, ap, capture
        self._frame = plan.frame_slots * plan.slot_samples
        self._labels = _native.pilot_labels(plan)
        self._lags = s.delay_margin + _SPARE_LAGS
        self._links = sorted(heard_pilots(plan, ap), key=lambda each: each.place)
        self._banks = [carrier_bank(plan, each.pilot.sequence).conj().T for each in self._links]
        self._spectra: dict[int, np.ndarray] = {}  # by sender; one pilot alone tells its CFO badly
        self._least_frames = _LEAST_FRAMES if s.pilot_period else _LEAST_PLAIN_FRAMES

    def _window(self, link: HeardPilot) -> int:
        return self._labels.window or len(link.pilot.sequence)

    def _has_label(self, link: HeardPilot, window: np.ndarray, slot: int) -> bool:
        sequence, labels = link.pilot.sequence, self._labels
        repeating = window[labels.margin :][: len(sequence)]
        tones = np.fft.fft(
            (repeating - repeating.mean()) * sequence.conj(), _PADDING * len(sequence)
        )
        power = np.abs(tones) ** 2 / max(np.vdot(tones, tones).real, np.finfo(float).tiny)
        power = self._spectra[link.pilot.tx] = power + _CFO_MEMORY * self._spectra.get(
            link.pilot.tx, 0
        )
        cfo = 2 * np.pi * np.fft.fftfreq(len(power), 1.0)[power.argmax()]
        return labels.read(window, cfo, link.pilot.tx) == slot % labels.slots

    def _match(self, index: int, time: int) -> tuple[np.ndarray, np.ndarray]:
        """A link's window, if its sequence starts at a time, and its profile there."""
        link, lags, margin = self._links[index], self._lags, self._labels.margin
        length = len(link.pilot.sequence)
        samples = np.empty((self._window(link) + 2 * lags, self._plan.antennas), np.complex64)
        self._capture.read(time - margin - lags, samples)
        signal = np.nan_to_num(samples, posinf=0, neginf=0).astype(complex) @ link.combiner
        windows = sliding_window_view(signal[margin:], length)[: 2 * lags + 1]
        spread = np.maximum(length * windows.var(axis=1), np.finfo(float).tiny)
        return signal[lags:-lags], (np.abs(windows @ self._banks[index]) ** 2).max(axis=1) / spread

    def _sight(self, origin: int, frame: int, index: int) -> _Sighting | None:
        link = self._links[index]
        slot = frame * self._plan.frame_slots + link.slot
        if not self._holds(slot % self._cycle_slots):
            return None
        time = origin + frame * self._frame + link.place
        window, profile = self._match(index, time)
        if self._labels.window:
            is_there = self._has_label(link, window, slot)
        else:
            is_there = profile.max() > least_match(len(link.pilot.sequence), self._least_frames)
        begin = time - self._labels.margin
        return _Sighting(link.pilot.tx, begin, begin + len(window), profile) if is_there else None

    def _is_alias(self, found: Stretch) -> bool:
        """A periodic pilot matches in part a period away, and its label may even be read there."""
        if not (period := self._plan.scenario.pilot_period):
            return False
        first = (found.begin - found.origin) // self._frame
        places = [
            (index, time)
            for frame in range(first, first + _PROFILES_KEPT)
            for index, link in enumerate(self._links)
            if found.begin <= (time := found.origin + frame * self._frame + link.place) < found.end
        ]
        early, here, late = (
            sum(self._match(index, time + shift)[1].max() for index, time in places)
            for shift in (-period, 0, period)
        )
        return here < max(early, late)

    def _sightings(self, origin: int, frame: int, span: range) -> list[_Sighting]:
        found = (
            self._sight(origin, frame, index)
            for index, link in enumerate(self._links)
            if origin + frame * self._frame + link.place in span
        )
        return list(filter(None, found))

    def _stays(self, known: Profiles, seen: _Sighting) -> bool:
        if seen.sender not in known:
            return True
        usual = np.mean(known[seen.sender], axis=0).max()
        if not self._labels.window and seen.profile.max() < _DEEPEST_FADE * usual:
            return False
        return abs(lag_between(known, {seen.sender: [seen.profile]})) <= trim_samples(self._plan)

    def _walk(
        self, origin: int, frames: Iterator[int], span: range, known: Profiles
    ) -> tuple[list[_Sighting], int]:
        """The last frame's pilots, and how many frames had any. `known` follows them."""
        last: list[_Sighting] = []
        found = missed = 0
        while missed < _PATIENCE_FRAMES:
            sightings = self._sightings(origin, next(frames), span)
            kept = [each for each in sightings if self._stays(known, each)]
            for each in kept:
                known[each.sender] = [*known.get(each.sender, []), each.profile][-_PROFILES_KEPT:]
            last, found, missed = (kept, found + 1, 0) if kept else (last, found, missed + 1)
        return last, found

    def _stretch(self, origin: int, near: int, span: range) -> Stretch | None:
        """The first that reaches into the look which begins at `near`."""
        first = (near - origin) // self._frame
        for frame in range(first, first + look_samples(self._plan) // self._frame + 2):
            tail: Profiles = {}
            if not self._sightings(origin, frame, span):
                continue
            last, frames = self._walk(origin, count(frame), span, tail)
            if frames >= self._least_frames:
                head = self._head(origin, frame, span)
                begin = self._walk(origin, count(frame, -1), span, head)[0] or last
                return Stretch(origin, begin[0].begin, last[-1].end, head, tail)
        return None

    def _head(self, origin: int, frame: int, span: range) -> Profiles:
        """What the pilots look like just after a frame."""
        head: Profiles = {}
        stop = min(span.stop, origin + (frame + _PROFILES_KEPT) * self._frame)
        self._walk(origin, count(frame), range(span.start, stop), head)
        return head

    def _evidence(self, index: int, time: int, known: Profiles) -> float:
        """A link's match at its usual lag, or 0 if that may be chance."""
        link = self._links[index]
        match = self._match(index, time)[1][np.mean(known[link.pilot.tx], axis=0).argmax()]
        return float(match * (match > least_match(len(link.pilot.sequence), _PROFILES_KEPT)))

    def _close_in(self, a: Stretch, b: Stretch) -> None:
        """In a fade no label is read, but the pilots still match one of the two timings."""
        moved, margin = signed(b.origin - a.origin, self._frame), self._labels.margin
        frames = range((a.end - a.origin) // self._frame, (b.begin - a.origin) // self._frame + 1)
        pilots = [
            (index, time, self._window(link))
            for frame in frames
            for index, link in enumerate(self._links)
            for time in [a.origin + frame * self._frame + link.place]
            if link.pilot.tx in a.tail.keys() & b.head.keys()
            and a.end <= min(time, time + moved) - margin
            and max(time, time + moved) - margin < b.begin
        ]
        leads = [
            self._evidence(index, time, a.tail) - self._evidence(index, time + moved, b.head)
            for index, time, _ in pilots
        ]
        sums = np.cumsum([0, *leads])
        first, last = np.flatnonzero(sums > sums.max() - _CLEAR_MATCH)[[0, -1]]
        if first > 0:
            _, time, window = pilots[first - 1]
            a.end = time - margin + window
        if last < len(pilots):
            b.begin = pilots[last][1] + moved - margin

    def stretches(self, begin: int, end: int) -> list[Stretch]:
        """In order of time. What is left either side of each is searched again."""
        found, spans = [], [range(begin, end)]
        while spans:
            span = spans.pop()
            if len(span) < self._least_frames * self._frame:
                continue
            segments = self._capture.between(span.start, span.stop)
            timing = segments and find_timing(self._plan, self._ap, self._capture, segments)
            if not timing:
                continue
            origin = signed(timing.origin, self._cycle_slots * self._plan.slot_samples)
            stretch = self._stretch(origin, timing.near, span)
            if stretch and not self._is_alias(stretch):
                found.append(stretch)
                before, after = stretch.begin, stretch.end
            else:
                before, after = timing.near, timing.near + look_samples(self._plan)
            spans += [range(span.start, before), range(after, span.stop)]
        found.sort(key=lambda each: each.begin)
        for a, b in pairwise(found):
            if a.origin != b.origin:
                self._close_in(a, b)
        return found
