# SPDX-License-Identifier: GPL-3.0-or-later
"""A file of channels by subcarrier, ours or another's, read in blocks of periods."""

import datetime
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import warn
from .arrays import Arrays, open_arrays
from .csi_layout import AXES, FORMAT_VERSION
from .naming import OUR_NAMES, Naming, known_axis
from .stored import Arranged, Stored
from .text import iso_seconds

NAMES = ("csi", "h", "h_freq", "cfr")
_FREQUENCIES = ("frequencies_hz", "frequency_hz", "frequencies")
_SHAPE = "(periods, UEs, APs, antennas, subcarriers)"
_USUAL_AXES = {
    3: ("ue", "ap", "subcarrier"),
    4: AXES["csi"][1:],
    5: AXES["csi"],
    6: ("ue", "ue_antenna", "ap", "antenna", "period", "subcarrier"),  # Sionna RT's Paths.cfr
}
_BLOCK_BYTES = 1 << 24


class Periods(NamedTuple):
    """Each has a row for each period. What the file lacks is None, or is as if all were well."""

    csi: np.ndarray  # (periods, UEs, APs, antennas, subcarriers); 0 where it is missing
    times_s: np.ndarray  # or else the periods' numbers
    locked: np.ndarray  # (periods, APs)
    heard: np.ndarray  # (periods, UEs)
    epochs: np.ndarray  # (periods, APs)
    variances: np.ndarray | None
    phase_variances: np.ndarray | None
    ue_positions_m: np.ndarray | None  # (periods, UEs, 3); NaN where unknown


def _in_space(places: np.ndarray) -> np.ndarray:
    """A place with no height is at 0."""
    return np.pad(places.astype(float), [(0, 0)] * (places.ndim - 1) + [(0, 3 - places.shape[-1])])


