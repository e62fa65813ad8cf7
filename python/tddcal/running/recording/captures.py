# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples on disk, placed in time, whatever format they came in."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import takewhile
from pathlib import Path

import numpy as np

from ...errors import InputError, excerpt, warn

MOST_CHANNELS = 2**14
LONGEST_SILENCE_SECONDS = 3600
_DATATYPE = re.compile(r"c([iu]8)(?:_[lb]e)?|c([iu]16|[iu]32|f32|f64)_([lb])e")
_SAMPLES_FOR_CONSTANT = 2**16


def part_type(datatype: object) -> np.dtype:
    """Of a sample's real or imaginary part, from SigMF's name for the sample."""
    if not (isinstance(datatype, str) and (match := _DATATYPE.fullmatch(datatype))):
        raise ValueError(
            f"core:datatype is {excerpt(datatype)}, not a complex type such as cf32_le or ci8"
        )
    kind = match[1] or match[2]
    return np.dtype(f"{'>' if match[3] == 'b' else '<'}{kind[0]}{int(kind[1:]) // 8}")


def warn_of_retuning(path: Path, frequencies_hz: Iterable[object]) -> None:
    """`frequencies_hz` are those that a file states for its segments."""
    stated = {each for each in frequencies_hz if isinstance(each, int | float)}
    if len(stated) > 1:
        warn(
            f"{path}: its receiver was retuned, between {min(stated)} and {max(stated)} Hz;"
            " its phases jump there"
        )


@dataclass
class Segment:
    """Samples that follow each other without a gap."""

    offset: int  # bytes into the data
    samples: int
    time: int  # samples after the capture's first
    stamped: bool = False  # its time is a clock's, which may be off, and not a count of samples

    @property
    def end(self) -> int:
        return self.time + self.samples


@dataclass
class Capture:
    path: Path
    data: np.ndarray  # bytes
    part: np.dtype
    channels: int
    segments: list[Segment]
    sample_rate: float | None = None
    first_slot: int | None = None  # set in our own recordings, whose first sample starts it
    first_index: int = 0  # in the radio's own count of samples
    first_seconds: Decimal | None = None
    resolution_s: float = 0  # of its time stamps
    guess: str = ""  # what was assumed of its format
    is_bare: bool = False  # only its name says what type it holds
    is_mirrored: bool = False  # it is read as its complex conjugate
    antennas: slice = field(default_factory=lambda: slice(None))  # among the channels
    constant: np.ndarray | int = 0  # taken off each antenna's samples

    def each_ap(self, antennas: int) -> list[Capture]:
        """A file may hold several APs, one's antennas after another's."""
        if self.channels % antennas:
            raise InputError(
                f"antennas: {self.path} has {self.channels} channels, but the scenario {antennas}"
            )
        return [
            replace(
                self,
                antennas=slice(first, first + antennas),
                segments=[replace(segment) for segment in self.segments],
            )
            for first in range(0, self.channels, antennas)
        ]

    @property
    def length(self) -> int:
        """In samples of time, gaps included."""
        return self.segments[-1].end

    @property
    def stored(self) -> int:
        return sum(segment.samples for segment in self.segments)

    def stored_before(self, time: int) -> int:
        return sum(each.samples for each in self.between(0, time))

    def runs(self) -> list[list[Segment]]:
        """The stretches within which times are exact."""
        runs: list[list[Segment]] = []
        for segment in self.segments:
            if segment.stamped or not runs:
                runs.append([])
            runs[-1].append(segment)
        return runs

    def between(self, begin: int, end: int) -> list[Segment]:
        """What is stored of some times."""
        size, parts = 2 * self.part.itemsize * self.channels, []
        for each in self.segments:
            first, last = max(begin, each.time), min(end, each.end)
            if first < last:
                offset = each.offset + (first - each.time) * size
                parts.append(
                    Segment(offset, last - first, first, each.stamped and first == each.time)
                )
        return parts

    def open_gap(self, begin: int, end: int, samples: int) -> None:
        """Samples are missing somewhere between two times, so what lies there cannot be placed.
        What follows moves, up to the next time stamp."""
        later = self.between(end, self.length)
        for segment in takewhile(lambda each: not each.stamped, later):
            segment.time += samples
        self.segments = self.between(0, begin) + later

    def _samples(self, segment: Segment, skipped: int, count: int) -> np.ndarray:
        size = 2 * self.part.itemsize * self.channels
        start = segment.offset + skipped * size
        raw = self.data[start : start + count * size].view(self.part)
        with np.errstate(over="ignore", invalid="ignore"):
            parts = raw.reshape(count, self.channels, 2)[:, self.antennas].astype(np.float32)
            if self.part.kind != "f":
                parts *= np.float32(2.0 ** (1 - 8 * self.part.itemsize))
                parts -= self.part.kind == "u"
            samples = parts.view(np.complex64)[..., 0] - self.constant
            return samples.conj() if self.is_mirrored else samples

    def read(self, start: int, out: np.ndarray) -> None:
        """Fill (samples, antennas) from a time on, with zeros where nothing was stored."""
        out[:] = 0
        begun = bisect_right(self.segments, start, key=lambda segment: segment.end)
        for index in range(begun, len(self.segments)):
            segment = self.segments[index]
            if segment.time >= start + len(out):
                break
            first, last = max(start, segment.time), min(start + len(out), segment.end)
            out[first - start : last - start] = self._samples(
                segment, first - segment.time, last - first
            )

    def remove_constant(self) -> None:
        """Of the receiver's offset. The median is blind to bursts, and to a start-up's spikes."""
        longest = max(self.segments, key=lambda segment: segment.samples)
        if count := min(longest.samples, _SAMPLES_FOR_CONSTANT):
            samples = np.nan_to_num(self._samples(longest, (longest.samples - count) // 2, count))
            parts = np.quantile([samples.real, samples.imag], 0.5, axis=1, method="lower")
            self.constant = self.constant + (parts[0] + 1j * parts[1]).astype(np.complex64)


def time_segments(
    segments: list[Segment],
    indices: list[int | None],
    stamps: list[Decimal | None],
    sample_rate: float,
) -> None:
    """Place each by its index in the stream, or else by its time stamp, or else after the last."""
    anchor: tuple[Decimal, int] | None = None
    following = 0
    for segment, index, stamp in zip(segments, indices, stamps, strict=True):
        segment.time = following
        if index is not None:
            segment.time = index - (indices[0] or 0)
            if segment.time < following:
                raise ValueError("its captures are out of order")
        elif stamp is not None and anchor:
            stated = anchor[1] + round(float(stamp - anchor[0]) * sample_rate)
            segment.time, segment.stamped = max(stated, following), stated != following
        if stamp is not None and (anchor is None or index is not None):
            anchor = stamp, segment.time
        following = segment.end
        if following >= 2**62:
            raise ValueError("its captures are too far apart")
