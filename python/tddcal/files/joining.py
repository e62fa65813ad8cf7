# SPDX-License-Identifier: GPL-3.0-or-later
"""Putting a log's true positions into one of our channel files."""

import math
import shutil
import tempfile
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np

from ..errors import InputError
from .csi_file import CsiFile, open_csi
from .growing_hdf5 import check_room, create_array, extend, name_axes, open_to_change
from .output import is_growing, naming
from .position_log import Track, read_position_log

_NAME = "ue_positions_m"
_ROWS = 1 << 16  # that are copied at once


def _write_places(file: CsiFile, tracks: dict[int, Track], offset_s: float, to: Path) -> np.ndarray:
    """As an .npy file. Returns how many periods of each UE have a place."""
    found = np.zeros(file.ues, int)
    with to.open("wb") as out:
        header = {"descr": "<f8", "fortran_order": False, "shape": (file.periods, file.ues, 3)}
        np.lib.format.write_array_header_1_0(out, header)
        for start in range(0, file.periods, _ROWS):
            span = (start, min(start + _ROWS, file.periods))
            times_s, earlier = file.times_s(*span), file.ue_positions_m(*span)
            places = np.full((len(times_s), file.ues, 3), np.nan, "<f8")
            if earlier is not None:
                places[:] = earlier
            for ue, track in tracks.items():
                places[:, ue] = track.at(times_s - offset_s)
            found += np.isfinite(places).all(axis=2).sum(axis=0)
            out.write(places.tobytes())
    return found


def _into_npz(path: Path, places: Path) -> None:
    """It is written anew, and takes the old one's place when it is whole."""
    copy = places.with_suffix(".npz")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy, "w") as new:
        new.comment = old.comment
        for name in (each for each in old.namelist() if each != places.name):
            with old.open(name) as source, new.open(name, "w", force_zip64=True) as target:
                shutil.copyfileobj(source, target)
        new.write(places, places.name)
    shutil.copymode(path, copy)
    copy.replace(path)


def _into_hdf5(path: Path, places: Path) -> None:
    """In its place; the channels are not touched."""
    values = np.load(places, mmap_mode="r")
    with open_to_change(path) as file:
        check_room(file, values.nbytes)
        array = create_array(file, None, values[0], grows=True)
        for start in range(0, len(values), _ROWS):
            extend(array, np.load(places, mmap_mode="r")[start : start + _ROWS])
        if _NAME in file:
            for axis in file[_NAME].dims:
                for scale in axis.values():
                    axis.detach_scale(scale)
            del file[_NAME]
        file[_NAME] = array
        name_axes(file, _NAME)


def join_positions(path: str | Path, log: str | Path, offset_s: float = 0) -> np.ndarray:
    """Add the UEs' true positions to a file of channel data, as `ue_positions_m`.

    That array is (periods, UEs, 3), with NaN where the log does not tell. A UE that is not in the
    log keeps the places that the file has for it.

    Args:
        path: An .h5 or .npz file from `--csi` or a `csi_sink`, whose run has ended.
        log: A table with `time_s`, `ue`, `x_m`, `y_m` and `z_m`. Its times are dates, Unix time, or
            seconds from the first period.
        offset_s: Is added to the log's times.

    Returns:
        For each UE, the share of the periods that have its position.
    """
    path = Path(path)
    if not math.isfinite(offset_s):
        raise InputError(f"the offset is {offset_s}, not a number of seconds")
    with open_csi(path) as file:
        if not file.is_ours or path.suffix.lower() not in (".h5", ".hdf5", ".npz"):
            raise InputError(f"{path}: is not channel data from tddcal, and is left as it is")
    if is_growing(path):
        raise InputError(f"{path}: is still being written, or is open in another program")
    with naming(path), tempfile.TemporaryDirectory(dir=path.resolve().parent) as folder:
        places = Path(folder, f"{_NAME}.npy")
        with open_csi(path) as file:
            start_s = Decimal(f"{file.start_utc.timestamp():.6f}") if file.start_utc else None
            tracks = read_position_log(Path(log), start_s, file.ues)
            found = _write_places(file, tracks, offset_s, places)
            last_s = file.times_s(file.periods - 1, file.periods)[0]
        for ue in (each for each in tracks if not found[each]):
            first, last = tracks[ue].times_s[[0, -1]] + offset_s
            raise InputError(
                f"{log}: has UE {ue} from {first:.3f} to {last:.3f} s, and so in none of the"
                f" periods from 0 to {last_s:.3f} s; dates are UTC unless they say otherwise"
            )
        (_into_npz if path.suffix.lower() == ".npz" else _into_hdf5)(path.resolve(), places)
    return np.asarray(found / file.periods)
