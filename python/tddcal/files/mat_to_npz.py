# SPDX-License-Identifier: GPL-3.0-or-later
"""`mat_to_npz.py MAT NPZ LIMIT_MIB`: a program of its own, since a broken file can crash SciPy.

It refuses a file by printing the cause.
"""

import math
import sys
import warnings
import zipfile

import numpy as np

_ELEMENT_BYTES = 16  # a complex double


def _convert(source: str, target: str, limit_mib: str) -> str:
    try:
        from scipy.io import loadmat, whosmat
    except ImportError:
        return "reading .mat files needs SciPy (python3-scipy)"
    warnings.simplefilter("error", UserWarning)  # SciPy only warns of a broken array
    try:
        listed = whosmat(source)
    except NotImplementedError:
        return "MATLAB's version 7.3 is not read; save it with -v7"
    if _ELEMENT_BYTES * sum(math.prod(shape) for _, shape, _ in listed) > int(limit_mib) * 2**20:
        return f"its arrays are larger than the limit of {limit_mib} MiB"
    loaded = loadmat(source)
    with zipfile.ZipFile(target, "w") as archive:
        for name, _, kind in listed:
            values = np.asarray(loaded[name])
            if kind == "cell" and all(each.size == 1 for each in values.flat):
                values = np.array([each.item() for each in values.flat])
            if values.dtype.hasobject:
                return f"{name} is a {kind}; save plain arrays, as save -struct does"
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, values)
    return ""


if __name__ == "__main__":
    print(_convert(*sys.argv[1:]), end="")
