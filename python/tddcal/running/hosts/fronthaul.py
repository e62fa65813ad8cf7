# SPDX-License-Identifier: GPL-3.0-or-later
"""A wideband network's grids between hosts, on the link that carries the calibration."""

import hashlib
import json
from pathlib import Path

from gnuradio import gr

from ..._native import fronthaul
from ...plan import Plan
from ...scenario import Scenario
from ...scenario.wideband import period_of
from .links import ap_link, tracker_link
from .wire import Codec

_AGREED = ("bandwidth_mhz", "comb", "sounding_symbols", "pilot_slots")
_REPORTS = ("estimates", "uplink")


class FronthaulCodec(Codec):
    """Wideband hosts must agree on more."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        agreed = [self.network, period_of(scenario).pattern]
        agreed += [getattr(scenario, name) for name in _AGREED]
        # A released UE must be given a fixed modulation. How one is chosen is the tracker's affair.
        agreed += ["auto" if scenario.modulation == "careful" else scenario.modulation]
        self.network = hashlib.sha256(json.dumps(agreed).encode()).hexdigest()[:12]


class wideband_ap_link(ap_link):
    """Also sends its AP's `estimates` and `uplink`, and gives it its downlink."""

    codec_type = FronthaulCodec
    data: fronthaul

    def __init__(self, plan: Plan, ap: int, address: str, keys: str | Path | None) -> None:
        self.data = fronthaul.at_ap(plan, FronthaulCodec(plan.scenario).network, ap)
        super().__init__(plan, address, keys)

    def connect_ap(self, top: gr.top_block, ap: gr.hier_block2) -> None:
        """To the wideband ports of a `radio_access_point`."""
        top.connect(self.data, ap)
        for port in _REPORTS:
            top.msg_connect(ap, port, self.data, port)


class wideband_tracker_link(tracker_link):
    """Also takes all APs' `estimates` and `uplink`, and sends each its downlink."""

    codec_type = FronthaulCodec
    data: fronthaul

    def __init__(self, plan: Plan, address: str, keys: str | Path | None) -> None:
        self.data = fronthaul.at_tracker(plan, FronthaulCodec(plan.scenario).network)
        super().__init__(plan, address, keys)

    def connect_central(self, top: gr.top_block, central: gr.hier_block2) -> None:
        """To the wideband ports of a `central_node`."""
        for ap in range(self._plan.aps):
            top.connect((central, ap), (self.data, ap))
        for port in _REPORTS:
            top.msg_connect(self.data, port, central, port)

    def _ap_of(self, peer: bytes) -> int | None:
        ap = self.data.ap_of(peer)
        return super()._ap_of(peer) if ap is None else ap
