# SPDX-License-Identifier: GPL-3.0-or-later
"""Evaluations as curves."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...analysis.evaluation import Evaluation
from .style import new_figure, plain

# A curve's name is a tuple: its first part chooses the colour, and the rest the line.
Curves = Mapping[tuple[str, ...], Sequence[Evaluation]]

_SE = "SE for each UE (bit/s/Hz)"
_LINES = ("-", "--", ":", "-.")


def _styles(curves: Curves) -> list[dict[str, str]]:
    colors, lines = (
        list(dict.fromkeys(name[:1] for name in curves)),
        list(dict.fromkeys(name[1:] for name in curves)),
    )
    return [
        {
            "color": f"C{colors.index(name[:1]) % 10}",
            "linestyle": _LINES[lines.index(name[1:]) % len(_LINES)],
            "label": " " + plain(", ".join(name)),  # a leading underscore would hide it
        }
        for name in curves
    ]


def _finish(axes: Axes, curves: Curves) -> None:
    axes.grid(alpha=0.3)
    if len(curves) > 1:
        axes.legend(loc="center left", bbox_to_anchor=(1.01, 0.5), frameon=False, fontsize="small")


def plot_means(title: str, x_label: str, x_values: Sequence[Any], curves: Curves) -> Figure:
    """Mean SE with its standard error, beside the phase error."""
    figure = new_figure(11, 4)
    figure.suptitle(plain(title))
    rates, errors = figure.subplots(1, 2, sharex=True)
    numeric = all(
        isinstance(value, int | float) and not isinstance(value, bool) for value in x_values
    )
    x = list(x_values) if numeric else [plain(value) for value in x_values]
    for results, style in zip(curves.values(), _styles(curves), strict=True):
        spread = [each.se_standard_error or 0 for each in results]
        rates.errorbar(
            x, [each.se_mean for each in results], spread, marker=".", elinewidth=0.6, **style
        )
        errors.plot(x, [each.phase_error_rms_deg for each in results], marker=".", **style)
    if numeric and all(isinstance(value, int) for value in x_values):
        rates.xaxis.set_major_locator(MaxNLocator(integer=True))
    rates.set(xlabel=plain(x_label), ylabel=_SE)
    rates.grid(alpha=0.3)
    errors.set(xlabel=plain(x_label), ylabel="Phase error (° RMS)", ylim=(0, None))
    _finish(errors, curves)
    return figure


def plot_distributions(title: str, curves: Curves) -> Figure:
    """The distribution of SE over UEs and drops. Monte-Carlo results are circles."""
    figure = new_figure(9, 4)
    axes = figure.subplots()
    for (name, (result,)), style in zip(curves.items(), _styles(curves), strict=True):
        shares = np.linspace(0.025, 0.975, 20) if "Monte-Carlo" in name else np.linspace(0, 1, 201)
        circles: dict[str, Any] = (
            {"linestyle": "none", "marker": "o", "fillstyle": "none"}
            if "Monte-Carlo" in name
            else {}
        )
        axes.plot(np.quantile(result.se, shares), shares, **{**style, **circles})
    axes.set(
        title=plain(title), xlabel=_SE, ylabel="Share of UEs below", xlim=(0, None), ylim=(0, 1)
    )
    _finish(axes, curves)
    return figure
