# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of the link between an AP's host and the tracker's, as blocks."""

import json
import os
import socket
import sys
import threading
import uuid
from collections import deque
from pathlib import Path
from typing import Any

import pmt

from ..._native import fronthaul, host_codec, message_block, slot_relay
from ...blocks.link_reporter import STATUS
from ...blocks.plan_messages import plan_from_pmt, plan_from_text, plan_to_text
from ...design.encoding import plan_from_dict
from ...errors import RunError, listed
from ...plan import Plan
from ..load import Timeliness
from ..radio.devices import radio_name
from ..silence import SILENT_SECONDS, AwakeClock
from .agreement import Agreement
from .connection import TRACKER, Connection
from .control import Heartbeat, NewPlan, Refusal, TrackerHeartbeat, decode, encode
from .keys import DEFAULT_ADDRESS, checked_address, read_keys
from .roster import Roster
from .status import LinkStatus

_KEPT_PLANS = 16  # between two looks of a recorder


class _link(message_block):
    def __init__(
        self, name: str, plan: Plan, address: str, keys: str | Path | None, serves: bool
    ) -> None:
        super().__init__(name, plan)
        self.last_fault = ""  # why the latest message was dropped
        self._plan, self._serves = plan, serves
        self._calibrating = True  # as the tracker tells its hosts
        self._agreement = Agreement(plan)
        codec = host_codec(plan, self._agreement.digest)
        self.data = self._make_fronthaul(codec)
        self._relay = slot_relay(self, codec, serves)
        self._listen_for(self._relay)
        self.message_port_register_out(STATUS)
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
                self._tick_and_report,
            )
            self._address = self._connection.address
            self._begin(self._connection)
            self._connection.start()
        return True

    def stop(self) -> bool:
        """Close the connection, as the flowgraph does. Returns True."""
        with self._lock:
            connection, self._connection = self._connection, None
        if connection:
            connection.close()
        return True

    def _status(self) -> LinkStatus:
        if connection := self._connection:
            connection.check()
        return LinkStatus(dropped_messages=self.dropped_messages(), last_fault=self.last_fault)

    def _tick_and_report(self) -> None:
        self._tick()
        if not pmt.is_null(self.message_subscribers(STATUS)):
            cause = self._why_down()
            link = {"link": "Fronthaul", "up": cause is None, "why_down": cause}
            self.message_port_pub(STATUS, pmt.to_pmt(link | vars(self._status())))

    def _why_down(self) -> str | None:
        raise NotImplementedError

    def _make_fronthaul(self, codec: host_codec) -> fronthaul | None:
        """A wideband link's block for the grids."""
        return None

    def _drop(self, peer: bytes, fault: str) -> None:
        self.last_fault = fault
        self._count_dropped()

    def _begin(self, connection: Connection) -> None:
        """Forget the last connection's peers and plans."""
        raise NotImplementedError

    def _receive(self, peer: bytes, data: bytes) -> None:
        raise NotImplementedError

    def _tick(self) -> None:
        raise NotImplementedError


