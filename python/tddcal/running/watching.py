# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph while the caller watches."""

import ctypes
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress

from gnuradio import gr

from .._native import plan_block
from ..errors import RunError

WATCH_SECONDS = 0.1


@contextmanager
def _first_interrupt(handle: Callable[[], None] | None) -> Iterator[None]:
    if handle is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def once(*_: object) -> None:
        restore()
        handle()

    for number in before:
        signal.signal(number, once)
    try:
        yield
    finally:
        restore()


@contextmanager
def _batch_threads() -> Iterator[None]:
    """Threads that start now do not preempt the one that wakes them, which saves many switches."""
    if os.sched_getscheduler(0) != os.SCHED_OTHER:
        yield
        return
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    try:
        yield
    finally:
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


@contextmanager
def _this_core(thread: int = 0) -> Iterator[None]:
    """It and the threads that it starts now stay on the caller's core, where waking each other
    costs far less."""
    allowed = os.sched_getaffinity(thread)
    with suppress(OSError):
        os.sched_setaffinity(thread, {ctypes.CDLL(None).sched_getcpu()} & allowed or allowed)
    try:
        yield
    finally:
        with suppress(OSError):
            os.sched_setaffinity(thread, allowed)


@contextmanager
def _below_the_blocks() -> Iterator[None]:
    """With the same real-time priority as theirs, a look would keep a block from its core."""
    level = os.sched_getparam(0).sched_priority
    if level > 1:
        os.sched_setparam(0, os.sched_param(level - 1))
    try:
        yield
    finally:
        with suppress(OSError):
            os.sched_setparam(0, os.sched_param(level))


def run_watched(
    top: gr.top_block,
    watch: Callable[[], bool],
    blocks: Iterable[plan_block] = (),
    on_interrupt: Callable[[], None] | None = None,
    batch: bool = False,
    one_core: bool = False,
    pause: float = WATCH_SECONDS,
    partner: int | None = None,
) -> None:
    """Run until the flowgraph ends, or `watch` returns False. It is asked after each `pause`.

    However this ends, the flowgraph has stopped. If one of `blocks` ended it, that is an error.
    The first Ctrl-C calls `on_interrupt`, if there is one, in place of ending the run.
    `batch` is for simulations, which need throughput and no quick response. `one_core` is for
    flowgraphs whose blocks take turns anyway, and `partner` is the id of a thread that does so too.
    """
    ended = threading.Event()

    def wait() -> None:
        top.wait()
        ended.set()

    pinned = ExitStack()
    with _batch_threads() if batch else nullcontext(), _this_core() if one_core else nullcontext():
        top.start()
        if one_core and partner:
            pinned.enter_context(_this_core(partner))
    threading.Thread(target=wait, daemon=True).start()
    try:
        with pinned, _below_the_blocks(), _first_interrupt(on_interrupt):
            while not ended.wait(pause) and watch():
                pass
    finally:
        top.stop()
        ended.wait()
    for block in blocks:
        if block.error():
            raise RunError(f"{block.name()}: {block.error()}")
