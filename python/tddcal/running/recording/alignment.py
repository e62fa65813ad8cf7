# SPDX-License-Identifier: GPL-3.0-or-later
"""Other tools' captures on one time axis: by what they state, checked against the pilots."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

from ...errors import InputError, InputWarning
from ...plan import Plan
from .captures import LONGEST_SILENCE_SECONDS, Capture
from .pilot_search import Timing, cycle_slots, find_timing, heard_pilots, signed

_FRONT_END_SAMPLES = 64  # by which the radios' delays may differ
_HOST_CLOCK_S = 0.03  # by which two computers' time stamps may


class _Start(NamedTuple):
    """A guess at when each capture began."""

    source: str  # what says so; empty for nothing
    times: list[int]  # samples
    reach: int  # by how many samples they may be off


class Alignment:
    """What one plan's pilots say of each capture's timing."""

    def __init__(self, plan: Plan, captures: Sequence[Capture]) -> None:
        self.plan, self._captures = plan, captures
        self._frame = plan.frame_slots * plan.slot_samples
        self._cycle = cycle_slots(plan) * plan.slot_samples
        self._reach = min(_FRONT_END_SAMPLES + plan.scenario.delay_margin, self._cycle // 8)
        self._timings: dict[int, Timing] = {}
        for ap, capture in enumerate(captures):
            found = (find_timing(plan, ap, capture, run) for run in capture.runs())
            if timing := next(filter(None, found), None):
                self._timings[ap] = timing

    @property
    def score(self) -> float:
        """0 if no capture has the pilots."""
        return sum(timing.strength for timing in self._timings.values())

    @property
    def deaf_aps(self) -> list[int]:
        """Those that should hear pilots, and whose captures show none."""
        aps = range(len(self._captures))
        return [ap for ap in aps if ap not in self._timings and heard_pilots(self.plan, ap)]

    def _slack(self, capture: Capture) -> int:
        return round(capture.resolution_s * self.plan.scenario.sample_rate)

    def _settle_gaps(self, ap: int) -> None:
        """A clock's stamp gives the cycle, and the pilots give the sample."""
        capture = self._captures[ap]
        runs, slack, end = capture.runs(), self._slack(capture), 0
        if len(runs) == 1:
            return
        timings = [find_timing(self.plan, ap, capture, run) for run in runs]
        for run, timing in zip(runs, timings, strict=True):
            gap = run[0].time - end
            shift = -gap if gap <= slack else 0
            if timing:
                shift = signed(self._timings[ap].origin - timing.origin, self._cycle)
                if abs(shift) <= 1 and slack <= 1:
                    shift = 0  # the stamp is as exact as the pilots
                elif shift and abs(signed(shift + gap, self._cycle)) <= 1:
                    shift = -gap  # no samples were lost; the stamp came late
                elif shift and (abs(shift) > max(slack, self._reach) or 2 * slack >= self._cycle):
                    raise InputError(
                        f"{capture.path}: its time stamps put a gap of {gap} samples after sample"
                        f" {end}, but the pilots disagree; give each capture a core:global_index"
                    )
            for segment in run:
                segment.time += max(shift, -gap)
            end = run[-1].end

    def _guesses(self) -> Iterator[_Start]:
        """The most exact first."""
        captures, rate = self._captures, self.plan.scenario.sample_rate
        if any(indices := [capture.first_index for capture in captures]):
            yield _Start("sample indices", indices, self._reach)
        stamps = [each.first_seconds for each in captures if each.first_seconds is not None]
        rate = captures[0].sample_rate or rate
        times = [round(float(stamp - stamps[0]) * rate) for stamp in stamps]
        if len(stamps) == len(captures):
            yield _Start("time stamps", times, self._reach)
        yield _Start("", [0] * len(captures), self._reach)
        loose = round(_HOST_CLOCK_S * rate)
        if len(stamps) == len(captures) and 8 * loose <= self._cycle:
            yield _Start("time stamps and slot numbers", times, loose)
        if self._cycle > LONGEST_SILENCE_SECONDS * rate and len(self._timings) == len(captures):
            origins = [timing.origin for timing in self._timings.values()]
            times = [signed(origins[0] - origin, self._cycle) for origin in origins]
            yield _Start("slot numbers", times, self._reach)

    def _placed(self, begun: list[int], reach: int) -> tuple[int, list[int]] | None:
        """As `place`, if the pilots agree with these times."""
        latest = max(begun)
        spans = zip(begun, self._captures, strict=True)
        if latest and not any(time < latest < time + each.length for time, each in spans):
            return None
        origins = {ap: timing.origin + begun[ap] for ap, timing in self._timings.items()}
        first = next(iter(origins.values()))
        late = {ap: signed(origin - first, self._cycle) for ap, origin in origins.items()}
        spread, usual = max(late.values()) - min(late.values()), median_low(late.values())
        if spread > reach:
            return None
        if spread <= self.plan.scenario.delay_margin:  # the links' own delays
            late = {}
        start = (first + usual) % self._frame
        slot = (start - first - usual) % self._cycle // self.plan.slot_samples
        return slot, [start + late.get(ap, usual) - usual - time for ap, time in enumerate(begun)]

    def place(self) -> tuple[int, list[int]]:
        """The first whole frame's slot, and its sample in each capture, which may be negative."""
        for ap in self._timings:
            self._settle_gaps(ap)
        where, doubted = self._captures[0].path.parent, []
        is_coarse = 2 * max(map(self._slack, self._captures)) > self._cycle
        for source, times, reach in self._guesses():
            begun = [time - min(times) for time in times]
            if (placed := self._placed(begun, reach)) is None:
                doubted += [source] if any(begun) else []
                continue
            if doubted:
                taken = f"placed by {source}" if source else "taken to have begun together"
                _warn(where, f"{doubted[0]} disagree with their pilots; they are {taken}")
            elif source == "time stamps" and is_coarse and any(begun):
                _warn(where, "time stamps are too coarse to check, and are taken as exact")
            return placed
        stated = f"their {doubted[0]} do not say" if doubted else "they do not say"
        raise InputError(
            f"{where}: by their pilots, the captures did not begin together, and {stated} by how"
            " much; give each its core:global_index or an exact core:datetime"
        )


def _warn(where: Path, message: str) -> None:
    warnings.warn(f"{where}: the captures' {message}", InputWarning, stacklevel=1)
