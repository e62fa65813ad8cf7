# SPDX-License-Identifier: GPL-3.0-or-later
"""A tracked log."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.tracking import Tracking
from .style import new_figure, plain

_SHOWN_LINKS = 6


def _plot_allan(axes: Axes, tracking: Tracking, links: list[tuple[int, int]]) -> None:
    for index, link in enumerate(links):
        points = tracking.allan[link]
        style: dict[str, Any] = {"color": f"C{index}", "linewidth": 1}
        shown = points.measured_hz > 0
        if not shown.any():
            continue
        tau, measured = points.tau_s[shown], points.measured_hz[shown]
        spread = measured / np.sqrt(points.differences[shown])
        labels = ("Measured", "Fitted model") if index == 0 else (None, None)
        axes.errorbar(tau, measured, spread, fmt="o", markersize=4, label=labels[0], **style)
        axes.plot(points.tau_s, points.fitted_hz, label=labels[1], **style)
    axes.set(xlabel="Averaging time (s)", ylabel="Allan deviation (Hz)")
    if axes.get_legend_handles_labels()[0]:
        axes.set(xscale="log", yscale="log")
        axes.legend(fontsize="small")


def plot_tracking(tracking: Tracking, title: str) -> Figure:
    log, seconds = tracking.log, tracking.log.seconds
    figure = new_figure(12, 6.5)
    figure.suptitle(plain(title))
    grid = figure.add_gridspec(3, 2, width_ratios=(2, 1))
    phase = figure.add_subplot(grid[0, 0])
    frequency, error = (figure.add_subplot(grid[row, 0], sharex=phase) for row in (1, 2))
    counts = Counter(zip(map(int, log.tx), map(int, log.rx), strict=True))
    links = [link for link, _ in counts.most_common(_SHOWN_LINKS)]
    _plot_allan(figure.add_subplot(grid[:, 1]), tracking, links)

    settled = tracking.locked & (np.arange(len(seconds)) >= len(seconds) // 100)
    for tx, rx in links:
        rows = (log.tx == tx) & (log.rx == rx)
        times, slope = seconds[rows], np.median(tracking.frequency_hz[rows])
        rest = log.phase[rows] - 2 * np.pi * slope * times
        rest = rest - rest[0] if log.counts_cycles else np.unwrap(rest)
        phase.plot(times, rest / (2 * np.pi), linewidth=1, label=f"{tx} → {rx}")
        frequency.plot(times, np.where(settled, tracking.frequency_hz, np.nan)[rows], linewidth=1)
        error.plot(times, np.degrees(tracking.error_rad[rows]), ".", markersize=1)
    limit = min(180, max(6 * tracking.prediction_error_rms_deg, 1e-3))
    phase.set(ylabel="Phase less its trend (cycles)")
    frequency.set(ylabel="Frequency offset (Hz)")
    error.set(xlabel="Time (s)", ylabel="Prediction error (°)", ylim=(-limit, limit))
    error.set_title(
        f"{tracking.prediction_error_rms_deg:.3g}° RMS; {tracking.locked_share:.0%} in lock",
        loc="right",
        size="medium",
    )
    if not log.is_pair:
        phase.legend(ncol=_SHOWN_LINKS, fontsize="small")
    return figure
