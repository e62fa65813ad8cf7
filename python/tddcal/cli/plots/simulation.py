# SPDX-License-Identifier: GPL-3.0-or-later
"""Phase error over time, and what the UEs received."""

from matplotlib.figure import Figure

from ...running.simulation import Simulation
from ...scenario.own_code import short_name
from .style import new_figure, plain

_SHOWN_APS = 8
_SHOWN_UES = 4


def plot_simulation(calibrated: Simulation, uncalibrated: Simulation) -> Figure:
    s = calibrated.scenario
    shown = min(s.ues, _SHOWN_UES)
    figure = new_figure(10, 6.4)
    method = f"{short_name(s.schedule)} schedule, {short_name(s.tracker)} tracker"
    figure.suptitle(plain(f"{s.name}: {s.aps} APs, {method}"))
    grid = figure.add_gridspec(2, shown, height_ratios=(1, 1.05))

    axes = figure.add_subplot(grid[0, :])
    for run, color, name in (
        (uncalibrated, "0.72", "uncalibrated"),
        (calibrated, "C0", "calibrated"),
    ):
        lines = axes.plot(
            run.trace_slots, run.trace_errors_deg[:, 1:_SHOWN_APS], ".", color=color, markersize=1.5
        )
        for line in lines[:1]:
            line.set_label(
                f"{name}: {run.phase_error_rms_deg:.1f}° RMS, {run.se_mean:.2f} bit/s/Hz"
            )
    axes.set(
        xlabel="Slot",
        ylabel="Phase error against AP 0 (°)",
        ylim=(-180, 240),
        yticks=range(-180, 181, 90),
    )
    axes.margins(x=0)
    if s.aps > 1:
        axes.legend(loc="upper center", ncol=2, markerscale=8, frameon=False)

    for ue in range(shown):
        axes = figure.add_subplot(grid[1, ue], aspect="equal")
        for run, color in ((uncalibrated, "0.72"), (calibrated, "C0")):
            axes.plot(
                run.symbols[:, ue].real, run.symbols[:, ue].imag, ".", color=color, markersize=1.5
            )
        axes.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), xticks=(-1, 0, 1), yticks=(-1, 0, 1))
        axes.set_title(
            f"UE {ue}: {uncalibrated.se_per_ue[ue]:.2f} → {calibrated.se_per_ue[ue]:.2f} bit/s/Hz",
            size="medium",
        )
    return figure
