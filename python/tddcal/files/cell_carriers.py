# SPDX-License-Identifier: GPL-3.0-or-later
"""The width and frequency of a base station's carrier, from its cell's settings."""

from collections.abc import Sequence
from typing import NamedTuple

from .settings import Lookup, Setting, whole_of

LARGEST_ARFCN = 3_279_165
_MOST_BLOCKS = 275
# TS 38.104, table 5.4.2.1-1: each range's first NR-ARFCN, its frequency, and its step, in Hz.
_RASTERS = ((2_016_667, 24_250_080e3, 60e3), (600_000, 3e9, 15e3), (0, 0.0, 5e3))


class Carrier(NamedTuple):
    """Each is None if the file does not say."""

    bandwidth_mhz: int | None = None  # srsRAN's measure
    blocks: int | None = None  # OpenAirInterface's: resource blocks of 12 subcarriers
    frequency_hz: float | None = None  # of its middle


def _frequency_hz(arfcn: int) -> float:
    first, first_hz, step_hz = next(each for each in _RASTERS if arfcn >= each[0])
    return first_hz + (arfcn - first) * step_hz


def _numbers(lookup: Lookup, cell: Sequence[Setting], **most: int) -> list[int | None]:
    names = {name.lower(): name for name in most}
    for part in (part for group in cell for part in group.parts):
        if (name := names.get(part.name.lower().replace("-", "_"), part.name)) != part.name:
            raise part.error(f"{name} is misspelt")
    found = {name: lookup.value(cell, name) for name in most}
    return [whole_of(each, most[name]) if each else None for name, each in found.items()]


def srsran_carrier(lookup: Lookup, cell: Sequence[Setting]) -> Carrier:
    bandwidth_mhz, arfcn = _numbers(lookup, cell, channel_bandwidth_MHz=400, dl_arfcn=LARGEST_ARFCN)
    return Carrier(bandwidth_mhz, None, _frequency_hz(arfcn) if arfcn else None)


def oai_carrier(lookup: Lookup, cell: Setting, spacing_khz: int) -> Carrier:
    """Point A is the lowest subcarrier of block 0, and the carrier starts some blocks above it."""
    blocks, uplink_blocks, point_a, offset, numerology = _numbers(
        lookup,
        [cell],
        dl_carrierBandwidth=_MOST_BLOCKS,
        ul_carrierBandwidth=_MOST_BLOCKS,
        dl_absoluteFrequencyPointA=LARGEST_ARFCN,
        dl_offstToCarrier=2199,
        dl_subcarrierSpacing=3,
    )
    if numerology is not None and 15 << numerology != spacing_khz:
        raise cell.error("dl_subcarrierSpacing differs from referenceSubcarrierSpacing")
    if blocks and uplink_blocks not in (None, blocks):
        raise cell.error("ul_carrierBandwidth differs from dl_carrierBandwidth")
    if not (point_a and blocks):
        return Carrier(None, blocks)
    above_hz = ((offset or 0) + blocks / 2) * 12e3 * spacing_khz
    return Carrier(None, blocks, _frequency_hz(point_a) + above_hz)
