# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of the link between an AP's host and the tracker's, as blocks."""

import threading
import time
import uuid
from collections.abc import Sequence
from pathlib import Path

import pmt

from ..._native import fronthaul, message_block, slot_relay
from ...blocks.messages import Message
from ...blocks.plan_messages import plan_from_pmt
from ...design.encoding import plan_from_dict, schedule_to_dict
from ...plan import Plan
from ..load import Timeliness, worst_of
from .connection import TRACKER, Connection
from .keys import DEFAULT_ADDRESS, checked_address, read_keys
from .status import LinkStatus
from .wire import Codec

_PEER_SECONDS = 5  # of silence, after which the tracker forgets a peer
_SPARE_PEERS = 64


class _link(message_block):
    codec_type = Codec
    data: fronthaul | None = None  # a wideband link's block for the grids

    def __init__(
        self, name: str, plan: Plan, address: str, keys: str | Path | None, serves: bool
    ) -> None:
        super().__init__(name, plan)
        self.last_fault = ""  # why the latest message was dropped
        self._plan, self._serves = plan, serves
        self._codec = self.codec_type(plan.scenario)
        self._relay = slot_relay(self, self._codec.for_slots(), serves)
        self._listen_for(self._relay)
        self._keys = read_keys(Path(keys)) if keys else None
        self._address = checked_address(address, self._keys is not None)
        self._lock = threading.RLock()
        self._connection: Connection | None = None

    def start(self) -> bool:
        """Open the connection, as the constructor and the flowgraph do. Returns True."""
        if self._connection is None:
            self._connection = Connection(
                self._address,
                self._keys,
                self._serves,
                self._relay,
                self.data,
                self._receive,
                self._drop,
                self._tick,
            )
            self._address = self._connection.address
            self._connection.start()
        return True

    def stop(self) -> bool:
        """Close the connection, as the flowgraph does. Returns True."""
        with self._lock:
            connection, self._connection = self._connection, None
        if connection:
            connection.close()
        self._forget_plans()
        return True

    def _status(self) -> LinkStatus:
        if connection := self._connection:
            connection.check()
        return LinkStatus(dropped_messages=self.dropped_messages(), last_fault=self.last_fault)

    def _drop(self, peer: bytes, fault: str) -> None:
        ap = self._ap_of(peer)
        self.last_fault = fault if ap is None else f"{fault} (from AP {ap})"
        self._count_dropped()

    def _ap_of(self, peer: bytes) -> int | None:
        return self._relay.ap_of(peer)

    def _send(self, peers: Sequence[bytes], data: bytes) -> None:
        if connection := self._connection:
            connection.send(peers, data)

    def _receive(self, peer: bytes, data: bytes) -> None:
        raise NotImplementedError

    def _tick(self) -> None:
        raise NotImplementedError

    def _forget_plans(self) -> None:
        raise NotImplementedError


class ap_link(_link):
    """An AP's end: `measurements` go to the tracker, and `corrections` come back.

    When the tracker plans anew, every block that was given this `plan` changes with it.

    Args:
        plan: The network's plan.
        address: The tracker's, as `tcp://HOST:PORT`.
        keys: The file `ap.keys` from `tddcal keys`, which any address but loopback needs.
    """

    def __init__(
        self, plan: Plan, address: str = DEFAULT_ADDRESS, keys: str | Path | None = None
    ) -> None:
        super().__init__("ap_link", plan, address, keys, serves=False)
        self.has_plan = threading.Event()
        self._timeliness: Timeliness | None = None  # for the tracker to show
        self._forget_plans()
        self.start()

    def _forget_plans(self) -> None:
        self._plan_id = ""

    def _tick(self) -> None:
        request = {"id": self._plan_id, **(self._timeliness._asdict() if self._timeliness else {})}
        self._send([TRACKER], self._codec.encode("plan_request", request))

    def _receive(self, peer: bytes, data: bytes) -> None:
        kind, body = self._codec.decode(data)
        if kind != "plan":
            raise ValueError(f"an AP takes no {kind}")
        if body["id"] != self._plan_id:
            self._plan.switch_to(plan_from_dict(self._plan, body["schedule"]), body["slot"])
            self._plan_id = body["id"]
            self.has_plan.set()


class tracker_link(_link):
    """The tracker's end: all APs' `measurements` come in; `corrections` and `plans` go to all.

    Args:
        plan: The network's plan.
        address: Where to listen, as `tcp://HOST:PORT`; a port of 0 takes any free one.
        keys: The file `tracker.keys` from `tddcal keys`, which any address but loopback needs.
    """

    def __init__(
        self, plan: Plan, address: str = DEFAULT_ADDRESS, keys: str | Path | None = None
    ) -> None:
        super().__init__("tracker_link", plan, address, keys, serves=True)
        plan._set_lockstep(False)
        self._peers: dict[bytes, float] = {}  # when each was last heard
        self._timeliness: dict[bytes, Timeliness] = {}  # as each last told it
        self._forget_plans()
        self._listen("plans", "_take_plan")
        self.start()

    @property
    def address(self) -> str:
        """Where it listens, with the port that was chosen for a port of 0."""
        return self._address

    def refused_peers(self) -> int:
        """Attempts to connect with a key that is not the APs'."""
        return self._connection.refused_peers() if self._connection else 0

    def _forget_plans(self) -> None:
        self._announce({"slot": 0, "schedule": schedule_to_dict(self._plan.schedule)})

    def _worst_radio(self) -> Timeliness:
        return worst_of(list(self._timeliness.values()))

    def _set_peers(self, peers: dict[bytes, float]) -> None:
        self._peers = peers
        if connection := self._connection:
            connection.set_peers(list(peers))

    def _take_plan(self, message: pmt.pmt_base) -> None:
        self._announce(plan_from_pmt(message))

    def _announce(self, body: Message) -> None:
        plan_id = uuid.uuid4().hex
        self._latest = (plan_id, self._codec.encode("plan", {**body, "id": plan_id}))
        self._send(list(self._peers), self._latest[1])

    def _tick(self) -> None:
        oldest = time.monotonic() - _PEER_SECONDS
        self._set_peers({peer: seen for peer, seen in self._peers.items() if seen > oldest})
        self._timeliness = {
            peer: told for peer, told in self._timeliness.items() if peer in self._peers
        }

    def _receive(self, peer: bytes, data: bytes) -> None:
        kind, body = self._codec.decode(data)
        if kind != "plan_request":
            raise ValueError(f"the tracker takes no {kind}")
        if peer not in self._peers and len(self._peers) >= self._plan.aps + _SPARE_PEERS:
            raise ValueError("too many peers")
        self._set_peers({**self._peers, peer: time.monotonic()})
        plan_id, announcement = self._latest
        if body["id"] != plan_id:
            self._send([peer], announcement)
        if "late_share" in body:
            self._timeliness[peer] = Timeliness(body["slack_s"], body["late_share"])
