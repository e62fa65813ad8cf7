# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal sweep"""

from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from ..analysis.evaluation import Evaluation, sweep
from ..errors import InputError, excerpt
from ..results import stamped
from ..scenario.model import read_field
from ..scenario.own_code import CODE_FIELDS, with_own_code
from .evaluate import with_frames
from .options import (
    ANALYSIS_FLAGS,
    Commands,
    Options,
    add_command,
    add_json,
    add_scenario,
    add_workers,
    read_value,
    scenario_from,
    split_assignment,
)
from .output import print_json, progress_bar, table
from .own_code import built_in_beside, own_fields
from .result_files import claim_results, journal_beside, print_written, write_results

_MOST_VALUES = 10_000


def register(commands: Commands) -> None:
    parser = add_command(commands, "sweep", run)
    add_scenario(parser, ANALYSIS_FLAGS)
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="FIELD=VALUES",
        help="As 2,4,8 or FIRST:LAST:STEP. The first field is the plot's x axis.",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("sweep.csv"),
        metavar="FILE",
        help="The table (default: sweep.csv); a .json goes beside it.",
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="The plot (default: a .png beside the table)."
    )
    add_workers(parser)
    add_json(parser)


def _range(name: str, text: str) -> list[str]:
    try:
        first, last, step = map(Decimal, text.split(":"))
        count = int((last - first) / step) + 1
    except (ArithmeticError, InvalidOperation, ValueError):
        count = 0
    if not 0 < count <= _MOST_VALUES:
        raise InputError(
            f"{name}: {excerpt(text)} is not FIRST:LAST:STEP with 1 to {_MOST_VALUES} values"
        )
    return [str(first + index * step) for index in range(count)]


def _varied(texts: list[str]) -> dict[str, list[Any]]:
    varied: dict[str, list[Any]] = {}
    for name, text in (split_assignment("--vary", each) for each in texts):
        if name in varied:
            raise InputError(f"{name}: is varied twice")
        if text.startswith("["):
            values = read_value(name, f"[{text}]")
        elif name in CODE_FIELDS:
            values = [with_own_code({name: each.strip()})[name] for each in text.split(",")]
        else:
            values = _range(name, text) if ":" in text and "," not in text else text.split(",")
        varied[name] = [read_field(name, value) for value in values]
    return varied


def run(options: Options) -> None:
    """Evaluate every combination of some fields' values, to a table and a plot.

    An interrupted sweep resumes when it is run again.
    """
    from .plots.curves import plot_means
    from .plots.style import check_plot_path, save

    scenario, varied = with_frames(scenario_from(options), options), _varied(options.vary)
    built_in = built_in_beside(scenario, options)
    for name in own_fields(scenario):
        varied.setdefault(name, [getattr(each, name) for each in (scenario, built_in)])
    if options.out.suffix.lower() != ".csv":
        raise InputError(f"--out: {options.out} must end in .csv")
    plot = options.plot or options.out.with_suffix(".png")
    written = [*claim_results(options.out), plot]
    check_plot_path(plot, "--plot" if options.plot else "the plot beside --out")
    with journal_beside(options.out) as journal:
        with progress_bar("drops") as update:
            results = sweep(
                scenario,
                varied,
                workers=options.workers,
                cluster=options.cluster,
                journal=journal,
                progress=update,
            )

        labels = [[getattr(result.scenario, name) for name in varied] for result in results]
        write_results(options.out, list(varied), labels, results)
        first, *others = varied
        count = len(results) // len(varied[first])
        curves: dict[tuple[str, ...], list[Evaluation]] = {
            tuple(
                f"{name} {value}" for name, value in zip(others, labels[index][1:], strict=True)
            ): results[index::count]
            for index in range(count)
        }
        save(plot_means(scenario.name, first, varied[first], curves), plot)

    if options.json:
        print_json(stamped({"results": [result.as_dict() for result in results]}))
    else:
        rows = [
            [*label, f"{result.se_mean:.3f}", f"{result.phase_error_rms_deg:.1f}°"]
            for label, result in zip(labels, results, strict=True)
        ]
        print(table([[*varied, "SE (bit/s/Hz)", "Phase error"], *rows]))
    print_written(written, aside=options.json)
