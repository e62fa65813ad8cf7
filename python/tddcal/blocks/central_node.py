# SPDX-License-Identifier: GPL-3.0-or-later
"""All that a network does in one place, and its connection to the APs of the same flowgraph."""

from collections.abc import Sequence

from gnuradio import gr

from .. import _native
from ..design import BasePlan
from ..errors import RunError
from .access_point import mutes_unlocked
from .hier_block import LOCKSTEP_PATIENCE, hier_block
from .network_manager import network_manager
from .own_beams import Beams, OwnBeamsStatus, exchange_for, status_of
from .streams import signature, vector_size


class central_node(hier_block):
    """Tracks the APs' phases, plans anew from what they measure, and makes the wideband beams.

    Inputs: each UE's downlink resource grid, subcarrier by subcarrier and symbol by symbol.
    Outputs: each AP's share, for its `radio_access_point`; then each UE's uplink grid.
    Messages: it takes every AP's `measurements`, `estimates` and `uplink`, and gives all of them
    `corrections`. `plans` is for a `tracker_link`, and `sent` for a `grid_monitor`.

    With a narrowband plan it has no streams, and only `measurements`, `corrections` and `plans`.

    Args:
        plan: The network's plan.
        lockstep: Each slot waits for all its feedback, as a `simulated_air` needs. Unset, it is
            on if the plan has such an air, or a recording.
        wait_for_data: In lockstep, each period waits until the grids fill it. Otherwise it takes
            the whole symbols that are there, as suits packets that come and go.
        uplink: Whether to combine the uplink, and have its outputs.
        replan: Whether to plan anew. A plan that was not told its links needs that.
        beams: Your own downlink beams, for a wideband plan. Either a function from the calibrated
            channels (subcarriers, UEs, antennas) to weights (subcarriers, antennas, UEs), or fixed
            weights, which may be (antennas, UEs). The antennas are those of all APs. Weights are
            scaled down until no AP is above its full power, which is 1.

    Attributes:
        tracker: Its `tracker`.
        manager: Its `network_manager`; None without `replan`.
        precoder: Its `joint_precoder`; None with a narrowband plan.
        combiner: Its `joint_combiner`; None with a narrowband plan, or without `uplink`.
    """

    def __init__(
        self,
        plan: BasePlan,
        lockstep: bool | None = None,
        wait_for_data: bool = True,
        uplink: bool = True,
        replan: bool = True,
        beams: Beams | None = None,
    ) -> None:
        plan = plan._for_radios()
        if not lockstep:  # its APs may be behind a transport of the user's own
            plan._presume_real_time()
        self._own_beams = None if beams is None else exchange_for(beams, plan.design)
        grids = [vector_size(1)] if plan.design.waveform.has_grids else []
        super().__init__(
            "central_node",
            signature(*grids * plan.ues),
            signature(*grids * (plan.aps + plan.ues * uplink)),
        )
        self.tracker = _native.tracker(plan, lockstep)
        self.manager = network_manager(plan, lockstep) if replan else None
        self.precoder: _native.joint_precoder | None = None
        self.combiner: _native.joint_combiner | None = None
        self._take("measurements", self.manager or self.tracker)
        self._give("corrections", self.tracker)
        self._give("plans", *([self.manager] if self.manager else []))
        if self.manager:
            self.msg_connect(self.manager, "measurements", self.tracker, "measurements")
        if grids:
            self._build_downlink(plan, lockstep, wait_for_data)
        if grids and uplink:
            self._build_uplink(plan, lockstep)

    def _build_downlink(self, plan: BasePlan, lockstep: bool | None, wait_for_data: bool) -> None:
        self.precoder = _native.joint_precoder(
            plan, lockstep, wait_for_data, mutes_unlocked(plan), LOCKSTEP_PATIENCE
        )
        if self._own_beams:
            _native.use_own_beams(self.precoder, self._own_beams)
        for ue in range(plan.ues):
            self.connect((self, ue), (self.precoder, ue))
        for ap in range(plan.aps):
            self.connect((self.precoder, ap), (self, ap))
        self.msg_connect(self.tracker, "corrections", self.precoder, "corrections")
        self._take("estimates", self.precoder)
        self._give("sent", self.precoder)

    def _build_uplink(self, plan: BasePlan, lockstep: bool | None) -> None:
        assert self.precoder
        self.combiner = _native.joint_combiner(plan, lockstep)
        _native.follow_grants(self.combiner, self.precoder)
        for ue in range(plan.ues):
            self.connect((self.combiner, ue), (self, plan.aps + ue))
        self._take("uplink", self.combiner)

    def set_enabled(self, enabled: bool) -> None:
        """Switch calibration on or off.

        Args:
            enabled: If not, the tracker keeps tracking, but sends corrections of zero.
        """
        self.tracker.set_enabled(enabled)

    def _check(self) -> None:
        """Raises what a user's tracker or schedule raised."""
        for block in (self.tracker, self.manager):
            if block and block.error():
                raise RunError(block.error())

    def own_beams(self) -> OwnBeamsStatus | None:
        """How your `beams` have fared: `periods`, `late_periods`, `failed_periods` and
        `last_fault`. None without any."""
        return status_of(self._own_beams) if self._own_beams else None


def must_replan(plan: BasePlan) -> bool:
    """For APs in one flowgraph. A narrowband network has so many slots that it pays to leave the
    manager out, where there is nothing for it to learn."""
    prior = plan.briefing
    return (
        plan.design.waveform.has_grids
        or prior.must_sound
        or (plan.aps > 2 and not prior.knows_links)
    )


def reports_of(central: central_node) -> list[str]:
    """The message ports that lead from each AP to it."""
    takers = {"measurements": True, "estimates": central.precoder, "uplink": central.combiner}
    return [port for port, taker in takers.items() if taker]


def connect_fronthaul(
    graph: gr.hier_block2, central: central_node, aps: Sequence[gr.hier_block2]
) -> None:
    for index, ap in enumerate(aps):
        if central.precoder:
            graph.connect((central, index), (ap, 0))
        graph.msg_connect(central, "corrections", ap, "corrections")
        for port in reports_of(central):
            graph.msg_connect(ap, port, central, port)
