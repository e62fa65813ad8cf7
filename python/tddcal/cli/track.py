# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal track"""

from pathlib import Path

import yaml

from ..analysis.tracking import Tracking, track
from ..errors import RunError
from ..files.counter_log import UNITS
from ..files.guard import claim, note_input
from ..files.kinds import PREDICTIONS
from ..files.output import write_csv
from .options import Commands, Options, add_command, add_json
from .output import print_json, table


def register(commands: Commands) -> None:
    parser = add_command(commands, "track", run)
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="Columns time_s,phase_rad for a pair, or time_s,tx,rx,phase_rad; or a counter's time"
        " errors or frequencies.",
    )
    parser.add_argument(
        "--interval", metavar="SECONDS", help="The time between rows, if the file has no times."
    )
    parser.add_argument(
        "--carrier", metavar="HZ", help="The frequency whose phase a counter's readings give."
    )
    parser.add_argument("--unit", help=f"Of the values, if no header names it: {', '.join(UNITS)}.")
    parser.add_argument(
        "--wrap",
        metavar="SECONDS",
        help="The period at which time errors start again; 0 for none (default: found if round).",
    )
    parser.add_argument(
        "--ahead", metavar="SECONDS", help="Predict each row from those at least this much older."
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="Write the predictions.")
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="Draw phase, frequency, prediction error and Allan deviation.",
    )
    add_json(parser)


def _write_predictions(path: Path, tracking: Tracking) -> None:
    log = tracking.log
    links = {} if log.is_pair else {"tx": log.tx.tolist(), "rx": log.rx.tolist()}
    columns = {
        "time_s": log.stamps,
        **links,
        "predicted_rad": tracking.predicted_rad.round(9).tolist(),
    }
    write_csv(path, list(columns), zip(*columns.values(), strict=True))


def _degrees(angle: float) -> str:
    return f"{angle:.2f}°" if angle >= 0.1 else f"{angle:.2g}°"


def _summary(tracking: Tracking) -> str:
    log, offset = tracking.log, tracking.as_dict().get("frequency_offset_hz")
    rows: list[list[object]] = [["Rows", len(log.stamps)]]
    if log.lost:
        rows.append(["Lost rows", log.lost])
    if log.unit != "rad":
        rows.append(["Read as", "the times of pulses" if log.are_pulses else UNITS[log.unit]])
    if log.wrap_s:
        rows.append(["Unwrapped at", f"{log.wrap_s:g} s"])
    rows.append(["In lock", f"{tracking.locked_share:.1%}"])
    if tracking.failure:
        return table(rows) + (f"\n\n{tracking.failure}." if tracking.too_short else "")
    rows += [
        ["Frequency offset", f"{offset:.6g} Hz"]
        if log.is_pair
        else ["APs", " ".join(map(str, tracking.aps))],
        ["Measurement noise", _degrees(tracking.measurement_noise_deg)],
        ["Prediction error (RMS)", _degrees(tracking.prediction_error_rms_deg)],
        ["Stated error (RMS)", _degrees(tracking.stated_error_rms_deg)],
        ["Outliers", tracking.outliers],
    ]
    fields = yaml.safe_dump(tracking.oscillators, default_flow_style=None, sort_keys=False)
    return f"{table(rows)}\n\n# For a scenario:\n{fields.rstrip()}"


def run(options: Options) -> None:
    """Run the oscillator tracker on a log of phases, and report the oscillators that it finds."""
    note_input(options.file, "the log")
    if options.out:
        claim(options.out, "--out", PREDICTIONS)
    if options.plot:
        from .plots.style import check_plot_path

        check_plot_path(options.plot)
    tracking = track(
        options.file,
        options.ahead,
        interval=options.interval,
        carrier=options.carrier,
        unit=options.unit,
        wrap=options.wrap,
    )
    if options.out:
        _write_predictions(options.out, tracking)
    if options.json:
        print_json(tracking.as_dict())
    else:
        print(_summary(tracking))
    if options.plot:
        from .plots.style import save
        from .plots.tracking import plot_tracking

        save(plot_tracking(tracking, options.file.name), options.plot)
    if tracking.failure and not tracking.too_short:
        raise RunError(f"{options.file} cannot be tracked: {tracking.failure}")
