# SPDX-License-Identifier: GPL-3.0-or-later
"""Other tools' captures on one time axis: by what they state, checked against the pilots."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, InputWarning
from ...gift import Plan
from .captures import Capture, Segment
from .pilot_search import frame_match

_FRONT_END_SAMPLES = 64  # by which the radios' delays may differ
_AS_GOOD = 0.8  # of a capture's best match


@dataclass
class Search:
    """What one plan's pilots look like in each capture."""

    plan: Plan
    captures: Sequence[Capture]
    matches: dict[int, np.ndarray]  # by AP, in its capture's own time

    @property
    def score(self) -> float:
        return sum(match.max() for match in self.matches.values())


def _runs(capture: Capture) -> list[list[Segment]]:
    """The stretches within which times are exact."""
    runs: list[list[Segment]] = []
    for segment in capture.segments:
        if segment.stamped or not runs:
            runs.append([])
        runs[-1].append(segment)
    return runs


def search(plan: Plan, captures: Sequence[Capture]) -> Search:
    matches = {}
    for ap, capture in enumerate(captures):
        found = (frame_match(plan, ap, capture, run) for run in _runs(capture))
        if (match := next((each for each in found if each is not None), None)) is not None:
            matches[ap] = match
    return Search(plan, captures, matches)


def _signed(samples: int, frame: int) -> int:
    return (samples + frame // 2) % frame - frame // 2


def _settle_gaps(plan: Plan, ap: int, capture: Capture, first: np.ndarray) -> None:
    """A clock's stamp gives the frame, and the pilots give the sample."""
    frame, end, anchored = len(first), 0, False
    slack = round(capture.resolution_s * plan.scenario.sample_rate)
    if len(runs := _runs(capture)) == 1:
        return
    matches = [frame_match(plan, ap, capture, run) for run in runs]
    for run, match in zip(runs, matches, strict=True):
        gap = run[0].time - end
        shift = -gap if gap <= slack else 0
        if match is not None:
            fit = np.fft.irfft(np.fft.rfft(first) * np.fft.rfft(match).conj(), frame)
            shift = _signed(int(fit.argmax()), frame) if anchored else 0
            anchored = True
            if abs(shift) > max(slack, _FRONT_END_SAMPLES) or 2 * slack >= frame:
                if shift and abs(_signed(shift + gap, frame)) <= 1:
                    shift = -gap  # no samples were lost; the stamp came late
                elif shift:
                    raise InputError(
                        f"{capture.path}: its time stamps put a gap of {gap} samples after sample"
                        f" {end}, but the pilots disagree; give each capture a core:global_index"
                    )
        for segment in run:
            segment.time += max(shift, -gap)
        end = run[-1].end


def _stated_starts(plan: Plan, captures: Sequence[Capture]) -> Iterator[tuple[str, list[int]]]:
    """When each capture may have begun, in samples; the most exact statement first."""
    if any(indices := [capture.first_index for capture in captures]):
        yield "sample indices", indices
    stamps = [capture.first_seconds for capture in captures if capture.first_seconds is not None]
    if len(stamps) == len(captures):
        rate = captures[0].sample_rate or plan.scenario.sample_rate
        yield "time stamps", [round(float(stamp - stamps[0]) * rate) for stamp in stamps]
    yield "", [0] * len(captures)


def _frame_starts(found: Search, begun: Sequence[int]) -> list[int] | None:
    """Each capture's sample at which one and the same frame starts; None if they do not agree."""
    plan = found.plan
    frame, margin = plan.frame_slots * plan.slot_samples, plan.scenario.delay_margin
    reach = min(_FRONT_END_SAMPLES + margin, frame // 8)
    matches = {ap: np.roll(match, begun[ap] % frame) for ap, match in found.matches.items()}
    common = int(sum(matches.values(), np.zeros(frame)).argmax())
    near = np.arange(common - reach, common + reach + 1)
    starts = [common] * len(begun)
    for ap, match in matches.items():
        own = int(near[match[near % frame].argmax()])
        if match[own % frame] < _AS_GOOD * match.max():
            return None
        if abs(own - common) > margin and match[common] < _AS_GOOD * match[own % frame]:
            starts[ap] = own
    return [start - time for start, time in zip(starts, begun, strict=True)]


def align(found: Search) -> list[int]:
    """The sample of each capture at which the first whole frame starts; it may be negative."""
    plan, captures, where = found.plan, found.captures, found.captures[0].path.parent
    for ap, match in found.matches.items():
        _settle_gaps(plan, ap, captures[ap], match)
    frame, doubted = plan.frame_slots * plan.slot_samples, []
    for source, times in _stated_starts(plan, captures):
        begun = [time - min(times) for time in times]
        overlap = not any(begun) or any(
            time < max(begun) < time + capture.length
            for time, capture in zip(begun, captures, strict=True)
        )
        if not overlap or (starts := _frame_starts(found, begun)) is None:
            doubted += [source] if any(begun) else []
            continue
        coarse = 2 * max(each.resolution_s for each in captures) * plan.scenario.sample_rate > frame
        if doubted:
            taken = f"placed by their {source}" if source else "taken to have begun together"
            _warn(
                f"{where}: the captures' {doubted[0]} disagree with their pilots; they are {taken}"
            )
        elif source == "time stamps" and coarse and any(begun):
            _warn(
                f"{where}: the captures' time stamps are coarser than a frame, but taken as exact"
            )
        return starts
    stated = f"their {' and '.join(doubted)} do not say" if doubted else "they do not say"
    raise InputError(
        f"{where}: by their pilots, the captures did not begin together, and {stated} by how much;"
        " give each its core:global_index or an exact core:datetime"
    )


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=1)
