# SPDX-License-Identifier: GPL-3.0-or-later
"""A socket between hosts, and a thread for those of its messages that Python reads."""

import atexit
import threading
import time
import uuid
from collections.abc import Callable

from ... import _native
from ...errors import InputError, RunError
from .control import HEARTBEAT_SECONDS
from .keys import Keys

# Messages each way, for each peer. With grids it is some twenty periods: few enough that what a
# stall leaves behind does not hold up what is fresh.
_QUEUE, _QUEUE_WITH_GRIDS = 1024, 64
TRACKER = b""  # as an AP's peer


class Connection:
    """The tracker's side binds. `receive` takes a peer and its message, and `drop` a peer and a
    fault. Each slot's messages go to `relay` instead, and frames to `data`. `tick` is called at the
    pace of the heartbeats."""

    def __init__(
        self,
        address: str,
        keys: Keys | None,
        serves: bool,
        relay: _native.slot_relay,
        data: _native.fronthaul | None,
        receive: Callable[[bytes, bytes], None],
        drop: Callable[[bytes, str], None],
        tick: Callable[[], None],
    ) -> None:
        self._receive, self._drop, self._tick = receive, drop, tick
        self._closing = False
        self._failure: Exception | None = None
        queue, texts = _QUEUE_WITH_GRIDS if data else _QUEUE, [key.decode() for key in keys or ()]
        identity = "" if serves else uuid.uuid4().hex
        try:
            self.socket = _native.host_socket(address, texts, identity, queue, relay, data)
        except ValueError as error:
            raise InputError(f"address: {address}: {error}") from None
        self.address = self.socket.address()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def start(self) -> None:
        self._thread.start()
        atexit.register(self.close)  # an interpreter that ends under the thread aborts

    def check(self) -> None:
        """Raises RunError if one of its threads has failed."""
        if self._failure:
            raise RunError(f"the link between hosts has failed: {self._failure!r}")

    def close(self) -> None:
        atexit.unregister(self.close)
        self._closing = True
        self.socket.close()
        self._thread.join()

    def _handle(self, peer: bytes, data: bytes, fault: str) -> None:
        if fault:
            self._drop(peer, fault)
            return
        try:
            self._receive(peer, data)
        except Exception as error:  # no message may end the link for the other peers
            self._drop(peer, str(error) or repr(error))

    def _run(self) -> None:
        next_tick = 0.0
        try:
            while not self._closing:
                if time.monotonic() >= next_tick:
                    next_tick = time.monotonic() + HEARTBEAT_SECONDS
                    self._tick()
                for event in self.socket.take_events(max(next_tick - time.monotonic(), 0)):
                    self._handle(*event)
        except Exception as error:
            self._failure = error
            raise  # so that it is printed in a flowgraph, where nobody asks for a status
