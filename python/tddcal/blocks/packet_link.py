# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets on top of a UE's grids."""

from pathlib import Path

from .. import _native
from ..design import BasePlan
from ..files.key_files import Network
from .hier_block import hier_block
from .key_reader import key_reader
from .link_reporter import link_reporter
from .streams import signature, vector_size


class packet_link(hier_block):
    """One end of one UE's link: packets both ways, whole and encrypted, as fast as the air allows.

    Each link has an end at the central node and one at the UE. The central node's chooses the
    modulation of both directions from what is measured. What is lost is sent again. IP packets
    are queued by FQ-CoDel, and each flow's stay in order. All other packets are one flow.

    Input: the grid that comes from the other end.
    Output: the grid for the other end, a period at a time, each tagged `tdd_send_slot`.
    Messages: `pdus` takes packets of 1 to 9000 bytes, and gives those that have come. Five times a
    second, `status` gives a dict of what `status()` has, and of `link` (a name), `ue`, `why_down`
    and the addresses `pinned` to its key. There, `up` means that packets can cross.

    Args:
        plan: A wideband plan.
        ue: Whose link this is, from 0.
        at_ue: Whether this is the UE's end, or the central node's.
        lockstep: For a simulation, whose network must have `wait_for_data`. Unset, it is on
            unless the plan's blocks run on radios.
        modulation: `auto` for the most data, `careful` for few repeats, or one that the central
            node keeps to. A UE does as it is told.
        queue_packets: How many may wait for their first try; more are dropped.
        fill_bytes: Above 0, random packets of this size fill the time that has no others. The
            other end counts them, but does not pass them on.
        warmup_slots: Periods that the counts leave out.
        keys: The UE's key file, or at the central node the cell's folder of keys. Unset, a
            simulation draws them from its seed. On radios they are then in
            `$XDG_CONFIG_HOME/tddcal`, where the central node makes them on first use.
    """

    def __init__(
        self,
        plan: BasePlan,
        ue: int,
        at_ue: bool,
        lockstep: bool | None = None,
        modulation: str = "auto",
        queue_packets: int = 1000,
        fill_bytes: int = 0,
        warmup_slots: int = 0,
        keys: str | Path | _native.link_keys | None = None,
    ) -> None:
        super().__init__("packet_link", signature(vector_size(1)), signature(vector_size(1)))
        seed = plan.scenario.seed if hasattr(plan, "scenario") else 0
        self._end = _native.link_end(
            plan, ue, at_ue, lockstep, modulation, queue_packets, fill_bytes, warmup_slots, seed
        )
        self._keys: key_reader | None = None
        if isinstance(keys, _native.link_keys):
            self._end.set_keys(keys)
        else:
            self._keys = key_reader(plan, self._end, ue, at_ue, Path(keys) if keys else None)
            if keys or lockstep is False:  # or else it may turn out to be a simulation
                self._keys.read()
            self.msg_connect(self._end, "keys_due", self._keys, "keys_due")
        self.connect(self, self._end)
        self.connect(self._end.sender(), self)
        self.msg_connect(self._end, "end", self._end.sender(), "end")
        self._take("pdus", self._end)
        self._give("pdus", self._end)
        self._reporter = link_reporter(plan, self._end, ue, self._keys)
        self._give("status", self._reporter)

    def status(self) -> _native.link_status:
        """The counts since the warm-up, and each direction's SINR, modulation and rate."""
        return self._end.status()

    def why_unattached(self) -> str | None:
        """What keeps the two ends from agreeing on keys, and how to mend it; None if nothing."""
        return self._keys.why_unattached() if self._keys else None

    def _pinned_addresses(self) -> tuple[Network, ...]:
        return self._keys.addresses if self._keys else ()
