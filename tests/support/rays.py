# SPDX-License-Identifier: GPL-3.0-or-later
"""Rooms in which a test decides each link's level over time."""

import numpy as np

from gnuradio import tddcal


def with_paths(folder, device, rays, ues=2, **fields):
    """Three APs, whose own links have 30 dB. `rays(ap, ue)` gives amplitudes and Doppler shifts."""
    usual = tddcal.load_scenario("nr")
    unit = 10 ** (usual.noise_dbm / 20) / np.sqrt(usual.ap_power_mw)
    random, rows = np.random.default_rng(1), ["tx,rx,re,im,delay_ns,doppler_hz"]
    links = {(a, f"ap{b}"): [(10**1.5, 0)] for a, b in ((0, 1), (0, 2), (1, 2))}
    links |= {(ap, f"ue{ue}"): rays(ap, ue) for ap in range(3) for ue in range(ues)}
    for (ap, other), paths in links.items():
        phasor, delay_ns = unit * np.exp(2j * np.pi * random.random()), random.uniform(10, 100)
        rows += [
            f"ap{ap},{other},{(a * phasor).real},{(a * phasor).imag},{delay_ns},{hertz}"
            for a, hertz in paths
        ]
    (folder / "paths.csv").write_text("\n".join(rows))
    return tddcal.load_world(device, paths=folder / "paths.csv", **fields)


def surge(snr_db, at_s, period_s):
    """The rays of a link that is silent but for a moment: the Fourier series of a Gaussian."""
    orders = np.arange(-32, 33)
    sizes = np.exp(-((orders / 8) ** 2) / 2)
    sizes = sizes / sizes.sum() * np.exp(-2j * np.pi * orders * at_s / period_s)
    return list(zip(10 ** (snr_db / 20) * sizes, orders / period_s, strict=True))
