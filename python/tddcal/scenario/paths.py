# SPDX-License-Identifier: GPL-3.0-or-later
"""A world's own paths."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import excerpt
from ..files.arrays import SUFFIXES
from ..files.channel_files import read_channels
from ..files.link_paths import GivenChannels, LinkPaths, Pair, in_order
from ..files.naming import AXES, OUR_NAMES, Naming, read_array_names, read_axes
from ..files.path_tables import one_way, radio_name
from .values import Kind, list_of, means_none, number, optional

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
    return None if means_none(value) else radio_name(value)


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


Paths = tuple[PathRow, ...] | GivenChannels


def read_paths(value: Any, naming: Naming = OUR_NAMES) -> Paths:
    source = value if isinstance(value, str | Path) else "paths"
    if isinstance(value, GivenChannels) and naming not in (OUR_NAMES, value.naming):
        value = value.source
    if isinstance(value, str | Path):
        value = read_channels(Path(value), naming)
    if isinstance(value, GivenChannels):
        return value
    paths = list_of(Kind(_read_row, "path")).read(value)
    ends = [(path.tx, path.rx) for path in paths]
    if set(ends) == {(None, None)}:
        return tuple(paths)
    if any(None in pair for pair in ends):
        raise ValueError("either every path names its two radios, or none does")
    return tuple(paths[row] for row in sorted(chain(*one_way(source, ends).values())))


def _read_but_for_arrays(value: Any) -> Paths | Path:
    """The world reads those, once it knows their names."""
    is_arrays = isinstance(value, str | Path) and Path(value).suffix.lower() in SUFFIXES
    return Path(value) if is_arrays else read_paths(value)


PATHS = Kind(_read_but_for_arrays, "a table, or arrays", names_file=True)
ARRAY_NAMES = Kind(read_array_names, "list of OURS=THEIRS")
AXIS_NAMES = Kind(read_axes, f"list of {', '.join(AXES)}")


def names_radios(paths: Paths | None) -> bool:
    return isinstance(paths, GivenChannels) or bool(paths and paths[0].tx)


def named_links(paths: Paths | None) -> Mapping[Pair, list[PathRow] | LinkPaths]:
    """The paths of each link. A table that names no radios has none: it is every link's profile."""
    if isinstance(paths, GivenChannels):
        return paths.links
    found = defaultdict(list)
    for path in paths or ():
        if path.tx and path.rx:
            found[path.tx, path.rx].append(path)
    return {in_order(*ends): rows for ends, rows in found.items()}


def link_gains(paths: Paths | None) -> dict[Pair, float]:
    """The mean gain in power of each of `named_links`."""
    return {
        pair: own.mean_gain
        if isinstance(own, LinkPaths)
        else sum(10 ** (path.gain_db / 10) for path in own)
        for pair, own in named_links(paths).items()
    }
