# SPDX-License-Identifier: GPL-3.0-or-later
"""The folders that APs have recorded on their own hosts, side by side in one."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from ...errors import InputError, listed, warn
from ...files.kinds import is_recording
from ...scenario import Scenario
from .captures import Capture
from .folder import Folder
from .sink_files import PLAIN_SUFFIXES, TYPED_SUFFIXES

_CAPTURES = {".sigmf-meta", ".sigmf-data", *PLAIN_SUFFIXES, *TYPED_SUFFIXES}


def gathered_folders(folder: Folder) -> list[Folder]:
    """None if it holds captures itself. Those that a later recording moved aside are left out."""
    if not folder.path.is_dir() or any(each.suffix.lower() in _CAPTURES for each in folder.files):
        return []
    paths = sorted(filter(is_recording, folder.path.iterdir()))
    names = {path.name for path in paths}
    earlier = [
        name for name in sorted(names) if (m := re.fullmatch(r"(.+)\.\d+", name)) and m[1] in names
    ]
    if earlier:
        warn(f"{folder.path}: these earlier recordings are left out: {listed(earlier)}")
    return [Folder(path) for path in paths if path.name not in earlier]


def read_gathered(
    path: Path,
    folders: Sequence[Folder],
    scenario: Scenario,
    read: Callable[[Folder, Scenario], list[Capture]],
) -> tuple[list[Capture], list[Folder]]:
    """The captures by AP, and their folders in the order in which they began."""
    found: dict[str, tuple[Capture, Folder]] = {}
    for folder in folders:
        for capture in read(folder, scenario):
            if (name := capture.path.stem) in found:
                raise InputError(f"{found[name][1].path} and {folder.path}: both hold {name}")
            found[name] = capture, folder
    names = [f"ap{ap}" for ap in range(scenario.aps)]
    if missing := [name for name in names if name not in found]:
        raise InputError(f"{path}: none of its folders holds {listed(missing)}")
    if spare := sorted(found.keys() - set(names)):
        raise InputError(f"aps: the scenario has {scenario.aps}, but {path} holds {spare[0]} too")
    begun = sorted(found.values(), key=lambda each: (not each[0].length, each[0].first_slot or 0))
    return [found[name][0] for name in names], list(dict.fromkeys(each for _, each in begun))