class ap_link(_link):
    """An AP's end: `measurements` go to the tracker, and `corrections` come back.

    When the tracker plans anew, every block that was given this `plan` changes with it. If the
    tracker refuses this host, the cause is printed on standard error. Five times a second,
    `status` gives a dict of `link` (a name), `up`, `why_down`, `dropped_messages` and `last_fault`.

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
        self._is_stalled = False
        self._identity_clash: str | None = None
        self._refusal: Refusal | None = None
        self._absent_aps: list[int] = []
        self._followed_plans: deque[dict[str, Any]] = deque(maxlen=_KEPT_PLANS)
        self._clock = AwakeClock()
        self.start()

    def _begin(self, connection: Connection) -> None:
        self._socket, self._plan_id = connection.socket, ""
        self._heard_at: float | None = None

    def _radio(self) -> int | None:
        """Which it is; the UEs count on from the APs."""
        return ap if (ap := self._relay.sent_ap()) >= 0 else None

    def _host(self) -> str:
        return f"process {os.getpid()} on {socket.gethostname()}"

    def _tracker_is_silent(self) -> bool:
        with self._lock:
            if self._socket.take_heard():
                self._heard_at = self._clock.now()
            now = self._clock.now()
            return self._heard_at is None or now > self._heard_at + SILENT_SECONDS

    def _why_down(self) -> str | None:
        if refusal := self._refusal:
            return f"refused: {refusal.cause}"
        return "the central node is silent" if self._tracker_is_silent() else None

    def _tick(self) -> None:
        beat = Heartbeat(
            network=self._agreement.digest,
            settings=json.dumps(self._agreement.settings),
            host=self._host(),
            radio=self._radio(),
            plan_id=self._plan_id,
            stalled=self._is_stalled,
            identity_clash=self._identity_clash,
            **(self._timeliness._asdict() if self._timeliness else {}),
        )
        if not self._socket.send(TRACKER, encode(beat)):
            with self._lock:
                self._socket.take_heard()
                self._heard_at = self._refusal = None

    def _receive(self, peer: bytes, data: bytes) -> None:
        message = decode(data)
        if isinstance(message, Refusal):
            if message != self._refusal:
                self._tell_of(message)
            self._refusal = message
            return
        if isinstance(message, TrackerHeartbeat):
            self._absent_aps = [int(each) for each in message.absent_aps.split()]
            self._calibrating = message.calibrating
        elif not isinstance(message, NewPlan):
            raise ValueError("an AP takes no message of its type")
        with self._lock:
            self._heard_at, self._refusal = self._clock.now(), None
        if isinstance(message, NewPlan) and message.id != self._plan_id:
            body = plan_from_text(message.plan)
            slot = self._plan.switch_to(plan_from_dict(self._plan, body["schedule"]), body["slot"])
            self._followed_plans.append(body | {"slot": slot, "id": message.id})
            self._plan_id = message.id
            self.has_plan.set()

    def _tell_of(self, refusal: Refusal) -> None:
        print(f"The tracker refuses this host: {refusal.cause}.", file=sys.stderr, flush=True)


class radio_link(ap_link):
    """Of a command that runs one radio. It asks for its index before it sends anything."""

    def __init__(
        self, plan: Plan, radio: int, device: str, address: str, keys: str | Path | None
    ) -> None:
        self._index, self._device = radio, device
        super().__init__(plan, address, keys)

    def _radio(self) -> int:
        return self._index

    def _host(self) -> str:
        return f"{super()._host()} (radio {self._device})"

    def _tell_of(self, refusal: Refusal) -> None:
        """Its status does."""

    def checked_refusal(self) -> str | None:
        """Raises RunError, unless the host was admitted before and its index is still free. Then
        the tracker has come back with other settings, and may yet be put right."""
        refusal = self._refusal
        if refusal and (refusal.is_duplicate or not self.has_plan.is_set()):
            raise RunError(f"the tracker refuses this host: {refusal.cause}")
        return refusal.cause if refusal else None


class tracker_link(_link):
    """The tracker's end: all APs' `measurements` come in; `corrections` and `plans` go to all.

    `status` is as an `ap_link`'s. It is up while every AP reports through it.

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
        self._listen("plans", "_take_plan")
        self.start()

    @property
    def address(self) -> str:
        """Where it listens, with the port that was chosen for a port of 0."""
        return self._address

    def refused_peers(self) -> int:
        """Attempts to connect with a key that is not the APs'."""
        return self._socket.refused_peers()

    def _begin(self, connection: Connection) -> None:
        self._socket = connection.socket
        self._roster = Roster(self._plan, self._agreement, self._socket)
        self._announce(plan_to_text(self._plan.schedule, 0))

    def _reporting_aps(self) -> set[int]:
        with self._lock:
            return self._roster.reporting_aps()

    def _why_down(self) -> str | None:
        silent = sorted(set(range(self._plan.aps)) - self._reporting_aps())
        return f"no reports from AP {listed(silent)}" if silent else None

    def _worst_radio(self) -> Timeliness:
        with self._lock:
            return self._roster.worst_radio()

    def _identity_clashes(self) -> list[str]:
        with self._lock:
            return self._roster.identity_clashes()

    def _refusals(self) -> list[str]:
        with self._lock:
            return list(self._roster.refusals)

    def _take_plan(self, message: pmt.pmt_base) -> None:
        self._announce(json.dumps(plan_from_pmt(message)))

    def _announce(self, plan: str) -> None:
        with self._lock:
            self._latest = NewPlan(uuid.uuid4().hex, plan)
            self._roster.broadcast(encode(self._latest))

    def _drop(self, peer: bytes, fault: str) -> None:
        radios = [radio for radio, holder in self._socket.holders().items() if holder == peer]
        sender = f" (from {radio_name(self._plan, radios[0])})" if radios else ""
        super()._drop(peer, fault + sender)

    def _tick(self) -> None:
        with self._lock:
            self._roster.beat(self._calibrating)

    def _receive(self, peer: bytes, data: bytes) -> None:
        if not isinstance(beat := decode(data), Heartbeat):
            raise ValueError("the tracker takes no message of its type")
        with self._lock:
            if self._roster.admit(peer, beat) and beat.plan_id != self._latest.id:
                self._socket.send(peer, encode(self._latest))
