# SPDX-License-Identifier: GPL-3.0-or-later
"""An .npz file whose arrays grow row by row, and which is whole at almost any moment.

It is a ZIP archive without compression. The one large array comes first, and is appended to in
place. The small arrays and the archive's directory stand beyond a gap that it can grow into. A
commit writes them anew further on, and only then lets the directory point to them.
"""

import ctypes
import io
import os
import struct
import tempfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .output import mark_as_growing

_HEADER_BYTES = 256  # of a growing array, so that a longer shape fits in its place
_LEAST_GAP = 1 << 20
_CHUNK = 1 << 20
_ZIP64 = 45  # the version that a reader needs
_IN_EXTRA = 0xFFFFFFFF  # a size or an offset that stands in the ZIP64 field
_JANUARY_1980 = 0x21

_crc32_combine = ctypes.CDLL("libz.so.1").crc32_combine  # Python's zlib does not offer it
_crc32_combine.restype = ctypes.c_ulong
_crc32_combine.argtypes = (ctypes.c_ulong, ctypes.c_ulong, ctypes.c_long)


class _Member(NamedTuple):
    name: bytes
    offset: int
    size: int
    crc: int

    def _described(self, extra: bytes) -> bytes:
        sizes = (_IN_EXTRA, _IN_EXTRA, len(self.name), len(extra))
        return struct.pack("<5HI2I2H", _ZIP64, 0, 0, 0, _JANUARY_1980, self.crc, *sizes)

    def local_header(self) -> bytes:
        extra = struct.pack("<2H2Q", 1, 16, self.size, self.size)
        return b"PK\3\4" + self._described(extra) + self.name + extra

    def entry(self) -> bytes:
        extra = struct.pack("<2H3Q", 1, 24, self.size, self.size, self.offset)
        place = struct.pack("<3H2I", 0, 0, 0, 0, _IN_EXTRA)
        return (
            b"PK\1\2"
            + struct.pack("<H", _ZIP64)
            + self._described(extra)
            + place
            + self.name
            + extra
        )


def _directory(members: list[_Member], offset: int, comment: bytes) -> bytes:
    entries, count = b"".join(each.entry() for each in members), len(members)
    end = struct.pack(
        "<4sQ2H2I4Q", b"PK\6\6", 44, _ZIP64, _ZIP64, 0, 0, count, count, len(entries), offset
    )
    locator = struct.pack("<4sIQI", b"PK\6\7", 0, offset + len(entries), 1)
    last = struct.pack(
        "<4s4H2IH", b"PK\5\6", 0, 0, count, count, len(entries), _IN_EXTRA, len(comment)
    )
    return entries + end + locator + last + comment


