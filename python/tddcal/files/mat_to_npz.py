# SPDX-License-Identifier: GPL-3.0-or-later
"""`mat_to_npz.py MAT NPZ LIMIT_MIB`: a program of its own, since a broken file can crash SciPy.

It refuses a file by printing the cause.
"""

import math
import sys
import warnings
import zipfile
from collections.abc import Iterator

import numpy as np
from scipy.io import loadmat, whosmat

_ELEMENT_BYTES = 16  # a complex double


def _plain(name: str, values: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """A struct's fields are named as the arrays in a group of HDF5."""
    if values.dtype.names and values.size == 1:
        for field in values.dtype.names:
            yield from _plain(f"{name}/{field}", np.asarray(values[field].item()))
    elif values.dtype == object and all(np.size(each) == 1 for each in values.flat):
        yield name, np.array([np.asarray(each).item() for each in values.flat])
    else:
        yield name, values


def _convert(source: str, target: str, limit_mib: str) -> str:
    warnings.simplefilter("error", UserWarning)  # SciPy only warns of a broken array
    listed = whosmat(source)
    if _ELEMENT_BYTES * sum(math.prod(shape) for _, shape, _ in listed) > int(limit_mib) * 2**20:
        return f"its arrays are larger than the limit of {limit_mib} MiB; save it with -v7.3"
    loaded = loadmat(source)
    with zipfile.ZipFile(target, "w") as archive:
        for variable, _, _ in listed:
            for name, values in _plain(variable, np.asarray(loaded[variable])):
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    # What is no plain array stays as bytes, to be named if it is needed.
                    plain = np.zeros(values.shape, "S1") if values.dtype.hasobject else values
                    np.lib.format.write_array(member, plain)
    return ""


if __name__ == "__main__":
    print(_convert(*sys.argv[1:]), end="")
