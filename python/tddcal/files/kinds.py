# SPDX-License-Identifier: GPL-3.0-or-later
"""The kinds of file that are written, and how to know each when it is found again."""

import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

MAKER = "gr-tddcal"  # as plots and channel data name it
_END_BYTES = 1 << 14  # of each end of a file, that tell its kind

Test = Callable[[Path], bool]


def _never(_: Path) -> bool:
    return False


class Kind(NamedTuple):
    name: str
    is_result: Test = _never  # an earlier one, which can be made again
    is_alike: Test = _never  # of this kind, but perhaps the only copy of something


def _ends(path: Path) -> bytes:
    with path.open("rb") as file:
        head = file.read(_END_BYTES)
        file.seek(max(len(head), path.stat().st_size - _END_BYTES))
        return head + file.read(_END_BYTES)


def _holds(pattern: str) -> Test:
    compiled = re.compile(pattern.encode("latin-1"), re.DOTALL)
    return lambda path: bool(compiled.match(_ends(path)))


def seal(text: bytes) -> bytes:
    """A last line for YAML text, which shows later whether anybody has edited it."""
    return f"# Written by {MAKER}, checksum {zlib.crc32(text):08x}\n".encode()


def _is_unedited(path: Path) -> bool:
    if not _holds(rf".*\n# Written by {MAKER}, checksum \w+\n\Z")(path):
        return False
    *lines, last = path.read_bytes().splitlines(keepends=True)
    return last == seal(b"".join(lines))


def _is_yaml(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml") or _holds(r"version: \d+\nname: ")(path)


_IMAGE = r"(\x89PNG|%PDF|\xff\xd8|<\?xml[^>]*>\s*<!DOCTYPE svg)"
_is_channel_data = _holds(
    rf"PK\x03\x04.{{26}}csi\.npy.*format_version\.npy|\x89HDF.*{MAKER}: channel data from"
)

PLOT = Kind("a plot", _holds(f"{_IMAGE}.*Drawn by {MAKER}"), _holds(_IMAGE))
FIELDS = Kind("a scenario or a world", _is_unedited, _is_yaml)
PLAN = Kind("a plan", _holds(r'\{"format_version":\d+,"plan":'))
RESULT_TABLE = Kind("a table of results", _holds(r"[^\n]*,version,format_version\n"))
RESULT_JSON = Kind("a list of results", _holds(r'\{\s*"results": \[.*"format_version": '))
PREDICTIONS = Kind("a table of predictions", _holds(r"time_s,(tx,rx,)?predicted_rad\n"))
# One from radios looks like one from a replay.
MEASUREMENTS = Kind("a measurement log", is_alike=_holds(r"time_s,tx,rx,[^\n]*,delay_samples\n"))
# A crash may have cut lines short before the first whole one.
JOURNAL = Kind("a journal", _holds(r'(\n\[?"?[0-9a-f]*"?,? ?)*(\Z|\n?\["[0-9a-f]{20}", \d)'))
SIGMF_META = Kind("SigMF metadata", _holds(rf'\{{\s*"global": .*"core:recorder": "{MAKER} '))
# So that no restart fails, whatever is in its way counts as such, even if it is damaged.
RADIO_CSI = Kind("channel data from radios", is_alike=lambda _: True)
SIMULATED_CSI, REPLAYED_CSI = (
    Kind(name, _holds(rf"PK.*{MAKER}: {name}\Z|\x89HDF.*{MAKER}: {name}\0"), _is_channel_data)
    for name in ("channel data from a simulation", "channel data from a replay")
)

# Those that `replacing` knows by what was written, when nobody has said what that is.
SELF_EVIDENT = (PLOT, FIELDS, PLAN, RESULT_TABLE, RESULT_JSON, PREDICTIONS, SIGMF_META)


def table_of(header: str) -> Kind:
    """A table of results that only its first line tells from others."""
    return Kind("that table", lambda path: _ends(path).startswith(header.encode()))


def is_recording(folder: Path) -> bool:
    metas = (path for path in folder.glob("*.sigmf-meta") if path.is_file())
    return (folder / "scenario.yaml").is_file() and any(map(SIGMF_META.is_result, metas))


def is_part_of_recording(path: Path) -> bool:
    """Among the files that would otherwise pass for results."""
    names = ("scenario.yaml", "scenario.world.yaml", "measurements.csv")
    return path.name in names and is_recording(path.parent)