class CsiFile:
    """Only `blocks` and `read` take what grows with the file's length."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays, self.path = arrays, arrays.path
        self.is_ours = "format_version" in arrays and "slots" in arrays
        if self.is_ours and (version := self._number("format_version") or 0) > FORMAT_VERSION:
            raise arrays.error(
                f"is of version {version:g}; this release reads 1 to {FORMAT_VERSION}"
            )
        if not (name := arrays.find(NAMES)):
            raise arrays.error(f"has {arrays.listed()}; say which of its arrays is csi")
        if not (frequencies := arrays.find(_FREQUENCIES)):
            raise arrays.error(f"has {name}, but not its frequencies_hz")
        self._name, self._used = name, [name, frequencies, *AXES]
        self._csi = self._arranged(name, arrays[frequencies].size)
        self.periods, self.ues, _, self.aps, self.antennas, count = self._csi.shape
        if self.is_ours:  # while it grows, some arrays may be a commit ahead
            growing = (each for each in arrays.named.values() if each.axes[:1] == ("period",))
            self.periods = min([self.periods, *(each.shape[0] for each in growing)])
        self.frequencies_hz = arrays.vector(frequencies, count, f"subcarriers in {name}, {_SHAPE}")
        self.carrier_hz = self._number("carrier_hz")
        if self.carrier_hz and np.abs(self.frequencies_hz).max() < self.carrier_hz / 2:
            self.frequencies_hz = self.frequencies_hz + self.carrier_hz
        self._rows = {
            "times_s": self._by_period("times_s", 1),
            "locked": self._by_period("locked", self.aps, 1),
            "heard": self._by_period("heard", self.ues, 1),
            **{
                name: self._by_period(name, self.aps) if self.is_ours else None
                for name in ("epochs", "variances", "phase_variances")
            },
        }
        self.has_times = "times_s" in arrays
        self.has_ue_positions = "ue_positions_m" in arrays
        # False only where our own file says so.
        self.calibrated = self._number("calibrated") != 0 if self.is_ours else True
        self.has_geometry = self._number("has_geometry") != 0 if self.is_ours else True

    def _number(self, name: str) -> float | None:
        return float(self._arrays.vector(name, 1, "number")[0]) if name in self._arrays else None

    def _arranged(self, name: str, subcarriers: int) -> Arranged:
        arrays = self._arrays
        stored, known = arrays.channels(name, lambda shape: shape[-1:] == (subcarriers,))
        count = len(known) + (arrays.from_matlab and subcarriers == 1 < stored.shape[-1])
        axes = [each for each in known if each]
        if len(axes) < len(known) or not axes:
            axes = list(_USUAL_AXES.get(count, ())[: len(known)])
        if len(axes) < len(known) or any(a and a != b for a, b in zip(known, axes, strict=True)):
            named = f" and the axes {', '.join(stored.axes)}" if stored.axes else ""
            raise arrays.error(
                f"{name} has the shape {stored.shape}{named}; it must be {_SHAPE},"
                " unless you name its axes"
            )
        if "path" in axes:
            raise arrays.error(f"{name} has subcarriers, and no axis path")
        csi = Arranged(stored, axes, ("period", "ue", "ue_antenna", *AXES["csi"][2:]))
        if not stored.size:
            raise arrays.error(f"{name} has the shape {stored.shape}, and so holds no channels")
        if csi.shape[2] > 1:
            warn(f"{self.path}: a UE has one antenna, so only each receiver's first is used")
        return csi

    def _fitted(self, stored: Stored, *widths: int) -> Arranged | None:
        """As (periods, width), if it has the periods on its first axes, or on its last."""
        count = len(stored.shape)
        choices = [["period" if known_axis(each) == "period" else "" for each in stored.axes]]
        choices += [["period"] * first + [""] * (count - first) for first in range(count + 1)]
        choices += [[""] * (count - 1) + ["period"]]
        for axes in (each for each in choices if len(each) == count):
            periods, width = (rows := Arranged(stored, axes, ("period", ""))).shape
            has_all = periods >= self.periods if self.is_ours else periods == self.periods
            if has_all and width in widths:
                return rows
        return None

    def _by_period(self, name: str, *widths: int) -> Arranged | None:
        if name not in self._arrays:
            return None
        stored = self._arrays.check_kind(name, self._arrays[name])
        if not (rows := self._fitted(stored, *widths)):
            raise self._arrays.error(
                f"{name} has the shape {stored.shape}, for {self.periods} periods"
            )
        return rows

    def _places(self, name: str, count: int) -> np.ndarray | None:
        """(count, 3), if the array has that many places."""
        stored = self._arrays.check_kind(name, self._arrays[name])
        for width in (3, 2):
            if stored.size == count * width and width in (stored.shape[-1], stored.shape[0]):
                places = stored.whole()
                places = places if stored.shape[-1] == width else np.moveaxis(places, 0, -1)
                return _in_space(places.reshape(count, width))
        return None

    @property
    def antenna_positions_m(self) -> np.ndarray | None:
        """(APs, antennas, 3). With only the APs' places, each one's antennas stand together."""
        for name, each in (("antenna_positions_m", self.antennas), ("ap_positions_m", 1)):
            if name in self._arrays:
                if (places := self._places(name, self.aps * each)) is None:
                    raise self._arrays.error(
                        f"{name} has the shape {self._arrays[name].shape}, for {self.aps} APs"
                        f" of {self.antennas} antennas"
                    )
                shape = (self.aps, self.antennas, 3)
                return np.broadcast_to(places.reshape(self.aps, each, 3), shape)
        return None

    @property
    def start_utc(self) -> datetime.datetime | None:
        seconds = iso_seconds(self._arrays.text("start_utc") or "")
        zone = datetime.timezone.utc
        return None if seconds is None else datetime.datetime.fromtimestamp(float(seconds), zone)

    def times_s(self, start: int, stop: int) -> np.ndarray:
        if not (rows := self._rows["times_s"]):
            return np.arange(start, stop, dtype=float)
        return self._arrays.finite("times_s", rows.rows(start, stop)[:, 0].astype(float))

    def ue_positions_m(self, start: int, stop: int) -> np.ndarray | None:
        name = "ue_positions_m"
        if not self.has_ue_positions:
            return None
        if (still := self._places(name, self.ues)) is not None:
            return np.broadcast_to(still, (stop - start, self.ues, 3))
        rows = self._by_period(name, 3 * self.ues, 2 * self.ues)
        assert rows
        places = rows.rows(start, stop)
        return _in_space(places.reshape(-1, self.ues, places.shape[1] // self.ues))

    def read(self, start: int, stop: int) -> Periods:
        stop = min(stop, self.periods)
        with np.errstate(over="ignore"):
            csi = np.array(self._csi.rows(start, stop)[:, :, 0], np.complex64)
        missing = ~np.isfinite(csi)
        if np.isinf(csi[missing]).any():
            raise self._arrays.error(f"{self._name} holds a value that is not finite")
        csi[missing] = 0
        found = {name: rows.rows(start, stop) for name, rows in self._rows.items() if rows}
        absent = missing.all(axis=(3, 4))
        return Periods(
            csi,
            self.times_s(start, stop),
            ~absent.all(axis=1) & (found.get("locked", 1) > 0),
            ~absent.all(axis=2) & (found.get("heard", 1) > 0),
            found.get("epochs", np.zeros((len(csi), self.aps), int)),
            found.get("variances"),
            found.get("phase_variances"),
            self.ue_positions_m(start, stop),
        )

    def spans(self) -> Iterator[tuple[int, int]]:
        """The first period of each block, and the one after its last."""
        step = max(_BLOCK_BYTES // (8 * math.prod(self._csi.shape[1:]) + 32 * self.aps), 1)
        return ((at, min(at + step, self.periods)) for at in range(0, self.periods, step))

    def blocks(self) -> Iterator[Periods]:
        return (self.read(*span) for span in self.spans())

    def warn_of_others(self) -> None:
        if not self.is_ours:
            self._arrays.warn_of_others(self._used)


@contextmanager
def open_csi(path: str | Path, naming: Naming = OUR_NAMES) -> Iterator[CsiFile]:
    with open_arrays(Path(path), naming) as arrays:
        yield CsiFile(arrays)
