# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of hierarchical blocks that have message ports."""

from contextlib import suppress
from typing import Any

from gnuradio import gr

LOCKSTEP_PATIENCE = 600  # s, for feedback; a large simulated air takes long over one slot


class hier_block(gr.hier_block2):
    """In GNU Radio such a port makes a block own itself, and so keep its buffers for good. A few
    hundred runs would then use up the system's shared memory, were the blocks not released."""

    def __init__(self, name: str, inputs: gr.io_signature, outputs: gr.io_signature) -> None:
        super().__init__(name, inputs, outputs)
        self._own_edges: list[tuple[Any, str, Any, str]] = []
        self._parts: list[hier_block] = []  # those inside it, which are released with it

    def _take(self, port: str, *blocks: gr.basic_block, inner: str | None = None) -> None:
        """A message input, which leads to the blocks' port `inner`, or else of the same name."""
        self.message_port_register_hier_in(port)
        for block in blocks:
            self._own_edges.append((self, port, block, inner or port))
            self.msg_connect(*self._own_edges[-1])

    def _give(self, port: str, *blocks: gr.basic_block, inner: str | None = None) -> None:
        """The same for an output."""
        self.message_port_register_hier_out(port)
        for block in blocks:
            self._own_edges.append((block, inner or port, self, port))
            self.msg_connect(*self._own_edges[-1])


def release(*blocks: hier_block) -> None:
    """Let blocks be freed that will not run again."""
    for block in blocks:
        while block._own_edges:
            # The edge is gone by the time that GNU Radio fails to find a subscription for it.
            with suppress(RuntimeError):
                block.msg_disconnect(*block._own_edges.pop())
        block.disconnect_all()
        release(*block._parts)
