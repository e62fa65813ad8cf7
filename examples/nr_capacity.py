#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""The capacity of the nr preset against one quantity, over some seeds.

Usage: nr_capacity.py aps|oscillators|latency|speed FILE.png [SEEDS]
"""

import sys
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gnuradio import tddcal

Points = dict[float, dict[str, Any]]  # the fields at each place on an axis
Runs = dict[float, list[tddcal.WidebandSimulation]]

# For each figure: its axis, and its points.
FIGURES: dict[str, tuple[str, Points]] = {
    "aps": (
        "APs, with half as many UEs",
        {n: {"aps": n, "ues": n // 2} for n in (2, 4, 8, 16, 32)},
    ),
    "oscillators": (
        "Phase noise at 100 kHz (dBc/Hz)",
        {level: {"s100": level} for level in (-130, -120, -115, -110, -105)},
    ),
    "latency": (
        "Latency (ms)",
        {2.5 * slots: {"latency_slots": slots} for slots in (2, 4, 8, 16)},
    ),
    "speed": (
        "The UEs' Doppler shift (Hz); 1 m/s gives 8",
        {
            hertz: {"aps": 8, "ues": 4, "world": tddcal.load_world("office", ue_doppler_hz=hertz)}
            for hertz in (0, 7, 15, 30, 60)
        },
    ),
}


def simulate(points: Points, seeds: int, **common: Any) -> Runs:
    runs: Runs = {place: [] for place in points}
    for place, fields in points.items():
        for seed in range(1, seeds + 1):
            run = tddcal.simulate(tddcal.load_scenario("nr", seed=seed, **fields, **common))
            assert isinstance(run, tddcal.WidebandSimulation)
            runs[place].append(run)
        bits, down, up, error = np.mean(
            [
                (r.bits_per_element, r.downlink.rate_bps, r.uplink.rate_bps, r.phase_error_rms_deg)
                for r in runs[place]
            ],
            axis=0,
        )
        print(
            f"{place:g}: {bits:.1f} bits an element, {down / 1e6:.0f} Mbit/s down and"
            f" {up / 1e6:.0f} up, {error:.1f}°",
            flush=True,
        )
    return runs


def draw(axes: Axes, places: list[float], values: Any, label: str | None = None) -> None:
    """`values` are (places, seeds)."""
    axes.plot(places, values, ".", color="0.6")
    axes.plot(places, np.mean(values, axis=1), "o-", label=label)


def draw_bits(axes: Axes, runs: Runs, label: str | None = None) -> None:
    draw(axes, list(runs), [[r.bits_per_element for r in each] for each in runs.values()], label)
    axes.set_ylabel("Bits an element")


def draw_rate_and_cost(rates: Axes, costs: Axes, runs: Runs) -> None:
    for label, link, index in (("Downlink", "downlink", 1), ("Uplink", "uplink", 0)):
        bps = np.array([[getattr(r, link).rate_bps for r in each] for each in runs.values()])
        shares = np.array([[r.calibration_cost[index] for r in each] for each in runs.values()])
        draw(rates, list(runs), bps / 1e6, label)
        draw(costs, list(runs), 100 * shares, label)
    rates.set_ylabel("Net rate (Mbit/s)")
    costs.set_ylabel("Data symbols taken (%)")


def main(name: str, path: str, seeds: str = "3") -> None:
    label, points = FIGURES[name]
    panels = 2 if name == "aps" else 1
    figure = Figure(figsize=(5 * panels, 3.2), dpi=110, constrained_layout=True)
    all_axes = [figure.add_subplot(1, panels, panel + 1) for panel in range(panels)]
    runs = simulate(points, int(seeds))
    if name == "aps":
        draw_rate_and_cost(all_axes[0], all_axes[1], runs)
    elif name == "speed":
        draw_bits(all_axes[0], runs, "Predicted")
        print("Without prediction:")
        draw_bits(all_axes[0], simulate(points, int(seeds), prediction=False), "As last sounded")
    else:
        draw_bits(all_axes[0], runs)
    for axes in all_axes:
        axes.set(xlabel=label, xticks=list(points), ylim=(0, 1.08 * axes.dataLim.ymax))
        axes.grid(alpha=0.3)
        if axes.get_legend_handles_labels()[0]:
            axes.legend()
    figure.savefig(path)


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4) or sys.argv[1] not in FIGURES:
        sys.exit(__doc__)
    main(*sys.argv[1:])
