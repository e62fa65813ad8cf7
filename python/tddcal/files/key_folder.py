# SPDX-License-Identifier: GPL-3.0-or-later
"""A cell's folder of keys, and the enrolment of its UEs."""

import fcntl
import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from .. import _native
from ..errors import InputError
from .key_files import (
    KEY_BYTES,
    CellKey,
    Enrolment,
    Network,
    UeKey,
    read_cell_key,
    write_cell_key,
    write_ue_key,
)


def default_folder() -> Path:
    """By the XDG Base Directory Specification, which ignores a relative path."""
    home = Path(os.environ.get("XDG_CONFIG_HOME", ""))
    return (home if home.is_absolute() else Path.home() / ".config") / "tddcal"


def cell_file(folder: Path) -> Path:
    return folder / "cell.key"


def ue_file(folder: Path, ue: int) -> Path:
    return folder / f"ue{ue}.key"


def new_secret() -> bytes:
    return secrets.token_bytes(KEY_BYTES)


def read_cell(folder: Path) -> CellKey:
    if not os.path.lexists(cell_file(folder)):
        raise InputError(f"{folder}: holds no cell.key; `tddcal keys add` makes it")
    return read_cell_key(cell_file(folder))


@contextmanager
def _changing(folder: Path) -> Iterator[CellKey]:
    """One process at a time. A cell that is not there is made."""
    folder.mkdir(0o700, parents=True, exist_ok=True)
    lock = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX)
        path = cell_file(folder)
        cell = read_cell_key(path) if os.path.lexists(path) else CellKey(new_secret())
        yield cell
        write_cell_key(path, cell)
    finally:
        os.close(lock)


def _enrol(folder: Path, cell: CellKey, ue: int) -> None:
    key = UeKey(ue, new_secret(), _native.public_key(cell.secret))
    write_ue_key(ue_file(folder, ue), key)
    cell.ues.setdefault(ue, Enrolment()).public = _native.public_key(key.secret)


def _enrolled(cell: CellKey, ue: int) -> Enrolment:
    if ue not in cell.ues or not cell.ues[ue].public:
        raise InputError(f"UE {ue} is not enrolled; see `tddcal keys list`")
    return cell.ues[ue]


def _pin(cell: CellKey, ue: int, addresses: Sequence[Network]) -> None:
    for number, other in cell.ues.items():
        for taken in other.addresses if number != ue else ():
            for wanted in addresses:
                if wanted.version == taken.version and wanted.overlaps(taken):
                    raise InputError(f"{wanted} overlaps {taken}, which is pinned to UE {number}")
    cell.ues.setdefault(ue, Enrolment()).addresses = tuple(addresses)


def enrol_new_ues(folder: Path, ues: int) -> None:
    """Those below a number that have never had a key. One that was revoked stays so."""
    if os.path.lexists(cell_file(folder)) and read_cell(folder).ues.keys() >= set(range(ues)):
        return
    with _changing(folder) as cell:
        for ue in sorted(set(range(ues)) - cell.ues.keys()):
            _enrol(folder, cell, ue)


def add_ue(folder: Path, ue: int, addresses: Sequence[Network] = ()) -> None:
    with _changing(folder) as cell:
        if ue in cell.ues and cell.ues[ue].public:
            raise InputError(
                f"UE {ue} is enrolled already, with {ue_file(folder, ue)}; for a new key, first"
                f" run `tddcal keys revoke {ue}`"
            )
        _pin(cell, ue, addresses)
        _enrol(folder, cell, ue)


def pin_addresses(folder: Path, ue: int, addresses: Sequence[Network]) -> None:
    """In place of those that it had."""
    read_cell(folder)
    with _changing(folder) as cell:
        _enrolled(cell, ue)
        _pin(cell, ue, addresses)


def revoke_ue(folder: Path, ue: int) -> None:
    read_cell(folder)
    with _changing(folder) as cell:
        old = _enrolled(cell, ue)
        assert old.public
        cell.ues[ue] = Enrolment(revoked=(*old.revoked, old.public))
