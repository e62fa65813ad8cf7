# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user says of a file whose arrays and axes have other names than ours."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..errors import InputError, excerpt, suggestion

ARRAYS = (
    *("csi", "frequencies_hz", "carrier_hz", "times_s", "locked", "heard"),
    *("ap_positions_m", "antenna_positions_m", "ue_positions_m", "a", "tau", "doppler"),
)
# Each with the names that it is known by without being told.
AXES = {
    "period": ("time", "times_s", "time_s", "snapshot", "time_step"),
    "ue": ("user",),
    "ap": ("access_point",),
    "antenna": ("ant",),
    "subcarrier": ("frequency", "frequencies", "frequencies_hz", "frequency_hz", "freq", "tone"),
    "path": (),
    "part": ("complex", "ri", "reim", "re_im"),
}


def known_axis(name: str) -> str | None:
    spelt = {name.lower(), name.lower().removesuffix("s")}
    return next((axis for axis, others in AXES.items() if spelt & {axis, *others}), None)


def _entries(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        value = [
            f"{ours}={'+'.join(theirs) if isinstance(theirs, list | tuple) else theirs}"
            for ours, theirs in value.items()
        ]
    entries = value if isinstance(value, list | tuple) else str(value).strip("[]").split(",")
    return [str(each).strip() for each in entries]


def _one_of(word: str, known: Any, what: str) -> str:
    if (word := word.strip().lower()) not in known:
        raise InputError(
            f"{excerpt(word)} is none of the {what} {', '.join(known)}{suggestion(word, known)}"
        )
    return word


def read_array_names(value: Any) -> tuple[str, ...]:
    """Entries such as `csi=H`, `csi=re+im`, `ue_positions_m=x+y+z` or `frequencies_hz=920e6`."""
    named = {}
    for entry in _entries(value):
        if not (found := re.fullmatch(r"([^=]+)=\s*(\S.*)", entry)):
            raise InputError(f"{excerpt(entry)} is not OURS=THEIRS, as in csi=H")
        if (ours := _one_of(found[1], ARRAYS, "arrays")) in named:
            raise InputError(f"{ours} is named twice")
        named[ours] = f"{ours}={found[2]}"
    return tuple(named.values())


def read_axes(value: Any) -> tuple[str, ...]:
    return tuple(_one_of(known_axis(each) or each, AXES, "axes") for each in _entries(value))


class Naming(NamedTuple):
    arrays: tuple[str, ...] | None = None  # as `read_array_names` gives them
    axes: tuple[str, ...] | None = None  # of the channels, in the file's order

    @classmethod
    def of(cls, arrays: Any = None, axes: Any = None) -> "Naming":
        """From a dict or list and a list, or from their texts with commas."""
        return cls(read_array_names(arrays) if arrays else None, read_axes(axes) if axes else None)


OUR_NAMES = Naming()
