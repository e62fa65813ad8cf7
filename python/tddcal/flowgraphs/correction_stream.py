# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker's corrections, for stock displays."""

from collections import deque
from collections.abc import Sequence

import numpy as np

import pmt
from gnuradio import gr

from ..messages import from_pmt
from ..plan import Plan
from ..radio.status import offsets_hz

_PORT = pmt.intern("corrections")
_QUEUE = 16384


class correction_stream(gr.sync_block):
    """Turns each message on port `corrections` into one float vector of APs on each output.

    The outputs are the predicted error in degrees, the carrier offset against AP 0 in Hz, and 1 or
    0 for lock. If they are not read, the oldest are dropped and counted.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__("correction_stream", None, [(np.float32, (plan.aps,))] * 3)
        self._plan = plan
        self._rows: deque[np.ndarray] = deque(maxlen=_QUEUE)
        self._dropped = 0
        self.message_port_register_in(_PORT)
        self.set_msg_handler(_PORT, self._take)

    def dropped_messages(self) -> int:
        return self._dropped

    def _take(self, message: pmt.pmt_base) -> None:
        try:
            values = from_pmt(message, ("slot", "variance", "frequency", "locked"))
            error = np.degrees(np.sqrt(np.abs(values["variance"])))
            row = np.reshape(
                [*error, *offsets_hz(self._plan, values["frequency"]), *values["locked"]],
                (3, self._plan.aps),
            )
        except (ValueError, LookupError):
            self._dropped += 1
            return
        self._dropped += len(self._rows) == _QUEUE
        self._rows.append(row)

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        count = min(len(self._rows), len(output_items[0]))
        for index in range(count):
            for output, values in zip(output_items, self._rows.popleft(), strict=True):
                output[index] = values
        return count
