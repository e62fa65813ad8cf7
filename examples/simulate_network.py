# SPDX-License-Identifier: GPL-3.0-or-later
"""Stream four APs through the closed loop, under each tracker."""

from gnuradio import tddcal

scenario = tddcal.load_scenario("paper", aps=4, antennas=16, ues=4, slots=1000)
for tracker in ("off", "direct", "edge", "oscillator"):
    result = tddcal.simulate(scenario.replace(tracker=tracker))
    assert isinstance(result, tddcal.Simulation)  # a wideband run has other figures
    print(f"{tracker:>10}: {result.phase_error_rms_deg:5.1f}°, {result.se_mean:.2f} bit/s/Hz")
