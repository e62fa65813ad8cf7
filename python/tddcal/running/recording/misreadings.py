# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a capture shows no pilots. A cause is named only if undoing it brings them out."""

from collections.abc import Iterator
from dataclasses import replace

from ...plan import Plan
from .captures import Capture, part_type
from .pilot_search import find_timing
from .sink_files import holds_floats

_LOOKS = 4  # for each other reading
# What each type is called, and the ending that a file of bare samples has for it.
_TYPES = {
    "ci16_le": ("16-bit integers", ".ci16"),
    "cf32_le": ("32-bit floats", ".cf32"),
    "ci8": ("signed 8-bit integers", ".ci8"),
    "cu8": ("unsigned 8-bit integers", ".cu8"),
    "cf64_le": ("64-bit floats", None),
    "ci32_le": ("32-bit integers", None),
    "ci16_be": ("big-endian 16-bit integers", None),
    "cf32_be": ("big-endian 32-bit floats", None),
}
_SWAPPED = "I and Q are swapped, or its spectrum is mirrored, which is the same"


def _retyped(capture: Capture) -> Iterator[tuple[Capture, str]]:
    if capture.part == part_type("cf32_le") and holds_floats(capture.data):
        return
    for datatype, (name, ending) in _TYPES.items():
        if (part := part_type(datatype)) == capture.part:
            continue
        longest = max(capture.segments, key=lambda segment: segment.samples)
        whole = replace(longest, samples=longest.samples * capture.part.itemsize // part.itemsize)
        remedy = f"give it SigMF metadata with the core:datatype {datatype}"
        if ending and capture.is_bare:
            remedy = f"end its name in {ending}"
        yield (
            replace(capture, part=part, segments=[whole], constant=0),
            f"it holds {name}, and was read as another type; {remedy}",
        )


def _readings(capture: Capture) -> Iterator[tuple[Capture, str]]:
    yield replace(capture, is_mirrored=True), f"its {_SWAPPED}; swap them back"
    retyped = list(_retyped(capture))
    yield from retyped
    for other, cause in retyped:
        yield replace(other, is_mirrored=True), f"{cause}; also, its {_SWAPPED}"


def misreading(plan: Plan, ap: int, capture: Capture) -> str | None:
    """None if no other reading of its bytes shows the pilots."""
    if not capture.stored:
        return None
    for other, cause in _readings(capture):
        if other.stored and find_timing(plan, ap, other, other.runs()[0], _LOOKS):
            return cause
    return None
