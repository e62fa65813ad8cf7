# SPDX-License-Identifier: GPL-3.0-or-later
"""Named arrays, saved as each tool saves them."""

import h5py
import netCDF4
import numpy as np
from scipy.io import netcdf_file, savemat


def apart(arrays, names=("{}_real", "{}_imag")):
    """With the real and imaginary parts as arrays of their own."""
    found = {}
    for name, values in arrays.items():
        if np.iscomplexobj(values):
            found |= {
                names[0].format(name): np.real(values),
                names[1].format(name): np.imag(values),
            }
        else:
            found[name] = np.asarray(values)
    return found


def hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def matlab_73(path, arrays):
    """HDF5 behind MATLAB's header: by columns, with two axes or more, and no last one of 1."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            values, kind = np.atleast_2d(values), "double"
            while values.ndim > 2 and values.shape[-1] == 1:
                values = values[..., 0]
            if values.dtype.kind == "U":
                values, kind = np.array([list(map(ord, row)) for row in values.flat], "u2"), "char"
            elif values.dtype.kind == "c":
                values = np.rec.fromarrays([values.real, values.imag], names="real,imag")
            file[name] = values.T
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def netcdf(path, arrays, axes=None, attributes=None, classic=True):
    """`axes` and `attributes` are by array."""
    with (netcdf_file if classic else netCDF4.Dataset)(path, "w") as file:
        for name, values in apart(arrays).items():
            unnamed = [f"{name}_{axis}" for axis in range(values.ndim)]
            own = (axes or {}).get(name, unnamed)
            for axis, length in zip(own, values.shape, strict=True):
                if axis not in file.dimensions:
                    file.createDimension(axis, length)
            variable = file.createVariable(name, "d", tuple(own))
            variable[:] = values
            for key, value in (attributes or {}).get(name, {}).items():
                setattr(variable, key, value)


def _along(arrays, axis):
    return {
        name: np.stack([x.real, x.imag], axis) if np.iscomplexobj(x) else x
        for name, x in arrays.items()
    }


WRITERS = {
    "plain.npz": lambda path, arrays: np.savez(path, **arrays),
    "compressed.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "apart.npz": lambda path, arrays: np.savez(path, **apart(arrays, ("{}_re", "{}_im"))),
    "pair.npz": lambda path, arrays: np.savez(path, **_along(arrays, 0)),
    "v7.mat": savemat,
    "struct.mat": lambda path, arrays: savemat(path, {"run": arrays}),
    "v73.mat": matlab_73,
    "plain.h5": hdf5,
    "last_axis.h5": lambda path, arrays: hdf5(path, _along(arrays, -1)),
    "groups.hdf5": lambda path, arrays: hdf5(path, apart(arrays, ("{}/real", "{}/imag"))),
    "classic.nc": netcdf,
    "four.nc": lambda path, arrays: netcdf(path, arrays, classic=False),
}


def written(folder, name, arrays):
    WRITERS[name](folder / name, arrays)
    return folder / name
