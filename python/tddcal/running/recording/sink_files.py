# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's File Sink and File Meta Sink write, and other files of bare samples."""

import struct
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from gnuradio import blocks

from ...errors import InputError
from .captures import MOST_CHANNELS, Capture, Segment, part_type, time_segments, warn_of_retuning
from .folder import Folder

TYPED_SUFFIXES = {
    **dict.fromkeys((".cf32", ".fc32", ".cfile"), "cf32_le"),
    **dict.fromkeys((".ci16", ".cs16", ".sc16"), "ci16_le"),
    **dict.fromkeys((".ci8", ".cs8", ".sc8"), "ci8"),
    ".cu8": "cu8",
}
PLAIN_SUFFIXES = (".dat", ".bin", ".iq", ".raw", ".meta")

_HEADER_BYTES = blocks.METADATA_HEADER_SIZE
_META_TYPES = {
    int(blocks.GR_FILE_BYTE): "ci8",
    int(blocks.GR_FILE_SHORT): "ci16_le",
    int(blocks.GR_FILE_INT): "ci32_le",
    int(blocks.GR_FILE_FLOAT): "cf32_le",
    int(blocks.GR_FILE_DOUBLE): "cf64_le",
}
# How each value follows its key, past PMT's type tags. pmt.deserialize_str hangs on damaged ones.
_HEADER_FIELDS = {
    "strt": ">xQ",
    "bytes": ">xQ",
    "rx_rate": ">xd",
    "rx_time": ">6xQxd",
    "size": ">xi",
    "type": ">xi",
    "cplx": ">B",
}
_LONGEST_HEADER = 4096  # that is searched for the tags that follow its fixed part
_PMT_TRUE = 0
_UNSET_RATE = 1.0  # the sink's default


def _is_header(data: np.ndarray, at: int) -> bool:
    head = data[at : at + _HEADER_BYTES].tobytes()
    return len(head) == _HEADER_BYTES and b"rx_rate" in head and b"strt" in head


def _value(head: bytes, key: str, layout: str) -> Any:
    symbol = struct.pack(">H", len(key)) + key.encode()
    values = struct.unpack_from(layout, head, head.index(symbol) + len(symbol))
    return values if len(values) > 1 else values[0]


def _header(head: bytes) -> dict[str, Any]:
    return {key: _value(head, key, layout) for key, layout in _HEADER_FIELDS.items()}


def _headers(data: np.ndarray, detached: np.ndarray | None) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each with the offset of its samples. A sink that was killed has not counted its last ones."""
    source, at, offset = data if detached is None else detached, 0, 0
    while at + _HEADER_BYTES <= len(source):
        if not _is_header(source, at):
            raise ValueError
        header = _header(source[at : at + _HEADER_BYTES].tobytes())
        if header["strt"] < _HEADER_BYTES:
            raise ValueError
        extras = source[at + _HEADER_BYTES : at + min(header["strt"], _LONGEST_HEADER)].tobytes()
        header["rx_freq"] = _value(extras, "rx_freq", ">xd") if b"\7rx_freq\4" in extras else None
        at += header["strt"]
        offset = at if detached is None else offset
        left = max(len(data) - offset, 0)
        uncounted = header["bytes"] == 0 and not _is_header(source, at)
        header["bytes"] = left if uncounted else min(header["bytes"], left)
        yield offset, header
        offset += header["bytes"]
        at = offset if detached is None else at


def _with_headers(path: Path, data: np.ndarray, detached: np.ndarray | None) -> Capture:
    headers = list(_headers(data, detached))
    headers = [each for each in headers if each[1]["bytes"]] or headers
    first = headers[0][1]
    if first["cplx"] != _PMT_TRUE or first["type"] not in _META_TYPES:
        raise InputError(f"{path}: File Meta Sink's header says that its samples are not complex")
    part, size, rate = part_type(_META_TYPES[first["type"]]), first["size"], first["rx_rate"]
    if (
        not 0 < size < 2 * part.itemsize * MOST_CHANNELS
        or size % (2 * part.itemsize)
        or not rate > 0
    ):
        raise ValueError
    if any((each["size"], each["rx_rate"]) != (size, rate) for _, each in headers):
        raise InputError(f"{path}: its sample rate or type changes on the way")
    warn_of_retuning(path, (each["rx_freq"] for _, each in headers))
    segments = [Segment(offset, header["bytes"] // size, 0) for offset, header in headers]
    stamps: list[Decimal | None] = [
        sum(map(Decimal, each["rx_time"]), Decimal()) for _, each in headers
    ]
    time_segments(segments, [None] * len(segments), stamps, rate)
    return Capture(
        path,
        data,
        part,
        size // (2 * part.itemsize),
        segments,
        sample_rate=None if rate == _UNSET_RATE else rate,
        first_seconds=stamps[0],
    )


def holds_floats(data: np.ndarray) -> bool:
    """Integers that are taken for floats have exponents of every size."""
    words = data[: len(data) // 4 * 4].view("<u4")
    words = words[:: len(words) // 2**14 + 1]
    exponents = (words[words << 1 != 0] >> 23) & 0xFF
    usual = (exponents > 127 - 50) & (exponents < 127 + 24)
    return bool(usual.sum() >= 0.9 * len(usual))


def read_sink_file(folder: Folder, path: Path, antennas: int) -> Capture:
    """A sample that is cut short at the end is left out."""
    data, beside = folder.bytes(path), path.with_name(f"{path.name}.hdr")
    if folder.has(beside) or _is_header(data, 0):
        try:
            return _with_headers(path, data, folder.bytes(beside) if folder.has(beside) else None)
        except InputError:
            raise
        except (ValueError, LookupError, ArithmeticError, struct.error):
            raise InputError(f"{path}: one of File Meta Sink's headers is damaged") from None
    datatype, guess = TYPED_SUFFIXES.get(path.suffix.lower()), ""
    if datatype is None:
        datatype = "cf32_le" if holds_floats(data) else "ci16_le"
        guess = (
            f"{path.name} was read as {datatype[:4]};"
            " for another type, end its name in .cf32, .ci16, .ci8 or .cu8"
        )
    part = part_type(datatype)
    segment = Segment(0, len(data) // (2 * part.itemsize * antennas), 0)
    return Capture(path, data, part, antennas, [segment], guess=guess, is_bare=True)
