# SPDX-License-Identifier: GPL-3.0-or-later
"""The fronthaul's two ends, for flowgraphs of one's own."""

import sys
from contextlib import ExitStack
from pathlib import Path

from ...blocks.hier_block import hier_block
from ...blocks.streams import signature, vector_size
from ...errors import InputError, RunError
from ...plan import Plan
from ..radio.virtual import VirtualAir, join_air, port_of
from .control import HEARTBEAT_SECONDS, Refusal
from .fronthaul import REPORTS, wideband_ap_link, wideband_tracker_link
from .keys import DEFAULT_ADDRESS
from .links import ap_link


class _printing_link(wideband_ap_link):
    def _tell_of(self, refusal: Refusal) -> None:
        if self.has_plan.is_set():  # until then it is an error
            ap_link._tell_of(self, refusal)


class ap_fronthaul(hier_block):
    """Stands in for the `central_node` of another host, at one wideband AP.

    As `tddcal ap` does, the constructor waits until the central node has admitted it. When that
    plans anew, every block that was given this `plan` changes with it.

    Output: the AP's share of the downlink.
    Messages: it takes the AP's `measurements`, `estimates` and `uplink`, and gives it
    `corrections`. `status` is as an `ap_link`'s.

    Args:
        plan: The network's wideband plan.
        ap: Which AP this is, from 0.
        address: That of a `central_fronthaul` or of `tddcal tracker`, as `tcp://HOST:PORT`.
        keys: The file `ap.keys` from `tddcal keys`, which any address but loopback needs.

    Raises:
        RunError: The central node has another scenario, or another host is this AP.
    """

    def __init__(
        self, plan: Plan, ap: int, address: str = DEFAULT_ADDRESS, keys: str | Path | None = None
    ) -> None:
        plan.design.waveform.require_grids("ap_fronthaul")
        if ap not in range(plan.aps):
            raise InputError(f"ap: {ap} is not an AP from 0 to {plan.aps - 1}")
        super().__init__("ap_fronthaul", signature(), signature(vector_size(1)))
        link = self._link = _printing_link(plan, ap, "of a flowgraph", address, keys)
        print(f"AP {ap} waits for the central node at {address}.", file=sys.stderr, flush=True)
        try:
            while not link.has_plan.wait(HEARTBEAT_SECONDS):
                link.checked_refusal()
        except (RunError, KeyboardInterrupt):
            link.stop()
            raise
        self.connect(link.data, self)
        self._take("measurements", link)
        for port in REPORTS:
            self._take(port, link.data)
        for port in ("corrections", "status"):
            self._give(port, link)


class central_fronthaul(hier_block):
    """Stands in for the wideband APs of other hosts, at the `central_node`.

    Each AP is an `ap_fronthaul`, or a `tddcal ap`.

    Inputs: each AP's share of the downlink.
    Messages: it takes the central node's `corrections` and `plans`, and gives it `measurements`,
    `estimates` and `uplink`. `status` is as a `tracker_link`'s.

    Args:
        plan: The network's wideband plan.
        address: Where to listen, as `tcp://HOST:PORT`; a port of 0 takes any free one.
        keys: The file `tracker.keys` from `tddcal keys`, which any address but loopback needs.
        air: A `VirtualAir`, or its port, that is to wait for this process too.
    """

    def __init__(
        self,
        plan: Plan,
        address: str = DEFAULT_ADDRESS,
        keys: str | Path | None = None,
        air: VirtualAir | int | None = None,
    ) -> None:
        plan.design.waveform.require_grids("central_fronthaul")
        super().__init__("central_fronthaul", signature(*[vector_size(1)] * plan.aps), signature())
        self._as_guest = ExitStack()
        self._as_guest.enter_context(join_air(port_of(air)))
        link = self._link = wideband_tracker_link(plan, address, keys)
        for ap in range(plan.aps):
            self.connect((self, ap), (link.data, ap))
        for port in ("corrections", "plans"):
            self._take(port, link)
        for port in REPORTS:
            self._give(port, link.data)
        for port in ("measurements", "status"):
            self._give(port, link)

    @property
    def address(self) -> str:
        """Where it listens, with the port that was chosen for a port of 0."""
        return self._link.address
