# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that appear whole or not at all, and errors of the disk that name their file."""

import csv
import fcntl
import io
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from .guard import check_writable, make_room


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """An error of the disk within it names this file."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


class _NamedFile(io.FileIO):
    def write(self, data: Any) -> int:
        with naming(Path(str(self.name))):
            return super().write(data)


def open_growing(path: Path, mode: str) -> IO[Any]:
    """A file that is written bit by bit: a new one (x or xb), or one to append to (a)."""
    file = io.BufferedWriter(_NamedFile(path, mode))
    return file if "b" in mode else io.TextIOWrapper(file, encoding="utf-8", newline="")


def mark_as_growing(descriptor: int) -> None:
    """By HDF5's own lock, with which readers may come, but no other writer."""
    with suppress(OSError):  # some disks cannot lock
        fcntl.flock(descriptor, fcntl.LOCK_SH)


def is_growing(path: Path) -> bool:
    with path.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


@contextmanager
def replacing(path: Path, mode: str = "w") -> Iterator[IO[Any]]:
    """Write beside `path`, and take its place only once everything is on the disk."""
    check_writable(path)
    text: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
        with naming(path), path.open(mode, **text) as file:
            yield file
        return
    real = path.resolve()
    partial = real.with_name(f".{real.name}.{os.getpid()}.partial")
    try:
        with naming(path):
            with partial.open(mode, **text) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            make_room(path, partial)
            partial.replace(real)
    finally:
        partial.unlink(missing_ok=True)


def write_json(path: Path, value: object) -> None:
    with replacing(path) as file:
        json.dump(value, file, indent=1, allow_nan=False)
        file.write("\n")


def _cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value
    return value


def _write_rows(file: IO[str], rows: Iterable[Sequence[object]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(_cell, row) for row in rows)


def csv_line(cells: Sequence[object]) -> str:
    _write_rows(line := io.StringIO(), [cells])
    return line.getvalue()


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with replacing(path) as file:
        file.write(csv_line(header))
        _write_rows(file, rows)
