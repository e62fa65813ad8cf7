# SPDX-License-Identifier: GPL-3.0-or-later
"""What the UEs of a wideband network received, and the errors across the band."""

import numpy as np
from matplotlib.figure import Figure

from ...running.wideband.simulation import WidebandSimulation
from ...scenario.wideband import period_of
from .style import new_figure, plain

_IN_A_ROW = 6
_MOST_UES = 24


def plot_wideband(run: WidebandSimulation, baselines: dict[str, WidebandSimulation]) -> Figure:
    s, period = run.scenario, period_of(run.scenario)
    shown = min(s.ues, _MOST_UES)
    columns = min(shown, _IN_A_ROW)
    rows = -(-shown // columns)
    side = min(10 / columns, 3.2) + 0.3
    figure = new_figure(10, 3.4 + rows * side)
    figure.suptitle(
        f"{plain(s.name)}: {s.aps} APs, {s.ues} UEs, {s.bandwidth_mhz} MHz,"
        f" {run.bits_per_element:.1f} bits an element"
    )
    grid = figure.add_gridspec(2, 1, height_ratios=(3, rows * side))
    band, constellations = grid[0].subgridspec(1, 2), grid[1].subgridspec(rows, columns)
    frequency = (np.arange(period.subcarriers) - period.subcarriers // 2) * period.spacing_khz / 1e3

    axes = figure.add_subplot(band[0])
    axes.plot(frequency, run.phase_error_by_subcarrier_deg, color="k")
    axes.set(xlabel="Frequency (MHz)", ylabel="Phase error between APs (° RMS)")
    axes.set_ylim(0, max(1.3 * run.phase_error_by_subcarrier_deg.max(), 1))
    axes.margins(x=0)

    axes = figure.add_subplot(band[1])
    for ue, errors in enumerate(run.downlink.error_by_subcarrier[:shown]):
        axes.plot(frequency, 100 * np.sqrt(errors), color=f"C{ue}", linewidth=0.9)
    axes.set(xlabel="Frequency (MHz)", ylabel="EVM of each UE (%)", ylim=(0, None))
    axes.margins(x=0)

    before = baselines.get("uncalibrated")
    for ue, evm in enumerate(run.evm_percent[:shown]):
        axes = figure.add_subplot(constellations[ue], aspect="equal")
        for each, color in ((before, "0.8"), (run, f"C{ue}")):
            if each:
                symbols = each.downlink.symbols[ue]
                axes.plot(symbols.real, symbols.imag, ".", color=color, markersize=1)
        axes.set(xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), xticks=(), yticks=())
        axes.set_title(
            f"UE {ue}: " + ("not served" if evm is None else f"{evm:.1f} % EVM"), size="medium"
        )
    if before:
        figure.supxlabel("Grey: uncalibrated", size="medium")
    return figure
