# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole testbed's measured channels, as a world."""

import time

import h5py
import numpy as np
import pytest
from helpers import command_json, noise


@pytest.mark.soak
@pytest.mark.timeout(3600)
def test_measured_channels_of_42_aps_lock_and_serve(tmp_path):
    random, hertz = np.random.default_rng(4), 30e3 * (np.arange(288) - 144)
    times_s, gains = 2.5e-3 * np.arange(200), 1e-5 * noise(2, 42, 20)
    turns = np.exp(2j * np.pi * random.uniform(-3, 3, gains.shape)[..., None] * times_s)
    slopes = np.exp(-2j * np.pi * random.exponential(1e-7, gains.shape)[..., None] * hertz)
    csi = np.einsum("uap,uapt,uapf->tuaf", gains, turns, slopes, optimize=True)[:, :, :, None]
    csi += 0.1 * csi.std() * noise(*csi.shape, seed=1)
    with h5py.File(tmp_path / "measured.h5", "w") as file:
        file.update(csi=csi, frequencies_hz=hertz, times_s=times_s)
    (world := tmp_path / "world.yaml").write_text(
        "preset: b210\npaths: measured.h5\nap_links: model\n"
    )
    started = time.monotonic()
    result = command_json("simulate", "nr", "--world", world)
    bits, perfect = result["bits_per_element"], result["baselines"]["perfect"]["bits_per_element"]
    print(f"\n{bits:.1f} bits of {perfect:.1f}, in {time.monotonic() - started:.0f} s")
    assert result["settled"]
    assert result["unlocked_aps"] == []
    assert bits > 0.7 * perfect
