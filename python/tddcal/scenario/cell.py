# SPDX-License-Identifier: GPL-3.0-or-later
"""The scenario fields that a base station's configuration gives."""

from pathlib import Path
from typing import Any

from ..errors import InputError, warn
from ..files.base_stations import Cell, read_cell
from ..files.tdd_patterns import pattern_of
from .numerology import BLOCKS, SPACINGS_KHZ

_SRSRAN_SPACING_KHZ = 15  # its default for common_scs


def _bandwidth_mhz(path: Path, cell: Cell, spacing_khz: int) -> int | None:
    widths, (bandwidth_mhz, blocks, _) = BLOCKS[spacing_khz], cell.carrier
    if blocks is not None:
        if blocks not in widths.values():
            raise InputError(
                f"{path}: {blocks} resource blocks are none of NR's bandwidths at"
                f" {spacing_khz} kHz, which have {', '.join(map(str, widths.values()))}"
            )
        return next(mhz for mhz, count in widths.items() if count == blocks)
    if bandwidth_mhz not in (None, *widths):
        raise InputError(f"{path}: {bandwidth_mhz} MHz is not offered at {spacing_khz} kHz")
    return bandwidth_mhz


def cell_fields(path: Path) -> dict[str, Any]:
    """Never `frequency_hz`: only the user may let real radios send."""
    cell = read_cell(path)
    if cell.doubt:
        raise InputError(cell.doubt)
    spacing_khz = cell.spacing_khz or _SRSRAN_SPACING_KHZ
    if cell.spacing_khz is None:
        warn(f"{path}: has no common_scs, so srsRAN's default of {spacing_khz} kHz holds")
    if spacing_khz not in SPACINGS_KHZ:
        raise InputError(f"{path}: its cell has {spacing_khz} kHz; only 15 and 30 are offered")
    fields = {
        "tdd": f"{pattern_of(path, cell)} at {spacing_khz} kHz",
        "spacing_khz": spacing_khz,
        "bandwidth_mhz": _bandwidth_mhz(path, cell, spacing_khz),
        "carrier_hz": cell.carrier.frequency_hz,
    }
    if missing := [name for name, value in fields.items() if value is None]:
        warn(f"{path}: does not give {' or '.join(missing)}, so the scenario's own is kept")
    if cell.antennas:
        warn(f"{path}: {', '.join(cell.antennas)}: not used; set aps and antennas for your network")
    return {name: value for name, value in fields.items() if value is not None}
