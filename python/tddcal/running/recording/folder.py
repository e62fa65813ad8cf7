# SPDX-License-Identifier: GPL-3.0-or-later
"""The files of a folder or of a SigMF archive, mapped and not loaded."""

import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from ...errors import InputError
from ...files.guard import note_input
from ...files.output import naming
from ...files.text import decode_text

_ARCHIVE = re.compile(r"\.sigmf(\.(gz|xz|zip))?$", re.IGNORECASE)
_ROLE = "the recording"
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError)


def is_archive(path: Path) -> bool:
    return bool(_ARCHIVE.search(path.name)) and path.is_file()


def _mapped(file: IO[bytes]) -> np.ndarray:
    return np.memmap(file, np.uint8, "r") if file.seek(0, 2) else np.empty(0, np.uint8)


def _unpacked(archive: Path, member: IO[bytes] | None, size: int) -> np.ndarray:
    if member is None or size > shutil.disk_usage(tempfile.gettempdir()).free // 2:
        raise InputError(f"{archive}: too large to unpack in {tempfile.gettempdir()}; set TMPDIR")
    with naming(Path(tempfile.gettempdir())), member, tempfile.TemporaryFile() as file:
        shutil.copyfileobj(member, file)
        return _mapped(file)


def _members(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    """A plain tar file is read in place; the rest go to temporary files that have no name."""
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as bundle:
            for info in (each for each in bundle.infolist() if not each.is_dir()):
                yield info.filename, _unpacked(path, bundle.open(info), info.file_size)
        return
    with path.open("rb") as file, tarfile.open(fileobj=file) as tar:
        members = [member for member in tar if member.isfile()]
        whole = _mapped(file) if tar.fileobj is file else None
        for member in members:
            if whole is None or member.issparse():
                yield member.name, _unpacked(path, tar.extractfile(member), member.size)
            else:
                yield member.name, whole[member.offset_data : member.offset_data + member.size]


class Folder:
    """A member of an archive goes by the path ARCHIVE/MEMBER."""

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise InputError(f"{path}: no such folder or file")
        self.path = path
        self._members: dict[Path, np.ndarray] = {}
        paths = list(path.iterdir()) if path.is_dir() else [path]
        paths = [each for each in paths if each.is_file() and not each.name.startswith(".")]
        if not any(each.suffix == ".sigmf-meta" for each in paths):
            for archive in filter(is_archive, paths):
                self._open(archive)
        paths += [each for each in self._members if not each.name.startswith(".")]
        # In the order of their names, with ap10 after ap9.
        self.files = sorted(
            paths, key=lambda each: re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(each))
        )

    def _open(self, archive: Path) -> None:
        note_input(archive, _ROLE)
        try:
            self._members |= {archive / name.lstrip("/"): data for name, data in _members(archive)}
        except _DAMAGE:
            raise InputError(f"{archive}: not a SigMF archive, or cut short") from None

    def find(self, name: str) -> Path | None:
        return next((path for path in self.files if path.name == name), None)

    def has(self, path: Path) -> bool:
        return path in self._members or path.is_file()

    def bytes(self, path: Path) -> np.ndarray:
        if path in self._members:
            return self._members[path]
        if not path.is_file():
            raise InputError(f"{path}: no such file")
        note_input(path, _ROLE)
        with path.open("rb") as file:
            return _mapped(file)

    def text(self, path: Path, limit_mib: int) -> str:
        return decode_text(path, self.bytes(path)[: limit_mib * 2**20 + 1].tobytes(), limit_mib)
