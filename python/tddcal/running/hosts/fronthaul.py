# SPDX-License-Identifier: GPL-3.0-or-later
"""A wideband network's grids between hosts, on the link that carries the calibration."""

from gnuradio import gr

from ..._native import fronthaul, host_codec
from .links import radio_link, tracker_link

REPORTS = ("estimates", "uplink")


class wideband_ap_link(radio_link):
    """Also sends its AP's `estimates` and `uplink`, and gives it its downlink."""

    data: fronthaul

    def _make_fronthaul(self, codec: host_codec) -> fronthaul:
        return fronthaul.at_ap(codec, self._radio())

    def connect_ap(self, top: gr.top_block, ap: gr.hier_block2) -> None:
        """To the wideband ports of a `radio_access_point`."""
        top.connect(self.data, ap)
        for port in REPORTS:
            top.msg_connect(ap, port, self.data, port)


class wideband_tracker_link(tracker_link):
    """Also takes all APs' `estimates` and `uplink`, and sends each its downlink."""

    data: fronthaul

    def _make_fronthaul(self, codec: host_codec) -> fronthaul:
        return fronthaul.at_tracker(codec)

    def connect_central(self, top: gr.top_block, central: gr.hier_block2) -> None:
        """To the wideband ports of a `central_node`."""
        for ap in range(self._plan.aps):
            top.connect((central, ap), (self.data, ap))
        for port in REPORTS:
            top.msg_connect(self.data, port, central, port)
