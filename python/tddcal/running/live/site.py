# SPDX-License-Identifier: GPL-3.0-or-later
"""What the page shows of a lab that does not change while it runs."""

from typing import Any

from ..._native import version
from ...world import draw_drop
from ..radio.diagnosis import can_calibrate
from .history import SPAN_SECONDS
from .merging import RADIO
from .monitor import Monitor


def site_of(monitor: Monitor) -> dict[str, Any]:
    """Real radios have positions only where the scenario gives them."""
    s, is_virtual = monitor.scenario, monitor.is_virtual
    drop = draw_drop(s) if is_virtual or s.ap_positions else None
    has_ues = is_virtual or s.ue_positions
    return {
        "name": s.name,
        "version": version,
        "virtual": is_virtual,
        "aps": s.aps,
        "antennas": s.antennas,
        "ues": s.ues,
        "carrier_hz": s.frequency_hz or s.carrier_hz,
        "bandwidth_mhz": s.bandwidth_mhz if s.waveform.has_grids else None,
        "sample_rate": s.sample_rate,
        "lock_threshold_deg": s.lock_threshold_deg,
        "has_switch": can_calibrate(s),
        "has_packets": s.traffic == "packets" or RADIO not in monitor.hosts,
        "history_seconds": SPAN_SECONDS,
        "ap_positions_m": drop.ap_positions.tolist() if drop else None,
        "ue_positions_m": drop.ue_positions.tolist() if drop and has_ues else None,
    }
