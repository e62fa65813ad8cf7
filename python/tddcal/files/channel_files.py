# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own channels, from any kind of file that holds them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from . import arrays, path_tables, responses
from .array_formats import as_text
from .csi_file import NAMES, CsiFile
from .link_paths import GivenChannels
from .naming import OUR_NAMES, Naming
from .ray_traces import TRACE_NAMES, read_ray_trace
from .tables import NoHeader, Table, choose_columns, read_table

SUFFIXES = (*arrays.SUFFIXES, ".npy", ".csv", ".tsv")
LIMIT_ROWS = 1_000_000  # each is kept as Python numbers, and drawn on its own


def _as_table(file: arrays.Arrays) -> Table:
    """A table of paths, with an array for each column."""
    columns = (*path_tables.REQUIRED_COLUMNS, *path_tables.OPTIONAL_COLUMNS)
    names = choose_columns(str(file.path), list(file.named), columns)
    count = file.named[next(iter(names))].size
    if not 0 < count <= LIMIT_ROWS:
        raise file.error(f"has {count:,} paths; it needs from 1 to the limit of {LIMIT_ROWS:,}")
    cells = {}
    for name in names:
        values = file.named[name].whole()
        if values.size != count or max(values.shape, default=1) != count:
            raise file.error(f"{name} has the shape {values.shape}, for {count} paths")
        cells[name] = [as_text(each).strip() for each in values.ravel()]
    others = [name for name in file.named if name not in names]
    return Table(file.path, list(range(1, count + 1)), cells, False, others=others)


def _from_arrays(file: arrays.Arrays) -> GivenChannels | list[list[Any]]:
    if file.named.keys() & set(path_tables.REQUIRED_COLUMNS[0]) and not file.told:
        return path_tables.read_paths(_as_table(file))
    name = file.find((*TRACE_NAMES, *NAMES) if file.told & {"a", "csi"} else TRACE_NAMES)
    if name in TRACE_NAMES:
        return read_ray_trace(file, name)
    if file.find(NAMES):
        return responses.read_responses(CsiFile(file))
    raise file.error(
        f"has {file.listed()}; it needs a and tau from a ray tracer, or csi and frequencies_hz, or"
        " delay_s and gain_db. A world's paths_arrays can give others these names"
    )


def read_channels(path: Path, naming: Naming = OUR_NAMES) -> GivenChannels | list[list[Any]]:
    """A table of paths becomes rows, as `read_paths` gives them."""
    if path.suffix.lower() in arrays.SUFFIXES:
        with arrays.open_arrays(path, naming) as file:
            found = _from_arrays(file)
        return replace(found, naming=naming) if isinstance(found, GivenChannels) else found
    if path.suffix.lower() == ".npy":
        raise InputError(
            f"{path}: one array is too few; save csi and frequencies_hz by numpy.savez"
        )
    for kind, read in (
        (path_tables, path_tables.read_paths),
        (responses, responses.read_response_table),
    ):
        try:
            table = read_table(path, kind.REQUIRED_COLUMNS, kind.OPTIONAL_COLUMNS, None, LIMIT_ROWS)
        except NoHeader:
            continue
        return read(table)
    raise InputError(
        f"{path}: found no header with delay_s, delay_us or delay_ns, for paths;"
        " or with tx, rx and frequency_hz, for responses"
    )
