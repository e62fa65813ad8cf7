# SPDX-License-Identifier: GPL-3.0-or-later
"""UTF-8 text, and numbers in the spellings that editors and spreadsheets produce."""

import io
import os
import re
from decimal import Decimal
from pathlib import Path

import numpy as np

from ..errors import InputError
from .guard import note_input

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
ISO_STAMP = re.compile(
    r"(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d:\d\d)(?:[.,](\d+))? ?(?:([Zz]|UTC)|([+-]\d\d):?(\d\d)?)?",
    re.ASCII,
)


def _check_size(path: Path, size: int, limit_mib: int) -> None:
    if size > limit_mib * 2**20:
        raise InputError(f"{path}: larger than the limit of {limit_mib} MiB")


def read_text(path: Path, limit_mib: int) -> str:
    """The file's text, with plain newlines."""
    note_input(path)
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            data = file.read(limit_mib * 2**20 + 1) if size <= limit_mib * 2**20 else b""
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}") from None
    _check_size(path, size, limit_mib)
    return decode_text(path, data, limit_mib)


def decode_text(path: Path, data: bytes, limit_mib: int) -> str:
    """As `read_text`, for bytes that are already at hand."""
    _check_size(path, len(data), limit_mib)
    refusal = InputError(f"{path}: not UTF-8 text; save the file as UTF-8")
    if b"\0" in data:  # which UTF-8 allows, but no text has
        raise refusal
    try:
        return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8-sig").read()
    except UnicodeDecodeError:
        raise refusal from None


def plain_number(text: str, decimal_comma: bool) -> str | None:
    """A number in the form that `float` and `Decimal` read; None if the text is no number."""
    text = text.strip().replace("\u2212", "-")
    if "D" in text or "d" in text:  # Fortran's exponent
        text = text.lower().replace("d", "e")
    if decimal_comma:
        text = text.replace(",", ".")
    return text if _NUMBER.fullmatch(text) else None


def iso_seconds(text: str) -> Decimal | None:
    """An ISO time stamp as seconds since 1970, with all its digits; None if it is no such stamp."""
    if not (match := ISO_STAMP.fullmatch(text)):
        return None
    day, clock, fraction, _, hours, minutes = match.groups()
    try:
        seconds = int(np.datetime64(f"{day}T{clock}", "s").astype(np.int64))
    except ValueError:
        return None
    if hours:
        seconds -= int(hours) * 3600 + int(hours[0] + (minutes or "0")) * 60
    return seconds + Decimal(f"0.{fraction or 0}")
