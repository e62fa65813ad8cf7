# SPDX-License-Identifier: GPL-3.0-or-later
"""The arrays in .npz, .mat, HDF5 and NetCDF files. Nothing in a file is run."""

import math
import struct
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .output import is_growing
from .stored import Index, Stored, as_complex, in_memory

LIMIT_MIB = 512  # of what is read at once
_MAPPED_FROM = 1 << 24  # bytes; a smaller member of an archive is read whole, with its checksum
_HDF5 = b"\x89HDF\r\n\x1a\n"
_PART_FIELDS = (("r", "i"), ("re", "im"), ("real", "imag"))
_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable"
_TO_SI = {"khz": 1e3, "mhz": 1e6, "ghz": 1e9, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "mm": 1e-3}
_TO_SI |= {"cm": 1e-2, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_TO_SI |= {"minutes": 60, "hours": 3600, "days": 86_400}


class Contents(NamedTuple):
    arrays: dict[str, Stored]  # by their paths in the file
    attributes: Mapping[str, Any] = {}  # of the whole file


def check_size(path: Path, size: int) -> None:
    if size > LIMIT_MIB * 2**20:
        raise InputError(f"{path}: its arrays are larger than the limit of {LIMIT_MIB} MiB")


def as_text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _mapped(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Stored:
    with archive.open(member) as file:
        is_first = np.lib.format.read_magic(file) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
        )
        (shape, by_columns, dtype), offset = read(file), file.tell()
    if dtype.hasobject:
        raise ValueError("pickled")
    with path.open("rb") as raw:  # the member's name and extra field follow a header of 30 bytes
        raw.seek(member.header_offset + 26)
        offset += member.header_offset + 30 + sum(struct.unpack("<2H", raw.read(4)))

    def fetch(index: Index) -> np.ndarray:
        """Mapped anew each time, so that its pages do not stay in memory."""
        order: Any = "F" if by_columns else "C"
        return np.array(np.memmap(path, dtype, "r", offset, shape, order)[index])

    return Stored(shape, dtype, fetch)


def _from_numpy(path: Path, files: ExitStack) -> Contents:
    arrays, size = {}, 0
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            if member.compress_size == member.file_size >= _MAPPED_FROM:
                arrays[name] = _mapped(path, archive, member)
            else:
                check_size(path, size := size + member.file_size)
                arrays[name] = in_memory(np.lib.format.read_array(archive.open(member)))
    return Contents(arrays)


def _from_old_matlab(path: Path, files: ExitStack) -> Contents:
    check_size(path, path.stat().st_size)
    converted = Path(files.enter_context(tempfile.TemporaryDirectory()), "arrays.npz")
    program = Path(__file__).with_name("mat_to_npz.py")
    command = map(str, (sys.executable, program, path, converted, LIMIT_MIB))
    refusal = subprocess.run(list(command), capture_output=True, text=True, check=True).stdout
    if refusal:
        raise InputError(f"{path}: {' '.join(refusal.split())}")
    return _from_numpy(converted, files)


def _decoded(name: str, stored: Stored, attribute: Callable[[str], Any]) -> Stored:
    """By NetCDF's conventions: missing values are NaN, packed ones unpacked, and units SI."""
    fields = stored.dtype.names or ()
    if tuple(field.lower() for field in fields) in _PART_FIELDS:
        return stored.mapped(lambda values: as_complex(*(values[field] for field in fields)))
    if stored.dtype.kind not in "fiu":
        return stored
    unit = as_text(attribute("units")).lower().partition(" ")[0]
    to_si = 1 if name.lower().endswith(f"_{unit}") else _TO_SI.get(unit, 1)
    missing, scale, offset = map(attribute, ("_FillValue", "scale_factor", "add_offset"))
    if to_si == 1 and missing is None and scale is None and offset is None:
        return stored
    scale, offset = np.ravel(1 if scale is None else scale)[0], np.ravel(offset or 0)[0]
    return stored.mapped(
        lambda values: np.where(
            values == np.ravel(missing)[0], np.nan, (values.astype(float) * scale + offset) * to_si
        )
    )


def _from_netcdf(path: Path, files: ExitStack) -> Contents:
    from scipy.io import netcdf_file

    file, arrays = files.enter_context(netcdf_file(path, mmap=True)), {}
    for name, variable in file.variables.items():

        def fetch(index: Index, name: str = name) -> np.ndarray:
            return np.array(file.variables[name].data[index])

        stored = Stored(variable.shape, variable.data.dtype, fetch, variable.dimensions)
        arrays[name] = _decoded(name, stored, dict(variable._attributes).get)
    return Contents(arrays, file._attributes)


def _from_dataset(name: str, dataset: Any) -> Stored:
    axes = tuple(
        axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "")
        for axis in dataset.dims
    )
    if as_text(dataset.attrs.get("CLASS")) == "DIMENSION_SCALE":
        axes = (name.rpartition("/")[2],) * dataset.ndim
    stored = Stored(
        dataset.shape,
        dataset.dtype,
        lambda index: np.asarray(dataset[index]),
        axes if any(axes) else (),
    )
    return _decoded(name, stored, dataset.attrs.get)


