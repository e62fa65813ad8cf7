# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a site serves nobody."""

import warnings

import numpy as np

from ..errors import InputWarning
from ..scenario import Scenario
from . import geometry
from .drop import draw_drop

_LEAST_SNR_DB = -15.0
_NEGLIGIBLE_SE = 0.01  # bit/s/Hz


def warn_if_out_of_range(scenario: Scenario, spectral_efficiency: float) -> None:
    """Warn if next to nothing was delivered, and no UE of the first drop can reach an AP."""
    if spectral_efficiency >= _NEGLIGIBLE_SE:
        return
    drop = draw_drop(scenario, 0)
    snr_db = 10 * np.log10(drop.uplink_gain.max())
    if snr_db >= _LEAST_SNR_DB:
        return
    if scenario.ue_snr_db is not None:
        cause = "see ue_snr_db and ue_power_mw"
    elif scenario.ue_gains_db:
        cause = "see ue_gains_db"
    else:
        apart = geometry.radio_distances(scenario, drop.ap_positions, drop.ue_positions)
        placed_by = "ue_positions" if scenario.ue_positions else "area_m and area_corner_m"
        nearest = apart[: scenario.aps, scenario.aps :].min()
        cause = f"the nearest is {nearest:,.0f} m away; see ap_positions, {placed_by}"
    warnings.warn(
        f"no UE is in range of an AP (the best uplink SNR is {snr_db:.0f} dB): {cause}",
        InputWarning,
        stacklevel=3,
    )
