# SPDX-License-Identifier: GPL-3.0-or-later
"""What the page shows of a lab that does not change while it runs."""

from typing import Any

from ..._native import version
from ...world import draw_drop
from ...world.room import draw_room
from ..radio.diagnosis import can_calibrate
from .history import SPAN_SECONDS
from .merging import RADIO
from .monitor import Monitor


def site_of(monitor: Monitor) -> dict[str, Any]:
    """Real radios have positions only where the scenario gives them. A UE that walks has none."""
    s, is_virtual = monitor.scenario, monitor.is_virtual
    drop = draw_drop(s) if is_virtual or s.ap_positions else None
    ues = drop.ue_positions.tolist() if drop and (is_virtual or s.ue_positions) else [None] * s.ues
    room = draw_room(s, 0) if is_virtual else None
    walks = {ue: walk for ue, walk in enumerate(room.walks if room else ()) if len(walk) > 1}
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
        "ue_positions_m": [None if ue in walks else place for ue, place in enumerate(ues)],
        "walks_m": [walk[:, 1:3].tolist() for walk in walks.values()],
    }