def _from_matlab_dataset(name: str, dataset: Any) -> Stored:
    """MATLAB stores by columns, text as numbers, and a cell's entries elsewhere."""
    stored = _from_dataset(name, dataset).transposed()
    kind = as_text(dataset.attrs.get("MATLAB_class"))

    def lines(codes: np.ndarray) -> list[str]:
        return ["".join(map(chr, row)) for row in codes]

    if dataset.attrs.get("MATLAB_empty"):
        return in_memory(np.zeros(0))
    if kind == "char" and len(stored.shape) == 2:
        return in_memory(np.array(lines(stored.whole())))
    if kind == "cell":
        cells = [dataset.file[each] for each in stored.whole().flat]
        if all(as_text(each.attrs.get("MATLAB_class")) == "char" for each in cells):
            return in_memory(np.array(["".join(lines(each[()].T)) for each in cells]))
    return stored


def _opened_hdf5(path: Path) -> Any:
    """In the mode for a file that grows only if it does: that waits for ever on a damaged one."""
    import h5py

    if is_growing(path):
        with suppress(OSError):  # as when this program has it open already
            return h5py.File(path, swmr=True)
    return h5py.File(path)


def _from_hdf5(path: Path, files: ExitStack) -> Contents:
    """Links to other files are not followed."""
    import h5py

    file, arrays = files.enter_context(_opened_hdf5(path)), {}
    convert = _from_matlab_dataset if is_from_matlab(path) else _from_dataset

    def take(name: str, item: Any) -> None:
        is_array = isinstance(item, h5py.Dataset) and item.shape is not None
        if not is_array or name.startswith("#") or item.external or item.is_virtual:
            return
        if not as_text(item.attrs.get("NAME")).startswith(_NO_VARIABLE):
            arrays[name] = convert(name, item)

    file.visititems(take)
    return Contents(arrays, dict(file.attrs))


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(512 + len(_HDF5))


def is_from_matlab(path: Path) -> bool:
    head = _head(path)
    return head.startswith(b"MATLAB") or (path.suffix.lower() == ".mat" and _HDF5 not in head)


def open_contents(path: Path, files: ExitStack) -> Contents:
    """Whatever its name ends in. `files` closes it."""
    head = _head(path)
    if head.startswith(b"CDF\5"):
        raise InputError(f"{path}: NetCDF's CDF-5 is not read; convert it with nccopy -k nc4")
    if _HDF5 in (head[: len(_HDF5)], head[512:]):
        read, writer = _from_hdf5, "HDF5"
    elif head.startswith(b"CDF"):
        read, writer = _from_netcdf, "NetCDF"
    elif is_from_matlab(path):
        read, writer = _from_old_matlab, "MATLAB"
    else:
        read, writer = _from_numpy, "numpy.savez, MATLAB, HDF5 or NetCDF"
    try:
        contents = read(path, files)
    except (InputError, PermissionError, ImportError):
        raise
    except BlockingIOError:
        raise InputError(f"{path}: another program has it open for writing") from None
    except Exception:  # the libraries raise a dozen kinds for a broken file
        raise InputError(f"{path}: not a whole file of plain arrays, as {writer} writes") from None

    def guarded(name: str, stored: Stored) -> Stored:
        def fetch(index: Index) -> np.ndarray:
            lengths = (len(range(n)[cut]) for n, cut in zip(stored.shape, index, strict=True))
            check_size(path, math.prod(lengths) * stored.dtype.itemsize)
            try:
                return stored.fetch(index)
            except (OSError, ValueError, TypeError) as error:
                raise InputError(f"{path}: {name} cannot be read: {error}") from None

        return replace(stored, fetch=fetch)

    return contents._replace(arrays={name: guarded(name, x) for name, x in contents.arrays.items()})
