# SPDX-License-Identifier: GPL-3.0-or-later
"""Named arrays, as NumPy's .npz files and MATLAB's .mat files hold them."""

import re
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InputError, warn
from .guard import note_input

LIMIT_MIB = 512  # unpacked
SUFFIXES = (".npz", ".mat")


@dataclass(frozen=True)
class Arrays:
    """A file's arrays, by their names in lower case."""

    path: Path
    named: dict[str, np.ndarray]

    @property
    def from_matlab(self) -> bool:
        """MATLAB drops an array's last axes if they have length 1, but keeps at least two."""
        return self.path.suffix.lower() == ".mat"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    def find(self, spellings: Collection[str]) -> str | None:
        found = [name for name in self.named if name in spellings]
        if len(found) > 1:
            raise self.error(f"the arrays {' and '.join(found)} give the same thing")
        return found[0] if found else None

    def numbers(self, name: str, is_complex: bool = False) -> np.ndarray:
        """Finite ones. Real values do not pass as complex: they may be magnitudes, or parts."""
        values = self.named[name]
        if values.dtype.kind not in ("c" if is_complex else "fiub"):
            kind = "complex" if is_complex else "real"
            raise self.error(f"{name} must hold {kind} numbers, not {values.dtype}")
        if not np.all(np.abs(values) < np.float64(1e30)):
            raise self.error(f"{name} holds a value that is not finite")
        return values if is_complex else values.astype(float)

    def vector(self, name: str, length: int, of: str) -> np.ndarray:
        values = self.numbers(name)
        if values.size != length or max(values.shape, default=1) != length:
            raise self.error(f"{name} has the shape {values.shape}, for {length} {of}")
        return values.ravel()

    def warn_of_others(self, used: Collection[str | None]) -> None:
        if others := [name for name in self.named if name not in used]:
            warn(f"{self.path}: these arrays are not used: {', '.join(others[:12])}")


def _check_size(path: Path, size: int) -> None:
    if size > LIMIT_MIB * 2**20:
        raise InputError(f"{path}: its arrays are larger than the limit of {LIMIT_MIB} MiB")


def _from_numpy(path: Path) -> list[tuple[str, np.ndarray]]:
    with zipfile.ZipFile(path) as archive:
        _check_size(path, sum(member.file_size for member in archive.infolist()))
        return [
            (name.removesuffix(".npy"), np.lib.format.read_array(archive.open(name)))
            for name in archive.namelist()
        ]


def _from_matlab(path: Path) -> list[tuple[str, np.ndarray]]:
    with tempfile.TemporaryDirectory() as folder:
        converted, program = Path(folder, "arrays.npz"), Path(__file__).with_name("mat_to_npz.py")
        command = map(str, (sys.executable, program, path, converted, LIMIT_MIB))
        refusal = subprocess.run(list(command), capture_output=True, text=True, check=True).stdout
        if refusal:
            raise InputError(f"{path}: {' '.join(refusal.split())}")
        return _from_numpy(converted)


def read_arrays(path: Path) -> Arrays:
    """Nothing in the file is run: NumPy's pickled objects are refused."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    note_input(path, "channels")
    _check_size(path, path.stat().st_size)
    from_matlab = path.suffix.lower() == ".mat"
    try:
        found = (_from_matlab if from_matlab else _from_numpy)(path)
    except (InputError, PermissionError):
        raise
    except Exception:  # NumPy and zipfile raise a dozen kinds for a broken file
        writer = "MATLAB's save -v7" if from_matlab else "numpy.savez"
        raise InputError(f"{path}: not a whole file of plain arrays, as {writer} writes") from None
    named = {re.sub(r"\W+", "_", name.lower()): values for name, values in found}
    if len(named) < len(found):
        raise InputError(f"{path}: two of its arrays have the same name, but for its case")
    return Arrays(path, named)
