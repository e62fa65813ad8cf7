# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that a sweep or an experiment leaves."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._native import version
from ..analysis.evaluation import FIGURES, Evaluation
from ..files.output import write_csv, write_json
from ..results import FORMAT_VERSION, stamped


def journal_path(results: Path) -> Path:
    return results.with_name(results.name + ".journal")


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
