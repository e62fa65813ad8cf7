# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings, from any tool.

The sigmf library is the tests' judge but not the reader: it gives only one recording of an
archive, takes later captures' header bytes for samples, and cuts time stamps to microseconds.
"""

import json
from collections import Counter
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from ...design.encoding import count
from ...errors import InputError, excerpt, warn
from ...files.text import iso_seconds
from . import FORMAT_VERSION
from .captures import MOST_CHANNELS, Capture, Segment, part_type, time_segments, warn_of_retuning
from .folder import Folder

Fields = dict[str, Any]

_META_LIMIT_MIB = 64
_LARGEST = 2**63


def _unique_keys(pairs: list[tuple[str, Any]]) -> Fields:
    for key, times in Counter(key for key, _ in pairs).most_common(1):
        if times > 1:
            raise ValueError(f"{excerpt(key)} is set twice")
    return dict(pairs)


def _stated(fields: Fields, key: str, limit: int = _LARGEST) -> int | None:
    """JSON has one kind of number, so some tools write 3 as 3.0."""
    value = fields.get(key)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    try:
        return None if value is None else count(value, limit)
    except ValueError:
        raise ValueError(
            f"{key} is {excerpt(value)}, not a whole number from 0 to {limit - 1}"
        ) from None


def _stamp(capture: Fields) -> Decimal | None:
    if not (text := capture.get("core:datetime")):
        return None
    if not isinstance(text, str) or (seconds := iso_seconds(text)) is None:
        raise ValueError(f"core:datetime is {excerpt(text)}, not an ISO time stamp")
    return seconds


def _resolution_s(stamps: list[Decimal | None]) -> float:
    """Writers drop trailing zeros, so the longest stamp tells."""
    return min((10.0 ** int(each.as_tuple().exponent) for each in stamps if each), default=0)


def _check_extensions(path: Path, description: Fields) -> None:
    for extension in description.get("core:extensions", []):
        if not isinstance(extension, dict):
            continue
        if (name := extension.get("name")) != "tddcal":
            if extension.get("optional") is False:
                warn(f"{path}: says that it needs the extension {excerpt(name)}, which is not read")
        elif not 1 <= int(extension["version"].split(".")[0]) <= FORMAT_VERSION:
            raise ValueError(f"this release reads recordings up to version {FORMAT_VERSION}")


def _data_path(path: Path, description: Fields) -> Path:
    name = description.get("core:dataset")
    if not name:
        if description.get("core:metadata_only") is True:
            raise ValueError("core:metadata_only: it comes without its samples")
        return path.with_suffix(".sigmf-data")
    if not isinstance(name, str) or Path(name).name != name or not name.isprintable():
        raise ValueError(f"core:dataset is {excerpt(name)}, not the name of a file beside it")
    return path.parent / name


def _segments(
    path: Path, size: int, sample_bytes: int, description: Fields, captures: list[Fields]
) -> list[Segment]:
    starts = [_stated(capture, "core:sample_start") or 0 for capture in captures]
    # A part of a split recording may count its samples from the first part's start.
    offset = _stated(description, "core:offset") or 0
    starts = [start - (offset if starts[0] >= offset else 0) for start in starts]
    headers = [_stated(capture, "core:header_bytes") or 0 for capture in captures]
    trailing = _stated(description, "core:trailing_bytes") or 0
    samples = (size - sum(headers) - trailing) // sample_bytes
    stated = _stated(description, "tddcal:samples")
    if samples < max(stated or 0, starts[-1]):
        expected = f" of {stated}" if stated else ""
        raise InputError(f"{path}: truncated after {max(samples, 0)}{expected} samples")
    segments, skipped = [], 0
    for start, end, header in zip(starts, [*starts[1:], samples], headers, strict=True):
        if end < start:
            raise ValueError("its captures are out of order")
        skipped += header
        segments.append(Segment(skipped + start * sample_bytes, end - start, 0))
    return segments


def _capture(folder: Folder, path: Path, meta: Fields, sample_rate: float) -> Capture:
    description, captures = meta["global"], meta.get("captures") or [{}]
    part = part_type(description["core:datatype"])
    _check_extensions(path, description)
    warn_of_retuning(path, (capture.get("core:frequency") for capture in captures))
    rate = description.get("core:sample_rate")
    if rate is not None and not (isinstance(rate, int | float) and 0 < rate < np.inf):
        raise ValueError(f"core:sample_rate is {excerpt(rate)}, not a positive number")
    channels = _stated(description, "core:num_channels", MOST_CHANNELS)
    if channels == 0:
        raise ValueError("core:num_channels is 0")
    channels = channels or 1

    data_path = _data_path(path, description)
    data = folder.bytes(data_path)
    sample_bytes = 2 * part.itemsize * channels
    segments = _segments(data_path, len(data), sample_bytes, description, captures)
    indices = [_stated(capture, "core:global_index") for capture in captures]
    if indices[0] is None:
        indices[0] = max(
            _stated(captures[0], "core:sample_start") or 0, _stated(description, "core:offset") or 0
        )
    stamps = [_stamp(capture) for capture in captures]
    time_segments(segments, indices, stamps, rate or sample_rate)
    return Capture(
        data_path,
        data,
        part,
        channels,
        segments,
        sample_rate=None if rate is None else float(rate),
        first_slot=_stated(description, "tddcal:first_slot", 2**56),
        first_index=indices[0] or 0,
        first_seconds=stamps[0],
        resolution_s=_resolution_s(stamps),
    )


def read_sigmf(folder: Folder, path: Path, sample_rate: float) -> Capture:
    """`sample_rate` serves if the file states none."""
    text = folder.text(path, _META_LIMIT_MIB)
    try:
        return _capture(folder, path, json.loads(text, object_pairs_hook=_unique_keys), sample_rate)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    except KeyError as error:
        raise InputError(f"{path}: not SigMF: it has no {error}") from None
    except (LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(
            f"{path}: not SigMF: global must be an object, and captures a list of objects"
        ) from None
