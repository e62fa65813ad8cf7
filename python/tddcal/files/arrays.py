# SPDX-License-Identifier: GPL-3.0-or-later
"""Named arrays, alike from every kind of file that holds them."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from ..errors import InputError, excerpt, warn
from .array_formats import as_text, is_from_matlab, open_contents
from .guard import note_input
from .naming import OUR_NAMES, Naming, known_axis
from .stored import Stored, in_memory, stacked
from .text import plain_number

SUFFIXES = (".npz", ".mat", ".h5", ".hdf5", ".hdf", ".nc", ".nc4")
_PARTS = (
    ("{}_real", "{}_imag"),
    ("{}_re", "{}_im"),
    ("{}_r", "{}_i"),
    ("real_{}", "imag_{}"),
    ("{}real", "{}imag"),
)
_LISTED = 12


def _plain(name: str) -> str:
    return re.sub(r"\W+", "_", name.strip(" /").lower())


class Arrays:
    """A file's arrays, by their names in lower case. One in a group needs the group's name only if
    another has its own."""

    def __init__(self, path: Path, files: ExitStack, naming: Naming) -> None:
        contents = open_contents(path, files)
        self.path, self.given_axes = path, naming.axes
        # MATLAB drops an array's last axes if they have length 1, but keeps at least two.
        self.from_matlab = is_from_matlab(path)
        self._attributes = {
            _plain(as_text(name)): each for name, each in contents.attributes.items()
        }
        leaves = {name: _plain(name.rpartition("/")[2]) for name in contents.arrays}
        counts = Counter([*leaves.values(), "real", "imag", "re", "im", "r", "i"])
        self._short = {
            _plain(name): leaf if counts[leaf] == 1 else _plain(name)
            for name, leaf in leaves.items()
        }
        self.named = {self._short[_plain(name)]: each for name, each in contents.arrays.items()}
        if len(self.named) < len(contents.arrays):
            raise self.error("two of its arrays have the same name, but for its case")
        self.told: set[str] = set()  # the names that the user gave
        self._rename(dict(entry.split("=", 1) for entry in naming.arrays or ()))

    def _rename(self, names: dict[str, str]) -> None:
        renamed, taken = {}, set()
        for ours, theirs in names.items():
            if number := plain_number(theirs, decimal_comma=False):
                renamed[ours] = in_memory(np.array(float(number)))
                continue
            sources = [self._short.get(_plain(each), _plain(each)) for each in theirs.split("+")]
            if lacking := [each for each in sources if not self.find([each])]:
                raise self.error(f"has no {excerpt(lacking[0])} for {ours}, but {self.listed()}")
            renamed[ours] = self._joined(sources, "xyz" if "positions" in ours else "part")
            taken |= {name for each in sources for name in (each, *self._parts(each))}
        self.named = {name: x for name, x in self.named.items() if name not in taken} | renamed
        self.told = set(renamed)

    def _parts(self, name: str) -> list[str]:
        pairs = ([each.format(name) for each in pair] for pair in _PARTS)
        return next((pair for pair in pairs if self.named.keys() >= set(pair)), [])

    def _joined(self, names: Sequence[str], axis: str) -> Stored:
        arrays = [self[name] for name in names]
        if len(arrays) == 1:
            return arrays[0]
        if len({each.shape for each in arrays}) > 1 or (axis == "part" and len(arrays) > 2):
            raise self.error(f"{' and '.join(names)} are not the parts of one array")
        for name, each in zip(names, arrays, strict=True):
            self.check_kind(name, each)
        both = stacked(arrays, axis)
        return both.from_parts(len(both.shape) - 1) if axis == "part" else both

    def __getitem__(self, name: str) -> Stored:
        """An array, one from its real and imaginary parts, or an attribute."""
        if name in self.named:
            return self.named[name]
        if parts := self._parts(name):
            return self._joined(parts, "part")
        return in_memory(np.asarray(self._attributes[name]))

    def __contains__(self, name: str) -> bool:
        return name in self.named or bool(self._parts(name)) or name in self._attributes

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    def listed(self) -> str:
        return ", ".join(list(self.named)[:_LISTED]) or "no arrays"

    def find(self, spellings: Collection[str]) -> str | None:
        found = [name for name in spellings if name in self]
        for likelier in (self.told, {*found} - {*self._attributes}):
            found = [name for name in found if name in likelier] or found
        if len(found) > 1:
            raise self.error(f"the arrays {' and '.join(found)} give the same thing")
        return found[0] if found else None

    def text(self, name: str) -> str | None:
        values = self[name].whole() if name in self else np.zeros(0)
        return as_text(values.item()) if values.size == 1 else None

    def check_kind(self, name: str, stored: Stored) -> Stored:
        if stored.dtype.kind not in "fiub":
            raise self.error(f"{name} must hold real numbers, not {stored.dtype}")
        return stored

    def finite(self, name: str, values: np.ndarray) -> np.ndarray:
        if not np.all(np.abs(values) < np.float64(1e30)):
            raise self.error(f"{name} holds a value that is not finite")
        return values

    def numbers(self, name: str) -> np.ndarray:
        """Real and finite ones."""
        return self.finite(name, self.check_kind(name, self[name]).whole().astype(float))

    def vector(self, name: str, length: int, of: str) -> np.ndarray:
        shape = self[name].shape
        if self[name].size != length or max(shape, default=1) != length:
            raise self.error(f"{name} has the shape {shape}, for {length} {of}")
        return self.numbers(name).ravel()

    def channels(
        self, name: str, fits: Callable[[tuple[int, ...]], bool]
    ) -> tuple[Stored, list[str | None]]:
        """A complex array, and what is known of each axis. Its parts may lie along one: the one of
        that name, or else the first or the last, if the other axes' shape `fits`."""
        stored = self[name]
        axes = [known_axis(each) for each in stored.axes or [""] * len(stored.shape)]
        if self.given_axes:
            axes = self._fitted_axes(name, stored.shape)
        if stored.dtype.kind == "c" and "part" not in axes:
            return stored, axes
        shape = stored.shape
        ends = [at for at, axis in enumerate(axes) if axis == "part"] or [
            at
            for at in {0, len(shape) - 1}
            if shape and shape[at] == 2 and not axes[at] and fits(shape[:at] + shape[at + 1 :])
        ]
        is_real = stored.dtype.kind in "fi"
        if not is_real or [shape[at] for at in ends] != [2] or self._has_one_sign(stored, axes):
            raise self.error(
                f"{name} must hold complex numbers, not {stored.dtype} of the shape {shape};"
                " if an axis has their real and imaginary parts, name it part among the axes"
            )
        return stored.from_parts(ends[0]), axes[: ends[0]] + axes[ends[0] + 1 :]

    def _fitted_axes(self, name: str, shape: tuple[int, ...]) -> list[str | None]:
        axes: list[str | None] = list(self.given_axes or ())
        if self.from_matlab and len(axes) > len(shape):
            return axes[: len(shape)]
        if self.from_matlab and len(axes) == 1 == min(shape) and len(shape) == 2:
            return axes * 2
        if len(axes) != len(shape):
            raise self.error(f"{name} has the shape {shape}, but {len(axes)} axes are named")
        return axes

    @staticmethod
    def _has_one_sign(stored: Stored, axes: Sequence[str | None]) -> bool:
        """As magnitudes have, which must not pass as parts."""
        corner = stored.fetch((slice(6),) * len(stored.shape))
        signs = np.sign(corner[np.abs(corner) > 0])
        return "part" not in axes and len(signs) > 16 and len(set(signs)) == 1

    def warn_of_others(self, used: Collection[str | None]) -> None:
        """Those that only number an axis are passed over."""
        known = {name for each in used if each for name in (each, *self._parts(each))}
        others = [
            name
            for name, stored in self.named.items()
            if name not in known and list(map(_plain, stored.axes)) != [name]
        ]
        if others:
            warn(f"{self.path}: these arrays are not used: {', '.join(others[:_LISTED])}")


@contextmanager
def open_arrays(path: Path, naming: Naming = OUR_NAMES) -> Iterator[Arrays]:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    note_input(path, "channels")
    with ExitStack() as files:
        yield Arrays(path, files, naming)
