# SPDX-License-Identifier: GPL-3.0-or-later
"""Track a log of phases, and simulate a network with the oscillators that it shows."""

import tempfile
from pathlib import Path

import numpy as np

from gnuradio import tddcal

# In place of a measured log: an offset of 12 Hz, phase noise, and 3° of receiver noise.
random = np.random.default_rng(1)
time = np.arange(5000) / 1000
phase = 2 * np.pi * 12 * time + np.cumsum(random.normal(0, 0.02, len(time)))
phase += random.normal(0, np.radians(3), len(time))

with tempfile.TemporaryDirectory() as folder:
    log = Path(folder) / "log.csv"
    np.savetxt(log, np.column_stack([time, phase]), delimiter=",", header="time_s,phase_rad")
    tracking = tddcal.track(log, ahead=0.01)

print(f"10 ms ahead: {tracking.prediction_error_rms_deg:.1f}°")
print(tracking.oscillators)
result = tddcal.simulate(tddcal.load_scenario("radio", **tracking.oscillators))
print(f"Two such APs: {result.phase_error_rms_deg:.1f}°")
