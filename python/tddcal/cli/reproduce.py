# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal reproduce"""

from collections.abc import Iterator
from pathlib import Path

from ..analysis.evaluation import Evaluation, evaluate_points
from ..analysis.experiments import Experiment, experiments
from ..files.guard import claim
from ..files.kinds import table_of
from ..files.output import csv_line, write_csv
from ..scenario import Scenario
from .options import Commands, Options, add_command, add_workers
from .output import progress_bar
from .result_files import claim_results, journal_beside, print_written, write_results

_FULL = {"drops": 200, "frames": 1000}
_QUICK = {"drops": 24, "frames": 150}


def register(commands: Commands) -> None:
    parser = add_command(commands, "reproduce", run)
    parser.add_argument(
        "--quick",
        action="store_true",
        help="{drops} drops of {frames} frames, in place of the paper's size.".format(**_QUICK),
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("figures"),
        metavar="FOLDER",
        help="Where the figures and their data go (default: figures).",
    )
    parser.add_argument("--seed", default=1, help="Decides every random draw.")
    parser.add_argument("--drops", help="In place of the size's own.")
    parser.add_argument("--frames", help="In place of the size's own.")
    add_workers(parser)


def _by_ue(experiment: Experiment, folder: Path) -> tuple[Path, list[str]]:
    """The table of every UE's SE, and its header."""
    names = [", ".join(name) for name, points in experiment.curves.items() for _ in points]
    return folder / f"{experiment.name}_by_ue.csv", names


def _claim(experiment: Experiment, folder: Path) -> list[Path]:
    """Returns the files of its data."""
    from .plots.style import check_plot_path

    stem = folder / experiment.name
    check_plot_path(stem.with_suffix(".png"), "--out")
    data = claim_results(stem.with_suffix(".csv"))
    if experiment.field:
        return data
    path, header = _by_ue(experiment, folder)
    claim(path, "--out", table_of(csv_line(header)))
    return [*data, path]


def _write(experiment: Experiment, results: Iterator[Evaluation], folder: Path) -> Path:
    from .plots.curves import plot_distributions, plot_means
    from .plots.style import save

    curves = {name: [next(results) for _ in points] for name, points in experiment.curves.items()}
    rows = [(", ".join(name), result) for name, curve in curves.items() for result in curve]
    fields = [experiment.field] if experiment.field else []
    labels = [
        [name, *(getattr(result.scenario, field) for field in fields)] for name, result in rows
    ]
    stem = folder / experiment.name
    write_results(
        stem.with_suffix(".csv"), ["curve", *fields], labels, [result for _, result in rows]
    )
    if experiment.field:
        figure = plot_means(experiment.title, experiment.x_label, experiment.values, curves)
    else:
        figure = plot_distributions(experiment.title, curves)
        columns = [result.se.ravel().tolist() for _, result in rows]
        write_csv(*_by_ue(experiment, folder), zip(*columns, strict=True))
    save(figure, stem.with_suffix(".png"))
    return stem.with_suffix(".png")


def run(options: Options) -> None:
    """Make the paper's six result figures and its experiment on graph density, with their data.

    An interrupted run resumes when it is run again.
    """
    size = {
        name: getattr(options, name) or value
        for name, value in (_QUICK if options.quick else _FULL).items()
    }
    planned = experiments(Scenario().replace(seed=options.seed, **size))
    options.out.mkdir(parents=True, exist_ok=True)
    data = [path for experiment in planned for path in _claim(experiment, options.out)]
    points = [
        point for experiment in planned for curve in experiment.curves.values() for point in curve
    ]
    with journal_beside(options.out / "reproduce") as journal:
        with progress_bar("drops") as update:
            results = iter(
                evaluate_points(points, options.workers, options.cluster, journal, update)
            )
        for experiment in planned:
            print(_write(experiment, results, options.out))
    print_written(data, aside=True)
