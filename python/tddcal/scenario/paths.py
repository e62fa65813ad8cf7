# SPDX-License-Identifier: GPL-3.0-or-later
"""A world's own table of paths."""

import re
from typing import Any, NamedTuple

from ..errors import excerpt
from ..files.path_tables import read_paths
from .values import Kind, means_none, number, optional, rows

_NUMBERS = {
    "delay_s": number(0, 1),
    "gain_db": number(-300, 100),
    "phase_rad": optional(number(-1e6, 1e6)),
    "doppler_hz": optional(number(-1e6, 1e6)),
}


class PathRow(NamedTuple):
    """One path. Without radios it is on every link; without a phase it fades."""

    tx: str | None  # as "ap0" or "ue1"
    rx: str | None
    delay_s: float
    gain_db: float
    phase_rad: float | None
    doppler_hz: float | None


def _radio(value: Any) -> str | None:
    if means_none(value):
        return None
    found = re.fullmatch(r"(ap|ue)?[ _-]?(\d{1,4})(\.0*)?", str(value).strip().lower())
    if not found:
        raise ValueError(f"{excerpt(value)} is no radio; write ap0 or ue0, counting from 0")
    return f"{found[1] or 'ap'}{int(found[2])}"


def _read_row(value: Any) -> PathRow:
    if not isinstance(value, list | tuple) or len(value) != len(PathRow._fields):
        raise ValueError(f"{excerpt(value)} is not [{', '.join(PathRow._fields)}]")
    numbers = []
    for (name, kind), each in zip(_NUMBERS.items(), value[2:], strict=True):
        try:
            numbers.append(kind.read(each))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    return PathRow(_radio(value[0]), _radio(value[1]), *numbers)


_ROWS = rows(Kind(_read_row, "path"), "a table", read_paths)


def _read_paths(value: Any) -> tuple[PathRow, ...]:
    paths = _ROWS.read(value)
    links = {(path.tx, path.rx) for path in paths}
    if links == {(None, None)}:
        return paths
    for tx, rx in sorted(links, key=str):
        if tx is None or rx is None:
            raise ValueError("either every path names its two radios, or none does")
        if tx == rx or "ap" not in tx + rx:
            raise ValueError(f"{tx} to {rx} is no link; each joins an AP and another radio")
        if (rx, tx) in links:
            raise ValueError(
                f"{tx} and {rx} are listed both ways; a link is reciprocal, so keep one"
            )
    return paths


PATHS = Kind(_read_paths, "a table", names_file=True)
