# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel file in HDF5 that grows row by row, and that readers open meanwhile or after a kill.

HDF5's own mode for that marks the file as open, and most readers then refuse it. So the file has
the first superblock, which has no such mark, and that mode's index of chunks, in which no entry
ever moves. Rows wait in memory, and the file changes only within a commit.
"""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .csi_layout import axes_of
from .output import mark_as_growing

_CHUNK_BYTES = 1 << 20
_CHUNK_ROWS = 256
_MOST_WAITING_BYTES = 1 << 23
_SPARE_BYTES = 1 << 22  # for the chunks that a commit begins, and their index
_TYPES = {"c": "complex", "b": "boolean"}  # NetCDF reads these only if they have names
_TEXT_BYTES = 64  # of an attribute that stands in the file's head, where its kind is sought
_LENGTH_AT = 40  # the End of File Address, in the superblock of version 0


def open_to_change(path: Path) -> Any:
    import h5py

    return h5py.File(path, "r+", libver=("v110", "v110"), rdcc_nbytes=0)


def check_room(file: Any, size: int) -> None:
    """Raises the disk's error now, since HDF5 does not survive one."""
    handle = file.id.get_vfd_handle()
    end = os.fstat(handle).st_size
    try:
        os.posix_fallocate(handle, end, size + _SPARE_BYTES)
    finally:
        os.ftruncate(handle, end)


def flush(file: Any) -> None:
    """HDF5 would tell of the new chunks first, and only then of the length that holds them."""
    handle, length = file.id.get_vfd_handle(), file.id.get_filesize()
    os.ftruncate(handle, length)
    os.pwrite(handle, length.to_bytes(8, "little"), _LENGTH_AT)
    file.flush()


def create_array(file: Any, name: str | None, row: np.ndarray, grows: bool) -> Any:
    """One that holds `row`, or that has no rows of its shape yet."""
    dtype = row.dtype
    if kind := _TYPES.get(dtype.kind):
        if kind not in file:
            file[kind] = dtype
        dtype = file[kind]
    if not grows:
        return file.create_dataset(name, dtype=dtype, data=row)
    chunks = (min(max(_CHUNK_BYTES // row.nbytes, 1), _CHUNK_ROWS), *row.shape)
    shape, most = (0, *row.shape), (None, *row.shape)
    return file.create_dataset(name, shape, dtype, maxshape=most, chunks=chunks)


def name_axes(file: Any, array_name: str) -> None:
    """Each axis is an array of its own that counts along it, as NetCDF has them."""
    array = file[array_name]
    axes = axes_of(array_name, array.shape)
    for axis, name, length in zip(array.dims, axes, array.shape, strict=True):
        if name not in file:
            create_array(file, name, np.arange(length), grows=False)
        if "CLASS" not in file[name].attrs:
            file[name].make_scale(name)
        axis.attach_scale(file[name])
        axis.label = name


def extend(array: Any, rows: np.ndarray) -> None:
    array.resize(len(array) + len(rows), axis=0)
    array[len(array) - len(rows) :] = rows


class GrowingHdf5:
    """`rows` has one row of each array that grows, the large one first. `fixed` are the others.

    Those that are not among `arrays` become attributes.
    """

    is_worth_a_commit = True

    def __init__(
        self,
        path: Path,
        rows: Mapping[str, np.ndarray],
        fixed: Mapping[str, np.ndarray],
        origin: str,
        arrays: Collection[str],
    ) -> None:
        import h5py

        self._waiting: list[Mapping[str, np.ndarray]] = []
        self._row_bytes = sum(row.nbytes for row in rows.values())
        begun = path.with_name(f".{path.name}.{os.getpid()}.partial")
        try:
            with begun.open("wb") as raw:
                os.posix_fallocate(raw.fileno(), 0, _SPARE_BYTES)
            with h5py.File(begun, "w") as first:
                first.attrs["origin"] = np.array(origin.encode(), f"S{_TEXT_BYTES}")
            file = self._file = open_to_change(begun)
            mark_as_growing(file.id.get_vfd_handle())
            self._numbers = create_array(file, "period", np.array(0), grows=True)
            self._arrays = {name: create_array(file, name, x, True) for name, x in rows.items()}
            for name, values in fixed.items():
                if name in arrays:
                    create_array(file, name, values, grows=False)
                else:
                    self.describe(name, values.item())
            for name in filter(arrays.__contains__, [*rows, *fixed]):
                name_axes(file, name)
            file.flush()
            begun.replace(path)
        finally:
            begun.unlink(missing_ok=True)

    def describe(self, name: str, value: str | int) -> None:
        """Sets an attribute of the file."""
        self._file.attrs.modify(name, value)

    def append(self, rows: Mapping[str, np.ndarray]) -> None:
        self._waiting.append(rows)
        if len(self._waiting) * self._row_bytes > _MOST_WAITING_BYTES:
            self.commit()

    def commit(self) -> None:
        """From now on a reader finds every row so far."""
        waiting, self._waiting = self._waiting, []
        if not waiting:
            return
        try:
            check_room(self._file, (len(waiting) + 1) * self._row_bytes)
        except OSError:
            self._file.close()
            raise
        for name, array in self._arrays.items():
            extend(array, np.array([rows[name] for rows in waiting], array.dtype))
        flush(self._file)  # only then do the periods' numbers count them as whole
        extend(self._numbers, len(self._numbers) + np.arange(len(waiting)))
        flush(self._file)

    def close(self) -> None:
        self.commit()
        self._file.close()
