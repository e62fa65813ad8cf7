# SPDX-License-Identifier: GPL-3.0-or-later
"""The kinds of value that a field can have. Each reads Python values and their text alike."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import excerpt, suggestion
from ..files.text import plain_number


@dataclass(frozen=True)
class Kind:
    """`read` raises ValueError with the cause; `text` describes the values for the manual."""

    read: Callable[[Any], Any]
    text: str
    names_file: bool = False


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _real(value: Any) -> Any:
    if isinstance(value, str):
        if re.search(r"[1-9],\d{3}$|\d0,\d{3}$", value):
            raise ValueError(f"{excerpt(value)} is ambiguous; write it without the comma")
        text = plain_number(value.replace("_", ""), decimal_comma=True)
        if text is not None and len(text) < 100:
            return int(text) if text.lstrip("+-").isdigit() else float(text)
    elif isinstance(value, Real) and not isinstance(value, bool):
        return value
    raise ValueError(f"{excerpt(value)} is not a number")


def number(low: float, high: float) -> Kind:
    def read(value: Any) -> float:
        value = _real(value)
        if not low <= value <= high:
            raise ValueError(f"{excerpt(value)} is not between {low:g} and {high:g}")
        return float(value)

    return Kind(read, f"{low:g} to {high:g}")


def whole(low: int, high: int) -> Kind:
    def read(value: Any) -> int:
        value = _real(value)
        if not low <= value <= high or value != math.floor(value):
            raise ValueError(f"{excerpt(value)} is not a whole number from {low} to {high}")
        return int(value)

    return Kind(read, f"{low} to {high:g}")


def choice(*options: str) -> Kind:
    def read(value: Any) -> str:
        word = value.strip().lower() if isinstance(value, str) else None
        if word not in options:
            hint = suggestion(str(value), options)
            raise ValueError(f"{excerpt(value)} is not one of {', '.join(options)}{hint}")
        return str(word)

    return Kind(read, ", ".join(options))


def _read_flag(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "yes", "on", "false", "no", "off"):
        raise ValueError(f"{excerpt(value)} is neither true nor false")
    return word in ("true", "yes", "on")


def _read_text(value: Any) -> str:
    unjoined = re.sub("[\u200c\u200d]", "", str(value))  # some scripts are spelled with these
    if not isinstance(value, str | Path) or not unjoined.isprintable():
        raise ValueError(f"{excerpt(value)} is not one line of text")
    return str(value)


FLAG = Kind(_read_flag, "true, false")
TEXT = Kind(_read_text, "text")
FILE = Kind(_read_text, "file", names_file=True)


def means_none(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value.lower() in ("", "~", "null", "none"))


def optional(kind: Kind) -> Kind:
    return Kind(
        lambda value: None if means_none(value) else kind.read(value), kind.text, kind.names_file
    )


def list_of(kind: Kind, length: int | None = None) -> Kind:
    def read(value: Any) -> tuple[Any, ...]:
        if not _is_list(value) or len(value) == 0 or length not in (None, len(value)):
            raise ValueError(f"{excerpt(value)} is not a list of {length or 'some'} values")
        return tuple(kind.read(item) for item in value)

    return Kind(read, f"list of {kind.text}")


def one_or_list(kind: Kind, by: str) -> Kind:
    each = list_of(kind)
    return Kind(
        lambda value: (each if _is_list(value) else kind).read(value),
        f"{kind.text}; or a list, by {by}",
    )


def per_ap(kind: Kind) -> Kind:
    """One value for all APs, or a list with one for each."""
    return one_or_list(kind, "AP")


def rows(row: Kind, text: str, read_file: Callable[[Path], Any] | None = None) -> Kind:
    """A list of rows, or the table file that holds them."""

    def read(value: Any) -> tuple[Any, ...]:
        if read_file and isinstance(value, str | Path):
            value = read_file(Path(value))
        return list_of(row).read(value)

    return Kind(read, text, names_file=read_file is not None)
