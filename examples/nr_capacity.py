#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""The capacity of the nr preset against one quantity, over some seeds.

Usage: nr_capacity.py aps|oscillators|latency|speed FILE.png [SEEDS]
"""

import sys
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gnuradio import tddcal

DOPPLER_HZ = 2.4e9 / 3e8 / 3.6  # at 1 km/h

# For each figure: its axis, and the fields at each place on it.
FIGURES: dict[str, tuple[str, dict[float, dict[str, Any]]]] = {
    "aps": ("APs, with half as many UEs", {n: {"aps": n, "ues": n // 2} for n in (2, 4, 8, 12)}),
    "oscillators": (
        "Phase noise at 100 kHz (dBc/Hz)",
        {level: {"s100": level} for level in (-130, -120, -115, -110, -105)},
    ),
    "latency": (
        "Latency (ms)",
        {2.5 * slots: {"latency_slots": slots} for slots in (2, 4, 8, 16)},
    ),
    "speed": (
        "Speed (km/h)",
        {
            speed: {"world": tddcal.load_world("office", doppler_hz=speed * DOPPLER_HZ)}
            for speed in (0, 1, 3, 6, 9)
        },
    ),
}


def simulate(seed: int, fields: dict[str, Any]) -> tddcal.WidebandSimulation:
    run = tddcal.simulate(tddcal.load_scenario("nr", seed=seed, **fields))
    assert isinstance(run, tddcal.WidebandSimulation)
    return run


def main(name: str, path: str, seeds: str = "3") -> None:
    label, points = FIGURES[name]
    bits = []
    for place, fields in points.items():
        runs = [simulate(seed + 1, fields) for seed in range(int(seeds))]
        bits.append([run.bits_per_element for run in runs])
        error = np.sqrt(np.mean([run.phase_error_rms_deg**2 for run in runs]))
        print(f"{place:g}: {np.mean(bits[-1]):.1f} bits an element, {error:.1f}°", flush=True)

    figure = Figure(figsize=(5, 3.2), dpi=110, constrained_layout=True)
    axes = figure.add_subplot(xlabel=label, ylabel="Bits an element", xticks=list(points))
    axes.plot(list(points), bits, ".", color="0.6")
    axes.plot(list(points), np.mean(bits, axis=1), "o-")
    axes.set_ylim(0, 1.08 * np.max(bits))
    axes.grid(alpha=0.3)
    figure.savefig(path)


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4) or sys.argv[1] not in FIGURES:
        sys.exit(__doc__)
    main(*sys.argv[1:])
