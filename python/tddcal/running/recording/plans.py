# SPDX-License-Identifier: GPL-3.0-or-later
"""The plans that a recording's APs followed."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ...design.encoding import count, plan_from_dict
from ...errors import InputError
from ...plan import Plan, following_plan
from ...scenario import Scenario
from . import FORMAT_VERSION, PLANS_FILE
from .folder import Folder

_LIMIT_MIB = 512


class _Change(NamedTuple):
    slot: int
    plan: Plan
    id: str | None  # the tracker's, in the recording of one host


def _changes(folder: Folder, path: Path, first: Plan) -> Iterator[_Change]:
    for number, line in enumerate(folder.text(path, _LIMIT_MIB).strip().split("\n"), 1):
        try:
            entry = json.loads(line)
            if entry["format_version"] not in range(1, FORMAT_VERSION + 1):
                raise ValueError(f"this release reads up to version {FORMAT_VERSION}")
            plan = plan_from_dict(first, entry["schedule"])
            name = str(entry["id"]) if "id" in entry else None
            yield _Change(count(entry["slot"], 2**60), plan, name)
        except (ValueError, LookupError, TypeError, RecursionError) as error:
            raise InputError(
                f"{path}, line {number}: not a plan for this scenario, or cut short ({error})"
            ) from None


def read_plans(folders: Sequence[Folder], scenario: Scenario) -> list[tuple[int, Plan]]:
    """Each with its first slot. Of several hosts' folders, give the one that began first first."""
    is_stored = all(folder.find(PLANS_FILE) for folder in folders)
    first, changes = (following_plan if is_stored else Plan)(scenario), list[_Change]()
    for folder in folders:
        path = folder.find(PLANS_FILE)
        own = list(_changes(folder, path, first)) if path else [_Change(0, first, None)]
        known = {each.id for each in changes if each.id}
        shared = [index for index, each in enumerate(own) if each.id in known]
        if changes and not shared:
            raise InputError(
                f"{folder.path}: shares no plan with {folders[0].path}, so the two were not"
                " recorded together"
            )
        changes += own[max(shared, default=-1) + 1 :]
    return [(each.slot, each.plan) for each in changes]