class _Array:
    """The bytes of one .npy file: a header, and rows that are counted as they pass."""

    def __init__(self, name: str, row: np.ndarray) -> None:
        self.name, self._row = f"{name}.npy".encode(), row
        self.size = self._crc = 0

    def counted(self, row: np.ndarray) -> bytes:
        data = np.asarray(row, self._row.dtype).reshape(self._row.shape).tobytes()
        self.size, self._crc = self.size + len(data), zlib.crc32(data, self._crc)
        return data

    def head(self, offset: int) -> tuple[_Member, bytes]:
        """Its entry, and all that comes before its rows."""
        shape = (self.size // self._row.nbytes, *self._row.shape)
        text = repr({"descr": self._row.dtype.str, "fortran_order": False, "shape": shape})
        length = _HEADER_BYTES - 10
        header = (
            b"\x93NUMPY\1\0" + struct.pack("<H", length) + text.encode().ljust(length - 1) + b"\n"
        )
        crc = _crc32_combine(zlib.crc32(header), self._crc, self.size)
        member = _Member(self.name, offset, _HEADER_BYTES + self.size, crc)
        return member, member.local_header() + header


class GrowingNpz:
    """`rows` has one row of each array that grows, the large one first. `fixed` are the others."""

    def __init__(
        self,
        path: Path,
        rows: Mapping[str, np.ndarray],
        fixed: Mapping[str, np.ndarray],
        comment: str = "",
    ) -> None:
        self._large, *self._small = (_Array(name, row) for name, row in rows.items())
        self._names, self._fixed, self._comment = list(rows), dict(fixed), comment.encode()
        begun = path.with_name(f".{path.name}.{os.getpid()}.partial")
        with ExitStack() as files:
            self._spools = [
                files.enter_context(tempfile.TemporaryFile(dir=path.parent)) for _ in self._small
            ]
            self._file = files.enter_context(begun.open("wb", buffering=0))
            self._files = files.pop_all()
        mark_as_growing(self._file.fileno())
        self._members: list[_Member] = []
        self._data_start = len(self._large.head(0)[1])
        self._tail_start = self._end = self._tail_size = self._committed = 0
        self._row_bytes = rows[self._names[0]].nbytes
        try:
            self.commit()
            begun.replace(path)
        finally:
            begun.unlink(missing_ok=True)

    @property
    def is_worth_a_commit(self) -> bool:
        """Whether it would write less than the rows since the last one did."""
        return self._large.size - self._committed >= self._tail_size

    def describe(self, name: str, value: str | int) -> None:
        """Sets a fixed array of one value, from the next commit on."""
        self._fixed[name] = np.array(value)

    def _write(self, data: bytes, offset: int) -> int:
        done = 0
        while done < len(data):
            done += os.pwrite(self._file.fileno(), data[done:], offset + done)
        return offset + done

    def append(self, rows: Mapping[str, np.ndarray]) -> None:
        end = self._data_start + self._large.size
        if end + self._row_bytes > self._tail_start:
            self.commit()
        self._write(self._large.counted(rows[self._names[0]]), end)
        for name, array, spool in zip(self._names[1:], self._small, self._spools, strict=True):
            spool.write(array.counted(rows[name]))

    def _tail(self, offset: int, members: list[_Member]) -> Iterator[bytes]:
        """The other members' bytes from an offset on. Their entries are added to `members`."""
        for array, spool in zip(self._small, self._spools, strict=True):
            member, head = array.head(offset)
            members.append(member)
            offset += len(head) + array.size
            yield head
            spool.seek(0)
            yield from iter(partial(spool.read, _CHUNK), b"")
        for name, values in self._fixed.items():
            np.save(saved := io.BytesIO(), values, allow_pickle=False)
            data = saved.getvalue()
            members.append(_Member(f"{name}.npy".encode(), offset, len(data), zlib.crc32(data)))
            yield (whole := members[-1].local_header() + data)
            offset += len(whole)

    def _place_tail(self, offset: int) -> list[_Member]:
        members, position = [self._large.head(0)[0]], offset
        for chunk in self._tail(offset, members):
            position = self._write(chunk, position)
        return members

    def commit(self) -> None:
        """From now on a reader finds every row so far."""
        self._tail_size = sum(map(len, self._tail(0, [])))
        gap = max(2 * self._tail_size, 2 * self._row_bytes, _LEAST_GAP)
        start = max(self._end, self._data_start + self._large.size + gap)
        at = start + self._tail_size
        if self._members:  # the old directory moves on first, so that the file always ends in one
            self._write(_directory(self._members, at, self._comment), at)
        members = self._place_tail(start)
        head, directory = self._large.head(0)[1], _directory(members, at, self._comment)
        self._end = self._write(directory, at)
        self._write(head, 0)
        self._members, self._tail_start, self._committed = members, start, self._large.size

    def close(self) -> None:
        """Commit, and close the gap."""
        with self._files:
            self.commit()
            start = self._data_start + self._large.size
            at = start + self._tail_size
            directory = _directory(self._place_tail(start), at, self._comment)
            self._file.truncate(self._write(directory, at))
