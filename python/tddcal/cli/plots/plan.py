# SPDX-License-Identifier: GPL-3.0-or-later
"""The graph, and each AP's slots."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...design.layout import Kind
from ...plan import Plan
from .style import new_figure, plain

_SHOWN_APS = 32
_SHOWN_SLOTS = 8
_COLORS = {
    Kind.UPLINK_PILOT: "#2b5d8a",
    Kind.UPLINK: "#a9cbe8",
    Kind.DEMOD_PILOT: "#2e7d32",
    Kind.DOWNLINK: "#b5dfb7",
    Kind.CALIBRATION_SEND: "#d62728",
    Kind.CALIBRATION_LISTEN: "#ffbf60",
    Kind.UPLINK_IDLE: "0.88",
    Kind.DOWNLINK_IDLE: "0.88",
}


def _draw_graph(axes: Axes, plan: Plan) -> None:
    s, positions = plan.scenario, plan.drop.ap_positions
    wraps = s.ap_positions is None and not s.world.room_m
    side, segments = s.area_m, []
    for a, b in plan.edges:
        step = positions[b] - positions[a]
        if wraps:  # the short way round, which may leave the square
            step -= side * np.round(step / side)
        segments += [(positions[a], positions[a] + step), (positions[b], positions[b] - step)]
    axes.add_collection(LineCollection(segments, colors="0.5", linewidths=1, zorder=1))
    labelled = plan.aps <= 2 * _SHOWN_APS
    (ue_x, ue_y), (x, y) = plan.drop.ue_positions.T, positions.T
    axes.scatter(ue_x, ue_y, marker="x", color="0.6", s=20, label="UE")
    axes.scatter(
        x, y, s=190 if labelled else 8, color="white", edgecolors="C0", label="AP", zorder=2
    )
    for ap, position in enumerate(positions if labelled else ()):
        axes.annotate(str(ap), position, ha="center", va="center", size=8)
    if wraps:
        axes.set(xlim=(0, side), ylim=(0, side))
    axes.set(xlabel="x (m)", ylabel="y (m)", title="Who measures on whom")
    axes.set_aspect("equal", adjustable="box" if wraps else "datalim")
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.14), ncol=2, frameon=False, markerscale=0.7
    )


def _draw_slots(axes: Axes, plan: Plan) -> None:
    aps, slots = min(plan.aps, _SHOWN_APS), min(plan.frame_slots, _SHOWN_SLOTS)
    for slot in range(slots):
        axes.axvline(slot, color="0.2", linewidth=0.8)
        for ap in range(aps):
            periods = [period for period in plan.periods(ap, slot) if period.kind in _COLORS]
            sends = any(pilot.tx == ap for pilot in plan.schedule.frame[slot].pilots)
            kinds = [
                Kind.DOWNLINK_IDLE
                if each.kind == Kind.CALIBRATION_SEND and not sends
                else each.kind
                for each in periods
            ]
            spans = [
                (slot + period.start / plan.slot_samples, period.length / plan.slot_samples)
                for period in periods
            ]
            axes.broken_barh(spans, (ap - 0.38, 0.76), facecolors=[_COLORS[kind] for kind in kinds])
    axes.set(
        xlim=(0, slots),
        ylim=(aps - 0.5, -0.5),
        xticks=range(slots + 1),
        yticks=range(aps),
        xlabel="Slot",
        ylabel="AP",
    )
    axes.set_title(
        "One frame"
        if (aps, slots) == (plan.aps, plan.frame_slots)
        else "The first APs and slots of a frame"
    )
    names = {
        color: "idle" if "IDLE" in kind.name else kind.name.lower().replace("_", " ")
        for kind, color in _COLORS.items()
    }
    patches = [Patch(color=color, label=name) for color, name in names.items()]
    axes.legend(
        handles=patches, loc="upper center", bbox_to_anchor=(0.5, -0.12), ncol=4, frameon=False
    )


def plot_plan(plan: Plan) -> Figure:
    figure = new_figure(13, 5.6)
    figure.suptitle(f"{plain(plan.scenario.name)}: {plan.scenario.schedule} schedule")
    graph, slots = figure.subplots(1, 2, gridspec_kw={"width_ratios": (1, 2)})
    _draw_graph(graph, plan)
    _draw_slots(slots, plan)
    return figure
