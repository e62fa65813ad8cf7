# SPDX-License-Identifier: GPL-3.0-or-later
"""Finished drops, kept on disk so that an interrupted run resumes."""

import hashlib
import json
from pathlib import Path

from .._native import version
from ..files.guard import claim
from ..files.kinds import JOURNAL
from ..files.output import open_growing
from ..scenario.own_code import OwnCode
from .one_drop import DropResult, Point


def point_key(point: Point) -> str:
    """Names all that a drop's result depends on, but for its index."""
    fields = {**point.scenario.as_dict(), "drops": None, "name": None}
    fields |= {name: each.identity for name, each in fields.items() if isinstance(each, OwnCode)}
    digest = hashlib.sha256(json.dumps([version, fields, point.monte_carlo]).encode())
    if point.scenario.lo_trace and Path(point.scenario.lo_trace).is_file():
        digest.update(Path(point.scenario.lo_trace).read_bytes())
    return digest.hexdigest()[:20]


def claim_journal(path: Path) -> None:
    claim(path, "the journal", JOURNAL)


class Journal:
    """One JSON line for each result. A line that a crash cut short is done again."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        if path:
            claim_journal(path)
        self.results: dict[tuple[str, int], DropResult] = {}
        for line in path.read_bytes().splitlines() if path and path.is_file() else ():
            try:
                key, drop, values = json.loads(line)
                self.results[key, drop] = DropResult(*values)
            except (ValueError, TypeError, RecursionError):
                continue

    def add(self, results: dict[tuple[str, int], DropResult]) -> None:
        self.results.update(results)
        if self._path:
            with open_growing(self._path, "a") as file:
                file.write(
                    "".join("\n" + json.dumps([*key, result]) for key, result in results.items())
                )
