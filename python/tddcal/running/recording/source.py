# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as a block."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import pmt
from gnuradio import gr

from ...plan import Plan
from .recording import Recording


class recording_source(gr.sync_block):
    """Plays a recording, with one output of whole slots for each AP (vectors of antennas).

    Args:
        plan: Of the recorded scenario. Every block that was given it follows the recorded plans,
            as they change.
        folder: A recording, or other tools' captures of all APs.
    """

    def __init__(self, plan: Plan, folder: str | Path | Recording) -> None:
        super().__init__("recording_source", None, [(np.complex64, (plan.antennas,))] * plan.aps)
        self.recording = (
            folder if isinstance(folder, Recording) else Recording(Path(folder), plan.scenario)
        )
        self.on_work: Callable[[], None] | None = None
        self._plan = plan
        self._changes = [change for change in self.recording.plans if change[1] is not plan]
        plan._set_lockstep(True)

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        if self.on_work:
            self.on_work()
        recording, done, slot_samples = (
            self.recording,
            self.nitems_written(0),
            self._plan.slot_samples,
        )
        count = min(len(output_items[0]), recording.slots * slot_samples - done)
        if count == 0:
            return -1
        reach = (
            recording.first_slot
            + (done + count) // slot_samples
            + self._plan.scenario.latency_slots
            + 1
        )
        while self._changes and self._changes[0][0] <= reach:
            slot, plan = self._changes.pop(0)
            self._plan.switch_to(plan, slot)
        for port, (capture, start) in enumerate(
            zip(recording.captures, recording.starts, strict=True)
        ):
            if done == 0:
                self.add_item_tag(
                    port, 0, pmt.intern("tdd_slot"), pmt.from_uint64(recording.first_slot)
                )
            capture.read(start + done, output_items[port][:count].reshape(count, -1))
        return int(count)
