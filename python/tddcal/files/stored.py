# SPDX-License-Identifier: GPL-3.0-or-later
"""An array that stays in its file until a part of it is asked for."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

Index = tuple[slice, ...]  # one for each axis


@dataclass(frozen=True)
class Stored:
    shape: tuple[int, ...]
    dtype: np.dtype
    fetch: Callable[[Index], np.ndarray]
    axes: tuple[str, ...] = ()  # their names, if the file has them

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def whole(self) -> np.ndarray:
        return self.fetch((slice(None),) * len(self.shape))

    def mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> "Stored":
        dtype = change(np.zeros(0, self.dtype)).dtype
        return replace(self, dtype=dtype, fetch=lambda index: change(self.fetch(index)))

    def transposed(self) -> "Stored":
        return Stored(self.shape[::-1], self.dtype, lambda index: self.fetch(index[::-1]).T)

    def from_parts(self, axis: int) -> "Stored":
        """The complex array whose real and imaginary parts lie along an axis."""

        def fetch(index: Index) -> np.ndarray:
            parts = self.fetch((*index[:axis], slice(None), *index[axis:]))
            return as_complex(*np.moveaxis(parts, axis, 0))

        shape, axes = self.shape, self.axes
        dtype = np.result_type(self.dtype, np.complex64)
        return Stored(
            shape[:axis] + shape[axis + 1 :], dtype, fetch, axes[:axis] + axes[axis + 1 :]
        )


def as_complex(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    values = np.empty(np.shape(real), np.result_type(real, imaginary, np.complex64))
    values.real, values.imag = real, imaginary
    return values


def in_memory(values: np.ndarray) -> Stored:
    return Stored(values.shape, values.dtype, lambda index: np.asarray(values[index]))


def stacked(arrays: Sequence[Stored], axis: str) -> Stored:
    """Arrays of one shape, along a new last axis."""
    first = arrays[0]
    return Stored(
        (*first.shape, len(arrays)),
        np.result_type(*(each.dtype for each in arrays)),
        lambda index: np.stack([each.fetch(index[:-1]) for each in arrays[index[-1]]], axis=-1),
        (*first.axes, axis) if first.axes else (),
    )


class Arranged:
    """An array whose `axes` are put in the order of `wanted`, and which is read by rows.

    Axes of one name are merged, and one that it lacks has the length 1.
    """

    def __init__(self, stored: Stored, axes: Sequence[str], wanted: Sequence[str]) -> None:
        groups = [[at for at, axis in enumerate(axes) if axis == name] for name in wanted]
        self._stored, self._row_axes = stored, groups[0]
        self._order = [at for group in groups for at in group]
        self.shape = tuple(math.prod(stored.shape[at] for at in group) for group in groups)

    def rows(self, start: int, stop: int) -> np.ndarray:
        return self._rows(self._row_axes, start, stop, {})

    def _rows(self, axes: list[int], start: int, stop: int, cut: dict[int, slice]) -> np.ndarray:
        inner = math.prod(self._stored.shape[at] for at in axes[1:])
        first, last = start // inner, -(-stop // inner)
        if inner > max(stop - start, 1) and last > first:
            parts = [
                self._rows(
                    axes[1:],
                    max(start - outer * inner, 0),
                    min(stop - outer * inner, inner),
                    cut | {axes[0]: slice(outer, outer + 1)},
                )
                for outer in range(first, last)
            ]
            return np.concatenate(parts)
        cut = cut | dict.fromkeys(axes[:1], slice(first, last))
        index = tuple(cut.get(at, slice(None)) for at in range(len(self._order)))
        values = self._stored.fetch(index).transpose(self._order).reshape(-1, *self.shape[1:])
        return values[start - first * inner : stop - first * inner]
