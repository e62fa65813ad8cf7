# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that commands leave, each with those that go beside it."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._native import version
from ..analysis.evaluation import FIGURES, Evaluation
from ..analysis.journal import claim_journal
from ..errors import listed
from ..files import kinds
from ..files.guard import claim
from ..files.output import write_csv, write_json
from ..results import FORMAT_VERSION, stamped
from ..scenario import Scenario


def print_written(paths: Sequence[Path], aside: bool) -> None:
    """`aside` keeps it out of standard output."""
    print(f"\nWritten: {listed(paths)}", file=sys.stderr if aside else sys.stdout)


def claim_scenario(scenario: Scenario, path: Path) -> list[Path]:
    """The files that `save_scenario` will write."""
    claim(path, "--out", kinds.FIELDS, updates="scenario")
    if not isinstance(scenario.as_dict()["world"], dict):
        return [path]
    world = path.with_name(f"{path.stem}.world.yaml")
    claim(world, "the world beside --out", kinds.FIELDS, updates="world")
    return [path, world]


def claim_results(path: Path) -> list[Path]:
    """The files that `write_results` will write."""
    claim(path, "--out", kinds.RESULT_TABLE)
    claim(beside := path.with_suffix(".json"), "the .json beside --out", kinds.RESULT_JSON)
    return [path, beside]


@contextmanager
def journal_beside(results: Path) -> Iterator[Path]:
    """It is removed once all has gone well."""
    claim_journal(journal := results.with_name(results.name + ".journal"))
    try:
        yield journal
    except BaseException:
        if journal.exists():
            print(f"The same command resumes from {journal}.", file=sys.stderr)
        raise
    journal.unlink(missing_ok=True)


def write_results(
    path: Path,
    columns: Sequence[str],
    labels: Sequence[Sequence[Any]],
    results: Sequence[Evaluation],
) -> None:
    """A CSV table, and beside it a JSON file with each row's whole scenario."""
    extra = [name for name in ("name", "seed") if name not in columns]
    rows = [
        [
            *label,
            *result.figures().values(),
            *(getattr(result.scenario, name) for name in extra),
            version,
            FORMAT_VERSION,
        ]
        for label, result in zip(labels, results, strict=True)
    ]
    write_csv(path, [*columns, *FIGURES, *extra, "version", "format_version"], rows)
    write_json(
        path.with_suffix(".json"), stamped({"results": [result.as_dict() for result in results]})
    )
