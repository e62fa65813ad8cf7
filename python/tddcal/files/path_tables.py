# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of a user's own propagation paths, measured or ray-traced."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..errors import InputError, excerpt, warn
from .link_paths import Pair, in_order
from .tables import Table
from .text import plain_number

_SECONDS = {"delay_s": 1, "delay_ms": 1e-3, "delay_us": 1e-6, "delay_ns": 1e-9}
_RADIANS = {"phase_rad": 1, "phase_deg": np.pi / 180}
_DECIBELS = ("gain_db", "power_db", "magnitude_db")
_REAL = ("re", "real", "gain_re", "gain_real", "a_re", "a_real", "h_re", "h_real")
_IMAGINARY = ("im", "imag", "gain_im", "gain_imag", "a_im", "a_imag", "h_im", "h_imag")
_INDEXED = ("", "_id", "_idx", "_index", "_name")
ENDS = tuple(
    tuple(name + ending for name in names for ending in _INDEXED)
    for names in (("tx", "transmitter", "ap"), ("rx", "receiver", "ue"))
)
GAIN_COLUMNS = (_DECIBELS, tuple(_RADIANS), _REAL, _IMAGINARY)
REQUIRED_COLUMNS = (tuple(_SECONDS),)
# A table may name a radio in several columns; the first of these spellings is used.
OPTIONAL_COLUMNS = (*((name,) for end in ENDS for name in end), *GAIN_COLUMNS, ("doppler_hz",))

_RADIO = re.compile(r"(ap|ue)?[ _-]?(\d{1,4})(\.0*)?", re.ASCII)
_WITH_UNITS = {"phase": tuple(_RADIANS), "doppler": ("doppler_hz",)}
_LIKE_AN_END = re.compile(r"(tx|rx|ap|ue|bs|user|link|source|src|target|dst|from|to)(_|$)")
_MINUS_INFINITY = re.compile("[-\u2212](inf|infinity|∞)", re.IGNORECASE)
_WEAKEST_DB = -300
_PADDING_DB = -200  # or less, with no delay, is how tracers fill a link up to the longest


def radio_name(value: Any, kind: str = "ap") -> str:
    """As `ap0` or `ue1`. A bare number is of the given kind."""
    if not (found := _RADIO.fullmatch(str(value).strip().lower())):
        raise ValueError(f"{excerpt(value)} is no radio; write ap0 or ue0, counting from 0")
    return f"{found[1] or kind}{int(found[2])}"


def one_way(source: object, ends: Iterable[Pair]) -> dict[Pair, list[int]]:
    """The rows of each link, from each row's two radios. The air makes a link reciprocal."""
    rows = defaultdict(list)
    for row, pair in enumerate(ends):
        rows[pair].append(row)
    for tx, rx in rows:
        if tx == rx or "ap" not in tx + rx:
            raise ValueError(f"{tx} to {rx} is no link; each joins an AP and another radio")
    if twice := [pair for pair in rows if pair != in_order(*pair) and pair[::-1] in rows]:
        warn(
            f"{source}: {len(twice)} of its links are listed both ways. A link is reciprocal, so"
            f" only one way is used: {twice[0][1]} to {twice[0][0]}, and so on"
        )
    for pair in twice:
        del rows[pair]
    return {in_order(*pair): own for pair, own in rows.items()}


def _ends(table: Table) -> list[Pair] | None:
    tx, rx = (table.column_of(spellings) for spellings in ENDS)
    if not (tx and rx):
        if named := [name for name in (tx, rx, *filter(_LIKE_AN_END.match, table.others)) if name]:
            raise InputError(
                f"{table.path}: has {' and '.join(named)}, but needs both the columns tx and rx"
                " to tell its links apart, or no such column"
            )
        return None

    def names(column: str, kind: str) -> list[str]:
        known = {}
        for cell in dict.fromkeys(table.cells[column]):
            try:
                known[cell] = radio_name(cell, kind)
            except ValueError as error:
                raise table.error(table.cells[column].index(cell), f"{column}: {error}") from None
        return [known[cell] for cell in table.cells[column]]

    senders = names(tx, "ap")
    receivers = names(rx, "ue" if rx.startswith("ue") else "ap")
    is_bare = all(plain_number(cell, False) for cell in {*table.cells[tx], *table.cells[rx]})
    if is_bare and any(map(str.__eq__, senders, receivers)):  # so each column has its own count
        warn(f"{table.path}: {tx} is taken to count APs, and {rx} UEs; or else write ap0 and ue0")
        receivers = names(rx, "ue")
    return list(zip(senders, receivers, strict=True))


