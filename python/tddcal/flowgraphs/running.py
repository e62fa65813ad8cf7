# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph while the caller watches."""

import threading
from collections.abc import Callable, Iterable

from gnuradio import gr

from .._native import plan_block
from ..errors import RunError


def run_watched(
    top: gr.top_block, watch: Callable[[], bool], blocks: Iterable[plan_block] = ()
) -> None:
    """Run until the flowgraph ends, or `watch` returns False. It is asked ten times a second.

    However this ends, the flowgraph has stopped. If one of `blocks` ended it, that is an error.
    """
    ended = threading.Event()

    def wait() -> None:
        top.wait()
        ended.set()

    top.start()
    threading.Thread(target=wait, daemon=True).start()
    try:
        while not ended.wait(0.1) and watch():
            pass
    finally:
        top.stop()
        ended.wait()
    for block in blocks:
        if block.error():
            raise RunError(f"{block.name()}: {block.error()}")
