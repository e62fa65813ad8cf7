# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user tells the locator."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..files.naming import OUR_NAMES, Naming
from ..scenario.positions import REFERENCE, separated
from ..scenario.values import Kind, list_of, number, optional

_METRES = number(-1e8, 1e8)


class Known(NamedTuple):
    reference: int | None = None  # a UE
    reference_m: np.ndarray | None = None  # where it stands at first
    reference_s: float = -np.inf  # from when
    survey: Path | None = None
    height_m: float | None = None
    area_m: tuple[float, ...] | None = None
    naming: Naming = OUR_NAMES  # of the survey's arrays


class Layout(NamedTuple):
    """Of the channel data."""

    ues: int
    aps: int
    antennas: int
    frequencies_hz: np.ndarray
    antennas_m: np.ndarray | None  # (APs, antennas, 3)


def _read_area(value: Any) -> tuple[float, ...]:
    area = list_of(_METRES, 4).read(separated(value))
    if area[0] >= area[2] or area[1] >= area[3]:
        raise ValueError("give the lowest x and y, and then the highest")
    return tuple(area)


def _read(name: str, kind: Kind, value: Any) -> Any:
    try:
        return optional(kind).read(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def read_known(
    reference: Any,
    survey: str | Path | None,
    height_m: Any,
    area_m: Any,
    naming: Naming = OUR_NAMES,
) -> Known:
    """From Python's values or from their texts."""
    ue, *place = _read("reference", REFERENCE, reference) or [None]
    if ue is None and not survey:
        raise InputError("locating needs a reference, which is a UE at a known place, or a survey")
    if survey and height_m is not None:
        raise InputError("height: a survey has its own heights")
    return Known(
        reference=ue,
        reference_m=np.array(place) if place else None,
        survey=Path(survey) if survey else None,
        height_m=_read("height", _METRES, height_m),
        area_m=_read("area", Kind(_read_area, ""), area_m),
        naming=naming,
    )
