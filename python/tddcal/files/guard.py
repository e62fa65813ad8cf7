# SPDX-License-Identifier: GPL-3.0-or-later
"""The one rule by which no output destroys an input, or data that cannot be made again.

Readers call `note_input`. A command calls `claim` for each output before it does any work, and the
writers call `make_room` just before they put a file in its place. What is found there is
- refused, if the command reads it, or if it is of another kind;
- replaced, if it is empty, or an earlier result that can be made again;
- and otherwise moved aside, with a warning.
"""

import filecmp
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError, warn
from .kinds import SELF_EVIDENT, Kind, is_part_of_recording, is_recording


class _Input(NamedTuple):
    path: Path
    role: str


class _Output(NamedTuple):
    path: Path
    role: str
    kind: Kind
    updates: str | None


@dataclass
class _Ledger:
    inputs: dict[Path, _Input] = field(default_factory=dict)  # by their real paths
    outputs: dict[Path, _Output] = field(default_factory=dict)


_ledger: _Ledger | None = None  # a program of the user's may read a file and then write it


@contextmanager
def one_command() -> Iterator[None]:
    """Within it, inputs and outputs are held against each other."""
    global _ledger
    _ledger = _Ledger()
    try:
        yield
    finally:
        _ledger = None


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _is_same(a: Path, b: Path) -> bool:
    """Also through symbolic and hard links. A device or a pipe holds nothing to lose."""
    return a.is_file() and b.is_file() and a.samefile(b)


def _inputs_at(path: Path) -> list[_Input]:
    return (
        [each for each in _ledger.inputs.values() if _is_same(each.path, path)] if _ledger else []
    )


def _check_pair(output: _Output, given: _Input) -> None:
    if given.role != output.updates:
        alias = "" if given.path == output.path else f", as {given.path}"
        raise InputError(
            f"{output.role}: {output.path} is also an input ({given.role}{alias});"
            " give the output another name"
        )


def note_input(path: Path, role: str = "a file that is read") -> None:
    """The first role that a file is given stays."""
    if _ledger and os.path.isfile(path):  # noqa: PTH113, since Path raises for a bad name
        given = _ledger.inputs.setdefault(_real(path), _Input(path, role))
        for output in _ledger.outputs.values():
            if _is_same(output.path, path):
                _check_pair(output, given)


def check_writable(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path}: is a folder")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: its folder does not exist, or cannot be written to")


def _holds_data(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def claim(path: Path, role: str, kind: Kind, updates: str | None = None) -> None:
    """Refuse now what would do harm, or would fail only after a long run.

    `updates` is the role of an input of which this output is a new version. That one is kept.
    """
    check_writable(path)
    output, real, inputs = _Output(path, role, kind, updates), _real(path), _inputs_at(path)
    for given in inputs:
        _check_pair(output, given)
    if _ledger and (path.is_file() or not path.exists()):
        other = _ledger.outputs.setdefault(real, output)
        if other.role != role:
            raise InputError(f"{role}: {path} is also another output ({other.role})")
    if not _holds_data(real):
        return
    if is_part_of_recording(real):
        raise InputError(f"{role}: {path} is part of a recording; give the output another name")
    if not (inputs or kind.is_result(real) or kind.is_alike(real)):
        raise InputError(
            f"{role}: {path} exists, and is not {kind.name} that tddcal wrote;"
            " remove it, or give the output another name"
        )


def _move_aside(path: Path) -> None:
    real = _real(path)
    stem, suffix = (real.name, "") if real.is_dir() else (real.stem, real.suffix)
    names = (real.with_name(f"{stem}.{number}{suffix}") for number in count(1))
    kept = real.rename(next(name for name in names if not os.path.lexists(name)))
    shown = path.with_name(kept.name) if _real(path.parent) == real.parent else kept
    warn(f"{path} was there already, and is kept as {shown}")


def make_room(path: Path, new: Path | Kind) -> None:
    """Afterwards `path` may be replaced. `new` is the finished file, or the kind of one to come."""
    real = _real(path)
    if not _holds_data(real):
        return
    if isinstance(new, Kind):
        kinds = [new]
    elif filecmp.cmp(real, new, shallow=False):
        return
    elif _ledger and real in _ledger.outputs:
        kinds = [_ledger.outputs[real].kind]
    else:
        kinds = [kind for kind in SELF_EVIDENT if kind.is_result(new)]
    is_needed = _inputs_at(real) or is_part_of_recording(real)
    if is_needed or not any(kind.is_result(real) for kind in kinds):
        _move_aside(path)


def claim_folder(folder: Path, role: str) -> None:
    """As `claim`, for a recording."""
    real = _real(folder)
    if not real.exists() or (real.is_dir() and not any(real.iterdir())):
        return
    for place, given in _ledger.inputs.items() if _ledger else ():
        if place.is_relative_to(real):
            raise InputError(
                f"{role}: {folder} holds an input ({given.role}, as {given.path});"
                " give the output another name"
            )
    if not is_recording(real):
        raise InputError(f"{role}: {folder} exists, and is not an empty folder or a recording")
    if Path.cwd().is_relative_to(real):
        raise InputError(f"{role}: {folder} holds a recording, and is the working folder")


def make_folder(folder: Path, role: str) -> None:
    """An empty one, for a recording. An earlier recording is moved aside."""
    claim_folder(folder, role)
    real = _real(folder)
    if real.exists() and any(real.iterdir()):
        _move_aside(folder)
    real.mkdir(parents=True, exist_ok=True)
