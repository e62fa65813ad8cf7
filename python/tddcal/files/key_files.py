# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that hold the links' X25519 keys. No message quotes what is in one."""

import os
import re
import tempfile
from dataclasses import dataclass, field
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Any

from ..errors import InputError
from .guard import check_writable, make_room
from .output import naming
from .yaml_text import read_fields

KEY_BYTES = 32
MOST_UES = 10**6  # as many as _NUMBER can name
_UE_FORMAT, _CELL_FORMAT = "tddcal-ue-key 1", "tddcal-cell-key 1"
_NUMBER = r"0|[1-9]\d{0,5}"

Network = IPv4Network | IPv6Network


@dataclass(frozen=True)
class UeKey:
    ue: int
    secret: bytes = field(repr=False)
    cell_public: bytes


@dataclass
class Enrolment:
    """What a cell knows of one UE's number."""

    public: bytes | None = None
    addresses: tuple[Network, ...] = ()  # pinned to that key
    revoked: tuple[bytes, ...] = ()


@dataclass
class CellKey:
    secret: bytes = field(repr=False)
    ues: dict[int, Enrolment] = field(default_factory=dict)


class _Fields:
    def __init__(self, path: Path, wanted: str, name: str) -> None:
        self._path, self.left = path, read_fields(path)
        found = self.left.pop("format", (None, 0))[0]
        if found != wanted:
            is_newer = str(found).startswith(wanted.split()[0])
            cause = "is of another release's format" if is_newer else f"is not {name}"
            raise InputError(f"{path}: {cause}; `tddcal keys add` writes those")

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._path}, line {line}: {cause}")

    def take(self, name: str) -> tuple[Any, int]:
        if name not in self.left:
            raise InputError(f"{self._path}: has no {name}; the file is cut short")
        return self.left.pop(name)

    def key(self, value: Any, line: int) -> bytes:
        if not (isinstance(value, str) and re.fullmatch(f"[0-9a-fA-F]{{{2 * KEY_BYTES}}}", value)):
            raise self.error(line, f"a key has {2 * KEY_BYTES} hexadecimal digits")
        return bytes.fromhex(value)

    def network(self, value: Any, line: int) -> Network:
        try:
            return ip_network(str(value))
        except ValueError:
            raise self.error(line, "not an IP address or a subnet") from None

    def check_all_taken(self) -> None:
        for _, line in self.left.values():
            raise self.error(line, "not a field of a key file")


def read_ue_key(path: Path) -> UeKey:
    fields = _Fields(path, _UE_FORMAT, "a UE's key")
    number, line = fields.take("ue")
    if not re.fullmatch(_NUMBER, str(number), re.ASCII):
        raise fields.error(line, "not a UE's number")
    key = UeKey(int(number), *(fields.key(*fields.take(x)) for x in ("secret", "cell_public")))
    fields.check_all_taken()
    return key


def read_cell_key(path: Path) -> CellKey:
    fields = _Fields(path, _CELL_FORMAT, "a cell's key")
    cell = CellKey(fields.key(*fields.take("secret")))
    for name in list(fields.left):
        if not (match := re.fullmatch(f"ue({_NUMBER})_(public|addresses|revoked)", name, re.ASCII)):
            continue
        ue, (value, line) = cell.ues.setdefault(int(match[1]), Enrolment()), fields.take(name)
        values = value if isinstance(value, list) else [value]
        if match[2] == "public":
            ue.public = fields.key(value, line)
        elif match[2] == "addresses":
            ue.addresses = tuple(fields.network(each, line) for each in values)
        else:
            ue.revoked = tuple(fields.key(each, line) for each in values)
    fields.check_all_taken()
    return cell


def _write_secret(path: Path, fields: dict[str, object], keeps_old: bool) -> None:
    """Whole or not at all, and at no moment readable by others."""
    check_writable(path)
    real = path.resolve()
    with naming(path), tempfile.TemporaryDirectory(dir=real.parent, prefix=".") as private:
        partial = Path(private, real.name)
        partial.touch(0o600)
        with partial.open("w") as file:
            file.writelines(f"{name}: {value}\n" for name, value in fields.items() if value)
            file.flush()
            os.fsync(file.fileno())
        if keeps_old:
            make_room(path, partial)
        partial.replace(real)


def write_ue_key(path: Path, key: UeKey) -> None:
    """A file that is there is moved aside."""
    keys = {"secret": key.secret.hex(), "cell_public": key.cell_public.hex()}
    _write_secret(path, {"format": _UE_FORMAT, "ue": str(key.ue), **keys}, keeps_old=True)


def write_cell_key(path: Path, cell: CellKey) -> None:
    fields: dict[str, object] = {"format": _CELL_FORMAT, "secret": cell.secret.hex()}
    for number, ue in sorted(cell.ues.items()):
        fields[f"ue{number}_public"] = ue.public and ue.public.hex()
        fields[f"ue{number}_addresses"] = [str(each) for each in ue.addresses]
        fields[f"ue{number}_revoked"] = [each.hex() for each in ue.revoked]
    _write_secret(path, fields, keeps_old=False)
