# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a plan's pilots lie in a capture that does not say."""

from collections.abc import Sequence

import numpy as np

from ...gift import Plan
from .captures import Capture, Segment

_FRAMES_IN_A_LOOK = 16
_LONGEST_LOOK = 2**19  # samples, unless that is less than two frames
_MOST_LOOKS = 48
_LEAST_GAIN = 8  # of a match over what noise gives, or for few frames the sum of theirs
_LEAST_SUM = 24
_ALWAYS_A_MATCH = 0.75
_MOST_FREQUENCIES = 64  # on each side


def _window_sums(values: np.ndarray, length: int) -> np.ndarray:
    sums = np.concatenate([[0], np.cumsum(values)])
    return sums[length:] - sums[:-length]


def _folded_match(
    signal: np.ndarray, sequence: np.ndarray, frame: int, turns: float
) -> tuple[np.ndarray, bool]:
    """At each place in a frame, the share of the signal's variance that the pilot explains.

    It is blind to gain and to a constant, and takes the best carrier offset within `turns` a
    sample. Also returns whether that is anywhere more than chance.
    """
    length = len(sequence)
    places = (len(signal) - length + 1) // frame * frame
    power = np.abs(signal) ** 2
    spread = _window_sums(power, length) - np.abs(_window_sums(signal, length)) ** 2 / length
    stored = spread[:places] > 1e-12 * power.sum()
    weights = stored / np.where(stored, spread[:places], 1)
    frames = np.maximum(stored.reshape(-1, frame).sum(axis=0), 1)

    size = 1 << (len(signal) - 1).bit_length()
    spectrum, best = np.fft.fft(signal, size), np.zeros(frame)
    steps = min(round(2 * length * turns), _MOST_FREQUENCIES)
    for step in range(-steps, steps + 1):
        pilot = sequence * np.exp(1j * np.pi * step * np.arange(length) / length)
        pilot -= pilot.mean()
        if (norm := np.linalg.norm(pilot)) > 0.1 * np.linalg.norm(sequence):
            fit = np.fft.ifft(spectrum * np.fft.fft(pilot / norm, size).conj())[:places]
            best = np.maximum(best, (np.abs(fit) ** 2 * weights).reshape(-1, frame).sum(axis=0))
    chance = np.maximum(_LEAST_GAIN, _LEAST_SUM / frames) / length
    return best / frames, bool(np.any(best / frames > np.minimum(chance, _ALWAYS_A_MATCH)))


def _look(plan: Plan, ap: int, samples: np.ndarray) -> np.ndarray | None:
    frame, s = plan.frame_slots * plan.slot_samples, plan.scenario
    samples = np.nan_to_num(samples, posinf=0, neginf=0).astype(complex)
    matches, found = [], False
    for index, slot in enumerate(plan.schedule.frame):
        for heard in (each for each in slot.receptions if each.rx == ap):
            pilot = slot.pilots[heard.pilot]
            match, stands_out = _folded_match(
                samples @ heard.combiner,
                pilot.sequence,
                frame,
                2 * s.offset_bound_hz / s.sample_rate,
            )
            matches.append(np.roll(match, -(index * plan.slot_samples + pilot.start)))
            found |= stands_out
    return np.mean(matches, axis=0) if found else None


def frame_match(
    plan: Plan, ap: int, capture: Capture, segments: Sequence[Segment]
) -> np.ndarray | None:
    """From 0 to 1, how well frames fit that start at each time, modulo their length.

    It looks at places spread over the segments until the pilots show. None if they never do.
    """
    frame = plan.frame_slots * plan.slot_samples
    step = frame * int(np.clip(_LONGEST_LOOK // frame, 2, _FRAMES_IN_A_LOOK))
    ends = np.cumsum([segment.samples for segment in segments])
    looks = min(-(-int(ends[-1]) // step), _MOST_LOOKS)
    best = None
    for stored in np.linspace(0, max(ends[-1] - step, 0), looks).astype(int):
        index = int(np.searchsorted(ends, stored, side="right"))
        start = segments[index].end - int(ends[index] - stored)
        samples = np.zeros((step + plan.slot_samples, plan.antennas), np.complex64)
        capture.read(start, samples[: segments[-1].end - start])
        match = _look(plan, ap, samples)
        match = None if match is None else np.roll(match, start % frame)
        if best is not None:  # the first look that has pilots may have few
            return best if match is None or match.max() < best.max() else match
        best = match
    return best
