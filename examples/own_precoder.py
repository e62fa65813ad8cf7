#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Zero-forcing as a function of your own, beside the built-in precoder: 8 APs and 4 UEs.

The commands take it too: tddcal simulate nr --beams own_precoder.py:zero_forcing
"""

import numpy as np

from gnuradio import tddcal


def zero_forcing(channels: np.ndarray) -> np.ndarray:
    """From channels (subcarriers, UEs, antennas) to weights (subcarriers, antennas, UEs)."""
    beams = np.linalg.pinv(channels)
    # Each UE gets the same power. One that is not heard has a row of zeros, and gets none.
    beams /= np.linalg.norm(beams, axis=1, keepdims=True) + 1e-9
    # Ask for all of the APs' power. The limits then scale it down to what the busiest can send.
    return np.sqrt(channels.shape[2]) * beams


if __name__ == "__main__":
    scenario = tddcal.load_scenario("nr", aps=8, ues=4, bandwidth_mhz=5, slots=120)
    for name, beams in (("Built-in", None), ("Zero-forcing", zero_forcing)):
        run = tddcal.simulate(scenario, beams=beams)
        assert isinstance(run, tddcal.WidebandSimulation)
        print(f"{name}: {run.bits_per_element:.1f} bits an element")
