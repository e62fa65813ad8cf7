# SPDX-License-Identifier: GPL-3.0-or-later
"""What the UEs of a wideband network received, and the errors across the band."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...running.wideband.simulation import WidebandSimulation
from ...scenario.wideband import period_of
from ..output import counted
from ..own_code import own_fields
from .style import new_figure, plain

_IN_A_ROW = 6
_MOST_UES = 24
_GREY = "0.6"


def _plot_rates(axes: Axes, run: WidebandSimulation, others: dict[str, WidebandSimulation]) -> None:
    own = {"Yours": run} if run.own_beams or own_fields(run.scenario) else {}
    runs = {
        "Uncalibrated": others.get("uncalibrated"),
        "One AP": others.get("one_ap"),
        "APs in turns": others.get("turns"),
        "No tracker" if run.scenario.tracker == "off" else "Calibrated": others.get("built_in")
        if own
        else run,
        **own,
        "Perfect": others.get("perfect"),
    }
    for name, each in runs.items():
        if each:
            bars = axes.barh(
                name, each.downlink.rate_bps / 1e6, color="k" if each is run else _GREY
            )
            axes.bar_label(bars, fmt="%.0f", padding=3)
    axes.set(xlabel="Downlink capacity, all UEs (Mbit/s)")
    axes.margins(x=0.15)
    axes.invert_yaxis()


def _plot_band(phase: Axes, evm: Axes, run: WidebandSimulation) -> None:
    period = period_of(run.scenario)
    frequency = (np.arange(period.subcarriers) - period.subcarriers // 2) * period.spacing_khz / 1e3
    phase.plot(frequency, run.phase_error_by_subcarrier_deg, color="k")
    highest = max(1.3 * run.phase_error_by_subcarrier_deg.max(), 1)
    phase.set(ylabel="Phase error (° RMS)", ylim=(0, highest))
    for ue, errors in enumerate(run.downlink.error_by_subcarrier[:_MOST_UES]):
        evm.plot(frequency, 100 * np.sqrt(errors), color=f"C{ue}", linewidth=0.9)
    evm.set(ylabel="EVM of each UE (%)", ylim=(0, None))
    for axes in (phase, evm):
        axes.set(xlabel="Frequency (MHz)")
        axes.margins(x=0)


def _plot_constellation(axes: Axes, run: WidebandSimulation, ue: int, color: str) -> None:
    symbols, evm = run.downlink.symbols[ue], run.evm_percent[ue]
    axes.plot(symbols.real, symbols.imag, ".", color=color, markersize=1)
    axes.set(xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), xticks=(), yticks=(), aspect="equal")
    quality = "not served" if evm is None else f"{evm:.0f} % EVM"
    axes.set_title(f"UE {ue}: {quality}", size="medium")


def plot_wideband(run: WidebandSimulation, baselines: dict[str, WidebandSimulation]) -> Figure:
    """Where one row holds all UEs, a second has them without calibration."""
    s = run.scenario
    shown = min(s.ues, _MOST_UES)
    columns = min(shown, _IN_A_ROW)
    before = baselines.get("uncalibrated") if shown == columns else None
    rows = 2 if before else -(-shown // columns)
    height = rows * min(10 / columns, 2.1)
    figure = new_figure(10, 2.9 + height)
    figure.suptitle(
        f"{plain(s.name)}: {counted(s.aps, 'AP')} and {counted(s.ues, 'UE')} on the same"
        f" {s.bandwidth_mhz} MHz, {run.bits_per_element:.1f} bits an element"
    )
    grid = figure.add_gridspec(2, 1, height_ratios=(height, 2.2))
    constellations, lower = grid[0].subgridspec(rows, columns), grid[1].subgridspec(1, 3)
    for ue in range(shown):
        axes = figure.add_subplot(constellations[ue])
        _plot_constellation(axes, run, ue, f"C{ue}")
        if before:
            below = figure.add_subplot(constellations[columns + ue])
            _plot_constellation(below, before, ue, _GREY)
            axes.set_ylabel("" if ue else "Calibrated")
            below.set_ylabel("" if ue else "Uncalibrated")
    rates, phase, evm = (figure.add_subplot(lower[column]) for column in range(3))
    _plot_rates(rates, run, baselines)
    _plot_band(phase, evm, run)
    return figure
