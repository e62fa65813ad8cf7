# SPDX-License-Identifier: GPL-3.0-or-later
"""A ZeroMQ socket with a thread of its own."""

import contextlib
import os
import threading
import time
from collections import deque
from collections.abc import Callable

import zmq
import zmq.utils.z85

from ...errors import InputError
from .keys import Keys
from .wire import LARGEST_MESSAGE

_QUEUE = 1024  # messages each way; beyond that the oldest unsent ones are dropped
_TICK_SECONDS = 0.2


class Connection:
    """The tracker's side binds, and its frames start with the peer's identity."""

    def __init__(
        self,
        address: str,
        keys: Keys | None,
        serves: bool,
        receive: Callable[[list[bytes]], None],
        tick: Callable[[], None],
    ) -> None:
        self.refused_peers = 0
        self._keys, self._receive, self._tick = keys, receive, tick
        self._outbox: deque[list[bytes]] = deque(maxlen=_QUEUE)
        self._closing = False
        self._context = zmq.Context()
        self._context.linger = 0
        self._gate = self._context.socket(zmq.REP)
        if keys and serves:
            self._gate.bind("inproc://zeromq.zap.01")  # where ZeroMQ asks whom to admit
        try:
            self._socket = self._open(address, serves)
        except zmq.ZMQError as error:
            self._context.destroy()
            raise InputError(f"address: {address}: {error.strerror}") from None
        self.address = self._socket.getsockopt_string(zmq.LAST_ENDPOINT) or address
        self._wake = os.eventfd(0)
        self._thread = threading.Thread(target=self._run, daemon=True)

    def _open(self, address: str, serves: bool) -> zmq.Socket:
        socket = self._context.socket(zmq.ROUTER if serves else zmq.DEALER)
        socket.sndhwm = socket.rcvhwm = _QUEUE
        socket.maxmsgsize = LARGEST_MESSAGE
        socket.immediate = True  # what was measured while the peer was away is of no use to it
        if self._keys:
            socket.curve_publickey, socket.curve_secretkey = self._keys.public, self._keys.secret
            socket.set(
                *((zmq.CURVE_SERVER, 1) if serves else (zmq.CURVE_SERVERKEY, self._keys.peer))
            )
        (socket.bind if serves else socket.connect)(address)
        return socket

    def start(self) -> None:
        self._thread.start()

    def send(self, frames: list[bytes]) -> None:
        """From any thread. It never blocks."""
        self._outbox.append(frames)
        if not self._closing:
            os.eventfd_write(self._wake, 1)

    def close(self) -> None:
        self._closing = True
        os.eventfd_write(self._wake, 1)
        self._thread.join()
        self._context.destroy()
        os.close(self._wake)

    def _admit(self) -> None:
        version, request, *_, mechanism, key = self._gate.recv_multipart()
        known = (
            self._keys and mechanism == b"CURVE" and zmq.utils.z85.encode(key) == self._keys.peer
        )
        self.refused_peers += not known
        self._gate.send_multipart([version, request, b"200" if known else b"400", b"", b"", b""])

    def _run(self) -> None:
        poller = zmq.Poller()
        for source in (self._socket, self._gate, self._wake):
            poller.register(source, zmq.POLLIN)
        next_tick = 0.0
        while not self._closing:
            if time.monotonic() >= next_tick:
                next_tick = time.monotonic() + _TICK_SECONDS
                self._tick()
            ready = dict(poller.poll(int(1000 * _TICK_SECONDS)))
            if self._gate in ready:
                self._admit()
            if self._socket in ready:
                self._receive(self._socket.recv_multipart())
            if self._wake in ready:
                os.eventfd_read(self._wake)
            while self._outbox:
                with contextlib.suppress(zmq.Again):
                    self._socket.send_multipart(self._outbox.popleft(), zmq.NOBLOCK)
