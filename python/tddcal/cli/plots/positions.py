# SPDX-License-Identifier: GPL-3.0-or-later
"""A map of located UEs."""

import numpy as np
from matplotlib.figure import Figure

from .style import new_figure, plain

_NAMED_UES = 10
_VAGUE_M = 1.0


def plot_positions(ues: list[np.ndarray], antennas_m: np.ndarray | None, title: str) -> Figure:
    """Each UE has rows of the time, its number, x, y, z, the error, and the true x, y and z."""
    figure = new_figure(12, 5.5)
    figure.suptitle(plain(title))
    floor, errors = figure.subplots(1, 2)
    for ue, rows in enumerate(ues):
        times, found, stated, true = rows[:, 0], rows[:, 2:5], rows[:, 5], rows[:, 6:]
        color, first = f"C{ue}", bool(ue == 0 and np.isfinite(true).any())
        floor.plot(*true.T[:2], ".", color="0.8", markersize=8, zorder=1, label="True" * first)
        name = f"UE {ue}" * (ue < _NAMED_UES)
        floor.plot(*found[stated < _VAGUE_M].T[:2], ".", color=color, markersize=2, label=name)
        errors.plot(times, stated, color=color, linewidth=1, label="Stated" * (ue == 0))
        missed = np.linalg.norm(found - true, axis=1).clip(1e-3)
        errors.plot(times, missed, ".", color=color, markersize=1.5, label="True" * first)
    if antennas_m is not None:
        floor.plot(*antennas_m.reshape(-1, 3).T[:2], "k^", label="Antennas")
    floor.set(xlabel="x (m)", ylabel="y (m)", title=f"Places with an error under {_VAGUE_M:g} m")
    floor.set_aspect("equal", adjustable="datalim")
    errors.set(xlabel="Time (s)", ylabel="Error (m)", yscale="log")
    for axes in (floor, errors):
        axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return figure
