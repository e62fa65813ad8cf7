# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks whose messages come from a socket or a device."""

import select
import socket
import threading
from contextlib import suppress

from ... import _native
from ...design import BasePlan


class reading_block(_native.message_block):
    """While it runs, a thread of its own calls `_read` whenever the descriptor has data, until
    that raises OSError."""

    def __init__(self, name: str, plan: BasePlan, descriptor: int) -> None:
        super().__init__(name, plan)
        self._descriptor = descriptor

    def _read(self) -> None:
        raise NotImplementedError

    def start(self) -> bool:
        self._stopper, stopped = socket.socketpair()
        self._thread = threading.Thread(target=self._wait, args=(stopped,), daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._stopper.close()
        self._thread.join()
        return True

    def _wait(self, stopped: socket.socket) -> None:
        waiting = select.poll()
        with stopped, suppress(OSError):
            for each in (self._descriptor, stopped):
                waiting.register(each, select.POLLIN)
            while stopped.fileno() not in dict(waiting.poll()):
                self._read()
