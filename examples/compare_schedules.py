# SPDX-License-Identifier: GPL-3.0-or-later
"""Evaluate both schedules as the network grows."""

from gnuradio import tddcal

scenario = tddcal.load_scenario("paper", tracker="oscillator", drops=10, frames=200)
for result in tddcal.sweep(scenario, {"schedule": ["coloring", "two-group"], "aps": [4, 16]}):
    name = f"{result.scenario.schedule}, {result.scenario.aps} APs"
    print(f"{name:>17}: {result.phase_error_rms_deg:5.1f}°, {result.se_mean:.2f} bit/s/Hz")
