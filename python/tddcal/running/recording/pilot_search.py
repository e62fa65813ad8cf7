# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a plan's pilots lie in a capture that does not say."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import _native
from ...design.schedule import Pilot
from ...plan import Plan
from .captures import Capture, Segment

_FRAMES_IN_A_LOOK = 16
_LONGEST_LOOK = 2**19  # samples, unless that is less than three frames
_MOST_LOOKS = 48
_LEAST_GAIN = 8  # of a match over what noise gives, or for few frames the sum of theirs
_LEAST_SUM = 24
_ALWAYS_A_MATCH = 0.75
_MOST_FREQUENCIES = 64  # on each side
_PEAKS_FOR_EACH_AP = 6
_MOST_PEAKS = 200
_LEAST_VOTES = 2


class Timing(NamedTuple):
    origin: int  # a time at which slot 0 would start, up to whole cycles
    strength: float  # higher for a better match
    near: int = 0  # the start of the look that found it


class HeardPilot(NamedTuple):
    slot: int  # in the frame
    place: int  # samples into the frame
    pilot: Pilot
    combiner: np.ndarray


def heard_pilots(plan: Plan, ap: int) -> list[HeardPilot]:
    return [
        HeardPilot(index, index * plan.slot_samples + pilot.start, pilot, heard.combiner)
        for index, slot in enumerate(plan.schedule.frame)
        for heard in slot.receptions
        if heard.rx == ap
        for pilot in [slot.pilots[heard.pilot]]
    ]


