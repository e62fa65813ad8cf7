# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal locate"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import RunError
from ..files.csi_file import CsiFile, open_csi
from ..files.guard import claim, note_input
from ..files.kinds import table_of
from ..files.output import write_csv
from ..positioning.known import Known, read_known
from ..results import stamped
from .channel_file import add_naming, naming_from
from .options import Commands, Options, add_command, add_json
from .output import print_json, progress_bar, shown, table

_COLUMNS = ("time_s", "ue", "x_m", "y_m", "z_m", "error_m")
_SAMPLED_ROWS = 50_000  # for the summary and the plot
_VAGUE_M = 1.0


def register(commands: Commands) -> None:
    parser = add_command(commands, "locate", run)
    parser.add_argument("file", type=Path, metavar="FILE", help="Channel data, as from --csi.")
    parser.add_argument(
        "--reference",
        metavar="UE[,X,Y,Z]",
        help="A UE, and where it stands at first; without a place, that one is the file's.",
    )
    parser.add_argument(
        "--survey", type=Path, metavar="FILE", help="Channel data with the UEs' true positions."
    )
    parser.add_argument(
        "--height",
        metavar="METRES",
        help="Of the UEs, without a survey (default: the reference's).",
    )
    parser.add_argument(
        "--area", metavar="X,Y,X,Y", help="The corners to search (default: around the antennas)."
    )
    add_naming(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", help="Write the positions as CSV.")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="Draw a map, and the errors.")
    add_json(parser)


def _tables(file: CsiFile, known: Known, sample: list[np.ndarray]) -> Iterator[np.ndarray]:
    """Rows of `_COLUMNS`. `sample` gets some of those that were heard, with the true x, y and z."""
    from ..positioning.session import locate_file

    stride, done = file.periods * file.ues // _SAMPLED_ROWS + 1, 0
    with progress_bar("periods") as progress:
        for periods, found in locate_file(file, known):
            times, ues = np.meshgrid(periods.times_s, np.arange(file.ues), indexing="ij")
            true = periods.ue_positions_m
            rows = np.dstack([times, ues, found, found[..., :3] * np.nan if true is None else true])
            some = slice(-done % stride, None, stride)
            sample.append(rows[some][periods.heard[some]])
            yield rows[~np.isnan(found[..., 3]), : len(_COLUMNS)]
            progress(done := done + len(rows), file.periods)


def _figures(rows: np.ndarray) -> dict[str, Any]:
    """Of one UE. It is found where its error is finite."""

    def quantile(values: np.ndarray, share: float) -> float | None:
        found = np.sort(values)[int(share * len(values)) :][:1]
        return float(found[0]) if np.isfinite(found).any() else None

    found, known = np.isfinite(rows[:, 5]), np.isfinite(rows[:, 6])
    errors = np.linalg.norm(rows[:, 2:5] - rows[:, 6:], axis=1)
    judged = found & known
    return {
        "found_share": float(found.mean()) if len(rows) else 0.0,
        "stated_median_m": quantile(rows[found, 5], 0.5),
        "true_median_m": quantile(errors[known], 0.5),
        "true_90_m": quantile(errors[known], 0.9),
        "covered_share": float(np.mean(errors[judged] <= rows[judged, 5]))
        if judged.any()
        else None,
    }


def _summary(ues: list[dict[str, Any]], has_truth: bool) -> str:
    header = ["UE", "Found", "Stated error", "True error", "At 90 %", "Within the stated"]
    forms = ["{:.0%}", "{:.3f} m", "{:.3f} m", "{:.3f} m", "{:.0%}"]
    rows = [[str(ue), *map(shown, each.values(), forms)] for ue, each in enumerate(ues)]
    lines = [table([row[: None if has_truth else 3] for row in [header, *rows]]), ""]
    lines.append("Errors are medians. The stated one holds at least nine times in ten.")
    if any((each["stated_median_m"] or np.inf) > _VAGUE_M for each in ues):
        lines.append(
            "Where it is over a metre, the channels do not tell the place. Echoes need a survey, or"
            " a UE that walks some metres; and the APs must be calibrated."
        )
    return "\n".join(lines)


def run(options: Options) -> None:
    """Find where the UEs of a channel file were, from a reference or a survey."""
    naming = naming_from(options)
    known = read_known(options.reference, options.survey, options.height, options.area, naming)
    note_input(options.file, "the channel data")
    if options.survey:
        note_input(options.survey, "the survey")
    if options.out:
        claim(options.out, "--out", table_of(",".join(_COLUMNS)))
    if options.plot:
        from .plots.style import check_plot_path

        check_plot_path(options.plot)
    sample: list[np.ndarray] = []

    def lines(file: CsiFile) -> Iterator[list[object]]:
        count = 0
        for rows in _tables(file, known, sample):
            count += np.isfinite(rows[:, 5]).sum()
            for time_s, ue, *place in rows.tolist() if options.out else ():
                yield [round(time_s, 9), int(ue), *(round(each, 4) for each in place)]
        if not count:
            raise RunError(
                f"{file.path}: cannot locate: no UE was found. Its APs were not in lock, or their"
                " phases fit no place; see their positions, and whether they were calibrated"
            )

    with open_csi(options.file, naming) as file:
        if options.out:
            write_csv(options.out, _COLUMNS, lines(file))
        else:
            list(lines(file))
        antennas_m, has_truth = file.antenna_positions_m, file.has_ue_positions
        rows = np.concatenate(sample)
        by_ue = [rows[rows[:, 1] == ue] for ue in range(file.ues)]
    figures = list(map(_figures, by_ue))
    if options.json:
        print_json(stamped({"ues": figures}))
    else:
        print(_summary(figures, has_truth))
    if options.plot:
        from .plots.positions import plot_positions
        from .plots.style import save

        save(plot_positions(by_ue, antennas_m, options.file.name), options.plot)
