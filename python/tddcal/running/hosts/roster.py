# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker's list of hosts: whom it admits, and who has fallen silent."""

import json
from collections import deque
from dataclasses import dataclass

from ... import _native
from ...plan import Plan
from ..load import Timeliness, worst_of
from ..radio.devices import radio_name
from ..silence import SILENT_SECONDS, AwakeClock
from .agreement import Agreement
from .control import HEARTBEAT_SECONDS, Heartbeat, Refusal, TrackerHeartbeat, encode

_SPARE_PEERS = 64
_KEPT_REFUSALS = 8
_LONGEST_CAUSE = 1000  # characters


def _printable(text: str) -> str:
    """Of what another host has said."""
    return "".join(filter(str.isprintable, text[:_LONGEST_CAUSE]))


@dataclass
class _Host:
    heard_at: float
    beat: Heartbeat | None = None  # its newest
    has_reported: bool = False


class Roster:
    """A host keeps its radio's index for as long as its connection lasts. For one thread at a time.

    Attributes:
        refusals: The latest causes, each once.
    """

    def __init__(self, plan: Plan, agreement: Agreement, socket: _native.host_socket) -> None:
        self.refusals: deque[str] = deque(maxlen=_KEPT_REFUSALS)
        self._plan, self._agreement, self._socket = plan, agreement, socket
        self._clock = AwakeClock()
        self._hosts: dict[bytes, _Host] = {}
        self._plans: deque[bytes] = deque(maxlen=2)  # the newest messages
        self._waiting_since: dict[bytes, float] = {}  # for an index that another has

    def admit(self, peer: bytes, beat: Heartbeat) -> bool:
        """Take a heartbeat. A host that is not admitted is refused, or must ask again."""
        radios = self._plan.aps + self._plan.ues
        if beat.network != self._agreement.digest:
            difference = self._agreement.difference(dict(json.loads(beat.settings)))
            self._refuse(peer, f"{beat.host} differs from the tracker: {difference}", False)
            return False
        known = self._hosts.keys() | self._waiting_since.keys()
        if peer not in known and len(known) >= radios + _SPARE_PEERS:
            raise ValueError("too many peers")
        if beat.radio is not None and beat.radio not in range(radios):
            raise ValueError("radio is out of range")
        if beat.radio is not None and not self._claim(peer, beat.radio, beat.host):
            return False
        host = self._hear(peer)
        if not (host.beat or beat.plan_id) and len(self._plans) > 1:
            # The newest may not hold yet, and a radio finds the slots by the pilots that it hears.
            self._socket.send(peer, self._plans[0])
        host.beat = beat
        return True

    def beat(self, calibrating: bool) -> None:
        """Send the tracker's heartbeat, which also shows whose connection has ended."""
        alive = self._living_aps()
        absent = " ".join(str(ap) for ap in range(self._plan.aps) if ap not in alive)
        message = encode(TrackerHeartbeat(absent, calibrating))
        for peer in list(self._hosts):
            if not self._socket.send(peer, message):
                del self._hosts[peer]
                self._socket.release(peer)
        self._socket.set_peers(list(self._hosts))
        oldest = self._clock.now() - SILENT_SECONDS
        self._waiting_since = {
            peer: since for peer, since in self._waiting_since.items() if since > oldest
        }

    def broadcast(self, plan: bytes) -> None:
        self._plans.append(plan)
        for peer in self._hosts:
            self._socket.send(peer, plan)

    def reporting_aps(self) -> set[int]:
        """Those whose hosts live and measure. On a virtual air that stands, they stay so."""
        return {
            ap
            for ap, host in self._living_aps().items()
            if host.has_reported and not (host.beat and host.beat.stalled)
        }

    def identity_clashes(self) -> list[str]:
        return [
            f"At AP {ap}, {_printable(host.beat.identity_clash)}"
            for ap, host in sorted(self._living_aps().items())
            if host.beat and host.beat.identity_clash
        ]

    def worst_radio(self) -> Timeliness:
        beats = [host.beat for host in self._living().values() if host.beat]
        return worst_of([Timeliness(each.slack_s, each.late_share or 0) for each in beats])

    def _hear(self, peer: bytes) -> _Host:
        if peer not in self._hosts:
            self._hosts[peer] = _Host(0)
            self._socket.set_peers(list(self._hosts))
        self._hosts[peer].heard_at = self._clock.now()
        return self._hosts[peer]

    def _living(self) -> dict[bytes, _Host]:
        for peer in self._socket.take_heard():
            self._hear(peer).has_reported = True
        oldest = self._clock.now() - SILENT_SECONDS
        return {peer: host for peer, host in self._hosts.items() if host.heard_at > oldest}

    def _living_aps(self) -> dict[int, _Host]:
        living, holders = self._living(), self._socket.holders().items()
        return {ap: living[peer] for ap, peer in holders if ap < self._plan.aps and peer in living}

    def _claim(self, peer: bytes, radio: int, name: str) -> bool:
        if (holder := self._socket.claim(radio, peer)) == peer:
            return True
        # The holder may have just been killed. It lives if it is still heard a heartbeat later.
        since = self._waiting_since.setdefault(peer, self._clock.now())
        first = self._hosts.get(holder)
        if first and first.heard_at > since + HEARTBEAT_SECONDS:
            first_name = first.beat.host if first.beat else "another host"
            cause = f"{name} cannot be {radio_name(self._plan, radio)}, which {first_name} is"
            self._refuse(peer, cause, True)
        return False

    def _refuse(self, peer: bytes, cause: str, is_duplicate: bool) -> None:
        cause = _printable(cause)
        if cause not in self.refusals:
            self.refusals.append(cause)
        self._socket.send(peer, encode(Refusal(cause, is_duplicate)))