def signed(samples: int, cycle: int) -> int:
    return (samples + cycle // 2) % cycle - cycle // 2


def look_samples(plan: Plan) -> int:
    frame = plan.frame_slots * plan.slot_samples
    return frame * int(np.clip(_LONGEST_LOOK // frame, 3, _FRAMES_IN_A_LOOK))


def carrier_bank(plan: Plan, sequence: np.ndarray) -> np.ndarray:
    """(CFOs, samples): a sequence at each CFO that the plan allows, with no mean and unit norm."""
    length, cfo = len(sequence), 2 * plan.scenario.offset_bound_hz / plan.sample_rate
    steps = min(round(2 * length * cfo), _MOST_FREQUENCIES)
    bank = sequence * np.exp(
        1j * np.pi * np.outer(range(-steps, steps + 1), range(length)) / length
    )
    bank -= bank.mean(axis=1, keepdims=True)
    norms = np.linalg.norm(bank, axis=1)
    usable = norms > 0.1 * np.linalg.norm(sequence)
    return bank[usable] / norms[usable, None]


def least_match(length: int, frames: int | np.ndarray) -> np.ndarray:
    """That is more than chance, as a mean over some frames."""
    return np.minimum(np.maximum(_LEAST_GAIN, _LEAST_SUM / frames) / length, _ALWAYS_A_MATCH)


def _window_sums(values: np.ndarray, length: int) -> np.ndarray:
    sums = np.concatenate([[0], np.cumsum(values)])
    return sums[length:] - sums[:-length]


def _folded_match(signal: np.ndarray, bank: np.ndarray, frame: int) -> tuple[np.ndarray, bool]:
    """At each place in a frame, the share of the signal's variance that the pilot explains.

    It is blind to gain and to a constant, and takes the best row of a `carrier_bank`.
    Also returns whether that is anywhere more than chance.
    """
    length = bank.shape[1]
    places = (len(signal) - length + 1) // frame * frame
    power = np.abs(signal) ** 2
    spread = _window_sums(power, length) - np.abs(_window_sums(signal, length)) ** 2 / length
    stored = spread[:places] > 1e-12 * power.sum()
    weights = stored / np.where(stored, spread[:places], 1)
    frames = np.maximum(stored.reshape(-1, frame).sum(axis=0), 1)

    size = 1 << (len(signal) - 1).bit_length()
    spectrum, best = np.fft.fft(signal, size), np.zeros(frame)
    for pilot in bank:
        fit = np.fft.ifft(spectrum * np.fft.fft(pilot, size).conj())[:places]
        best = np.maximum(best, (np.abs(fit) ** 2 * weights).reshape(-1, frame).sum(axis=0))
    return best / frames, bool(np.any(best / frames > least_match(length, frames)))


def cycle_slots(plan: Plan) -> int:
    """After how many slots the pilots repeat, with the slot numbers that they carry."""
    return math.lcm(plan.frame_slots, _native.pilot_labels(plan).slots)


def _labelled_origin(
    plan: Plan, signal: np.ndarray, match: np.ndarray, pilot: Pilot, index: int
) -> Timing | None:
    """All APs send one sequence, so only its label tells this pilot from the others."""
    labels, frame, match = _native.pilot_labels(plan), len(match), match.copy()
    period, cycle = plan.scenario.pilot_period or 1, cycle_slots(plan)
    for _ in range(min(_PEAKS_FOR_EACH_AP * plan.aps, _MOST_PEAKS)):
        peak = int(match.argmax())
        strength = float(match[peak])
        match[np.arange(peak - period // 2, peak + period // 2 + 1) % frame] = 0
        times: np.ndarray = np.arange(peak, len(signal) - labels.window, frame)
        times = times[times >= labels.margin]
        windows = signal[(times - labels.margin)[:, None] + np.arange(labels.window)]
        repeating = windows[:, labels.margin : labels.margin + len(pilot.sequence)]
        tones = (repeating - repeating.mean(axis=1, keepdims=True)) * pilot.sequence.conj()
        powers = np.abs(np.fft.fft(tones, 64 * len(pilot.sequence))) ** 2
        frequency = 2 * np.pi * np.fft.fftfreq(powers.shape[1], 1.0)[powers.sum(axis=0).argmax()]
        votes = Counter(
            (time - pilot.start - slot * plan.slot_samples) % (cycle * plan.slot_samples)
            for time, window in zip(map(int, times), windows, strict=True)
            if (named := labels.read(window, frequency, pilot.tx)) is not None
            for slot in range(named, cycle, labels.slots)
            if slot % plan.frame_slots == index
        )
        for origin, count in votes.most_common(1):
            if count >= _LEAST_VOTES:
                return Timing(origin, strength)
    return None


def _look(plan: Plan, ap: int, samples: np.ndarray) -> Timing | None:
    frame, s = plan.frame_slots * plan.slot_samples, plan.scenario
    samples = np.nan_to_num(samples, posinf=0, neginf=0).astype(complex)
    together, found = np.zeros(frame), False
    receptions = heard_pilots(plan, ap)
    for index, place, pilot, combiner in receptions:
        signal = samples @ combiner
        match, stands_out = _folded_match(signal, carrier_bank(plan, pilot.sequence), frame)
        if not s.pilot_period:
            together += np.roll(match, -place) / len(receptions)
            found |= stands_out
        elif stands_out and (timing := _labelled_origin(plan, signal, match, pilot, index)):
            return timing._replace(strength=1 + timing.strength)  # a label is beyond doubt
    return Timing(int(together.argmax()), together.max()) if found else None


def find_timing(
    plan: Plan,
    ap: int,
    capture: Capture,
    segments: Sequence[Segment],
    most_looks: int = _MOST_LOOKS,
) -> Timing | None:
    """Looks at places spread over the segments until the pilots show. None if they never do."""
    step = look_samples(plan)
    ends = np.cumsum([segment.samples for segment in segments])
    looks = min(-(-int(ends[-1]) // step), most_looks)
    best = None
    for stored in np.linspace(0, max(ends[-1] - step, 0), looks).astype(int):
        index = int(np.searchsorted(ends, stored, side="right"))
        start = segments[index].end - int(ends[index] - stored)
        samples = np.zeros((step + plan.slot_samples, plan.antennas), np.complex64)
        capture.read(start, samples[: segments[-1].end - start])
        found = _look(plan, ap, samples)
        found = found and found._replace(origin=found.origin + start, near=start)
        if best:  # the first look that has pilots may have few
            return found if found and found.strength > best.strength else best
        best = found
    return best
