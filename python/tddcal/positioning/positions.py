# SPDX-License-Identifier: GPL-3.0-or-later
"""The positions in a channel file, for Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..files.csi_file import open_csi
from ..files.naming import Naming
from .known import read_known


@dataclass(frozen=True)
class Positions:
    """Where the UEs were. Places and errors are NaN where a UE was not heard.

    Attributes:
        times_s: Of the file's periods.
        places_m: (periods, UEs, 3): x, y and z.
        errors_m: (periods, UEs): the true place is this near, at least nine times in ten.
            Where that is infinite, the place is only a guess.
    """

    times_s: np.ndarray
    places_m: np.ndarray
    errors_m: np.ndarray


def locate(
    path: str | Path,
    reference: int | Sequence[float] | None = None,
    *,
    survey: str | Path | None = None,
    height_m: float | None = None,
    area_m: Sequence[float] | None = None,
    arrays: Mapping[str, Any] | None = None,
    axes: Sequence[str] | None = None,
) -> Positions:
    """Find the UEs of a channel file, from a reference, a survey, or both.

    Args:
        path: The channel file.
        reference: A UE's number and the x, y and z at which it stands at first; or its number
            alone, to take that one place from the file.
        survey: A channel file of the same antennas, with `ue_positions_m`.
        height_m: Of the UEs, without a survey. Unset, it is the reference's.
        area_m: The lowest x and y to search, and the highest. Unset, it is around the antennas.
        arrays: Both files' own names for our arrays, such as `{"csi": ["re", "im"]}`.
        axes: The axes of their channels, such as `["period", "ap"]`.

    Returns:
        The positions. Channels that cannot give any, as without calibration, raise `InputError`.
    """
    from .session import locate_file

    known = read_known(reference, survey, height_m, area_m, Naming.of(arrays, axes))
    with open_csi(path, known.naming) as file:
        blocks = ((periods.times_s, found) for periods, found in locate_file(file, known))
        times_s, found = map(np.concatenate, zip(*blocks, strict=True))
    return Positions(times_s, found[..., :3], found[..., 3])
