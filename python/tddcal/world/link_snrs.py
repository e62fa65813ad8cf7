# SPDX-License-Identifier: GPL-3.0-or-later
"""The true SNRs of a drop's links."""

from dataclasses import dataclass

import numpy as np

from ..files.site_tables import NO_LINK_DB
from .drop import Drop


def _span(snrs_db: np.ndarray) -> tuple[float, float] | None:
    present = snrs_db[np.isfinite(snrs_db)]
    return (float(present.min()), float(present.max())) if present.size else None


@dataclass(frozen=True)
class LinkSnrs:
    """The mean of one antenna pair at an AP's full power, in dB; -inf where there is no link."""

    between_aps: np.ndarray  # (APs, APs)
    to_ues: np.ndarray  # (APs, UEs)

    def as_dict(self) -> dict[str, tuple[float, float] | None]:
        """The weakest and the strongest link of each kind; None if there is none."""
        return {"between_aps": _span(self.between_aps), "to_ues": _span(self.to_ues)}


def link_snrs(drop: Drop) -> LinkSnrs:
    s = drop.scenario
    snrs = np.zeros((s.aps, s.aps + s.ues))
    snrs[np.triu_indices(s.aps, 1)] = drop.link_gain
    snrs[:, s.aps :] = drop.uplink_gain * s.ap_power_mw / s.ue_power_mw
    no_link = s.ap_power_mw * 10 ** ((NO_LINK_DB - s.noise_dbm) / 10)
    present = (snrs > 0) & ~np.isclose(snrs, no_link, atol=0)
    if drop.links:
        played = np.zeros_like(present)
        played[[link.a for link in drop.links], [link.b for link in drop.links]] = True
        present &= played
    snrs_db = 10 * np.log10(snrs, out=np.full(snrs.shape, -np.inf), where=present)
    between = snrs_db[:, : s.aps]
    return LinkSnrs(np.maximum(between, between.T), snrs_db[:, s.aps :])