def link_rows(table: Table) -> dict[Pair, list[int]]:
    try:
        return one_way(table.path, _ends(table) or ())
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{table.path}: {error}") from None


def _gains(table: Table) -> tuple[np.ndarray, np.ndarray | None]:
    """In dB, with NaN for an empty cell; and the phases, if the table has them."""
    for name in table.others:
        if (wanted := _WITH_UNITS.get(name.partition("_")[0])) and not table.column_of(wanted):
            raise InputError(
                f"{table.path}: which unit is {name} in? Name it {' or '.join(wanted)}"
            )
    decibels, phase, real, imaginary = map(table.column_of, GAIN_COLUMNS)
    phases = table.in_units(_RADIANS, missing=True)
    if real and imaginary and not (decibels and phase):
        gains = table.numbers(real, missing=True) + 1j * table.numbers(imaginary, missing=True)
        with np.errstate(divide="ignore"):
            gains_db, phases = 20 * np.log10(np.abs(gains)), np.angle(gains)
    elif not decibels or bool(real) != bool(imaginary):
        raise InputError(f"{table.path}: needs either the column gain_db, or both re and im")
    if decibels:
        cells = table.cells[decibels]
        silent = np.array([bool(_MINUS_INFINITY.fullmatch(cell)) for cell in cells])
        gains_db = np.full(len(cells), -np.inf)
        gains_db[~silent] = table.select(~silent).numbers(decibels, missing=True)
    return gains_db, phases


def _check_whole(table: Table, used: np.ndarray, **columns: np.ndarray | None) -> None:
    for name, values in columns.items():
        for row in () if values is None else np.flatnonzero(used & np.isnan(values))[:1]:
            raise table.error(row, f"the {name} is missing")


def complex_gains(table: Table) -> np.ndarray:
    gains_db, phases = _gains(table)
    if phases is None:
        raise InputError(f"{table.path}: a response needs its phase_rad or phase_deg")
    _check_whole(table, np.ones(len(phases), bool), gain=gains_db, phase=phases)
    return np.asarray(10 ** (np.minimum(gains_db, -_WEAKEST_DB) / 20) * np.exp(1j * phases))


def read_paths(table: Table) -> list[list[Any]]:
    """Rows of [tx, rx, delay_s, gain_db, phase_rad, doppler_hz], with None for a missing column."""
    (gains_db, phases), ends = _gains(table), _ends(table)
    delays_s, dopplers_hz = (table.in_units(each, True) for each in (_SECONDS, {"doppler_hz": 1}))
    assert delays_s is not None
    used = ~(gains_db < _WEAKEST_DB) & ((delays_s >= 0) | (gains_db > _PADDING_DB))
    if not used.any():
        raise InputError(f"{table.path}: has no path with any gain")
    _check_whole(table, used, delay=delays_s, gain=gains_db, phase=phases, Doppler=dopplers_hz)
    spare = [
        name for end in ENDS for name in table.cells if name in end and name != table.column_of(end)
    ]
    table.warn_of_others(*spare)
    missing = [None] * len(used)
    columns = [
        *(zip(*ends, strict=True) if ends else (missing, missing)),
        *(
            missing if each is None else each.tolist()
            for each in (delays_s, gains_db, phases, dopplers_hz)
        ),
    ]
    return [row for *row, is_used in zip(*columns, used, strict=True) if is_used]
