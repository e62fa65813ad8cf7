# SPDX-License-Identifier: GPL-3.0-or-later
"""One AP's samples on disk: SigMF from any tool, or a raw file."""

import json
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...design.encoding import count
from ...errors import InputError, excerpt
from ...files.text import read_text
from . import FORMAT_VERSION

_TYPES = {"cf32_le": "<f4", "cf32_be": ">f4", "ci16_le": "<i2", "ci16_be": ">i2"}
_RAW_SUFFIXES = {".ci16": "ci16_le", ".cs16": "ci16_le", ".sc16": "ci16_le", ".cf32": "cf32_le"}
_META_LIMIT_MIB = 64
_LARGEST = 2**62


@dataclass
class Capture:
    path: Path
    datatype: str
    sample_rate: float | None = None
    channels: int | None = None
    first_slot: int | None = None  # set in our own recordings, whose first sample starts it
    stated_samples: int | None = None
    segments: list[tuple[int, int]] = field(
        default_factory=lambda: [(0, 0)]
    )  # (in the file, in time)

    def open(self, antennas: int) -> None:
        if self.channels not in (None, antennas):
            raise InputError(
                f"antennas: {self.path} has {self.channels} channels, but the scenario {antennas}"
            )
        part = np.dtype(_TYPES[self.datatype])
        if not self.path.is_file():
            raise InputError(f"{self.path}: no such file")
        samples, extra = divmod(self.path.stat().st_size, 2 * part.itemsize * antennas)
        if extra or samples < max(self.stated_samples or 0, self.segments[-1][0]):
            stated = f" of {self.stated_samples}" if self.stated_samples else ""
            raise InputError(f"{self.path}: truncated after {samples}{stated} samples")
        shape = (samples, antennas, 2)
        self._parts = (
            np.memmap(self.path, part, "r", shape=shape) if samples else np.empty(shape, part)
        )
        self._scale = np.float32(2.0**-15 if part.kind == "i" else 1)

    @property
    def length(self) -> int:
        """In samples of time, gaps included."""
        stored, time = self.segments[-1]
        return time + len(self._parts) - stored

    def read(self, start: int, out: np.ndarray) -> None:
        """Fill (samples, antennas) from a time on, with zeros where nothing was stored."""
        out[:] = 0
        ends = [stored for stored, _ in self.segments[1:]] + [len(self._parts)]
        for (stored, time), end in zip(self.segments, ends, strict=True):
            first, last = max(start, time), min(start + len(out), time + end - stored)
            if first < last:
                parts = self._parts[stored + first - time : stored + last - time].astype(np.float32)
                out[first - start : last - start] = (parts * self._scale).view(np.complex64)[..., 0]


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, times in Counter(key for key, _ in pairs).most_common(1):
        if times > 1:
            raise ValueError(f"{excerpt(key)} is set twice")
    return dict(pairs)


def _whole(fields: dict[str, Any], key: str, default: int, limit: int = _LARGEST) -> int:
    """JSON has one kind of number, so some tools write 3 as 3.0."""
    value = fields.get(key, default)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    try:
        return count(value, limit)
    except ValueError:
        raise ValueError(
            f"{key} is {excerpt(value)}, not a whole number from 0 to {limit - 1}"
        ) from None


def _segments(captures: list[dict[str, Any]]) -> list[tuple[int, int]]:
    segments: list[tuple[int, int]] = []
    for capture in captures or [{}]:
        if capture.get("core:header_bytes"):
            raise ValueError("core:header_bytes is not supported")
        stored = _whole(capture, "core:sample_start", 0)
        following = segments[-1][1] + stored - segments[-1][0] if segments else 0
        time = _whole(capture, "core:global_index", following)
        if segments and (stored < segments[-1][0] or time < following):
            raise ValueError("its captures are out of order")
        segments.append((stored, time))
    return [(stored, time - segments[0][1]) for stored, time in segments]


def _read_meta(path: Path) -> Capture:
    text = read_text(path, _META_LIMIT_MIB)
    try:
        meta = json.loads(text, object_pairs_hook=_unique_keys)
        description = meta["global"]
        if description["core:datatype"] not in _TYPES:
            raise ValueError(
                f"core:datatype is {excerpt(description['core:datatype'])},"
                f" not one of {', '.join(_TYPES)}"
            )
        for extension in description.get("core:extensions", []):
            if (
                isinstance(extension, dict)
                and extension.get("name") == "tddcal"
                and int(extension["version"].split(".")[0]) != FORMAT_VERSION
            ):
                raise ValueError(f"this release reads recordings of version {FORMAT_VERSION}")
        slot, samples, rate = (
            description.get(key)
            for key in ("tddcal:first_slot", "tddcal:samples", "core:sample_rate")
        )
        if rate is not None and not (isinstance(rate, int | float) and 0 < rate < np.inf):
            raise ValueError(f"core:sample_rate is {excerpt(rate)}, not a positive number")
        return Capture(
            path=path.with_suffix(".sigmf-data"),
            datatype=description["core:datatype"],
            sample_rate=None if rate is None else float(rate),
            channels=_whole(description, "core:num_channels", 1, 2**31),
            first_slot=None if slot is None else _whole(description, "tddcal:first_slot", 0, 2**56),
            stated_samples=None if samples is None else _whole(description, "tddcal:samples", 0),
            segments=_segments(meta.get("captures", [])),
        )
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    except KeyError as error:
        raise InputError(f"{path}: not SigMF: it has no {error}") from None
    except (LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: not SigMF: {error!r:.60}") from None


def find_captures(folder: Path) -> list[Capture]:
    """One for each AP, in the order of their names, with ap10 after ap9."""
    if not folder.is_dir():
        raise InputError(f"{folder}: not a folder")
    paths = sorted(
        folder.iterdir(),
        key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.name),
    )
    paths = [path for path in paths if not path.name.startswith(".")]
    captures = [_read_meta(path) for path in paths if path.suffix == ".sigmf-meta"]
    captures = captures or [
        Capture(path, _RAW_SUFFIXES[path.suffix]) for path in paths if path.suffix in _RAW_SUFFIXES
    ]
    if not captures:
        raise InputError(f"{folder}: holds no .sigmf-meta, {', '.join(_RAW_SUFFIXES)} file")
    return captures
