# SPDX-License-Identifier: GPL-3.0-or-later
"""A tracked log."""

from collections import Counter

import numpy as np
from matplotlib.figure import Figure

from ...analysis.tracking import Tracking
from .style import new_figure, plain

_SHOWN_LINKS = 6


def plot_tracking(tracking: Tracking, title: str) -> Figure:
    log, seconds = tracking.log, tracking.log.seconds
    figure = new_figure(9, 6.5)
    figure.suptitle(plain(title))
    phase, frequency, error = figure.subplots(3, 1, sharex=True)
    settled = np.arange(len(seconds)) >= len(seconds) // 100
    for (tx, rx), _ in Counter(zip(log.tx.tolist(), log.rx.tolist(), strict=True)).most_common(
        _SHOWN_LINKS
    ):
        rows = (log.tx == tx) & (log.rx == rx)
        times, slope = seconds[rows], np.median(tracking.frequency_hz[rows])
        phase.plot(
            times,
            np.unwrap(log.phase[rows] - 2 * np.pi * slope * times) / (2 * np.pi),
            linewidth=1,
            label=f"{tx} → {rx}",
        )
        frequency.plot(seconds[rows & settled], tracking.frequency_hz[rows & settled], linewidth=1)
        error.plot(times, np.degrees(tracking.error_rad[rows]), ".", markersize=1)
    limit = min(180, max(6 * tracking.prediction_error_rms_deg, 1e-3))
    phase.set(ylabel="Phase less its trend (turns)")
    frequency.set(ylabel="Frequency offset (Hz)")
    error.set(xlabel="Time (s)", ylabel="Prediction error (°)", ylim=(-limit, limit))
    error.set_title(f"{tracking.prediction_error_rms_deg:.1f}° RMS", loc="right", size="medium")
    if not log.is_pair:
        phase.legend(ncol=_SHOWN_LINKS, fontsize="small")
    return figure
