# SPDX-License-Identifier: GPL-3.0-or-later
"""The extractors and the tracker, run over a recording."""

import queue
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from gnuradio import gr

from ... import _native
from ...blocks.messages import REPORT_FIELDS, Message, from_pmt, measurement_rows, offsets_hz
from ...files.output import replacing
from ...gift import Plan
from ...results import stamped
from ...scenario import Scenario
from ..watching import run_watched
from .measurement_log import MeasurementLog
from .recording import Recording
from .source import recording_source


class _Tracking:
    """Runs the tracker on each slot that all APs have reported."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._tracker = _native.slot_tracker(plan)
        self._open: dict[int, list[Message]] = defaultdict(list)
        self._estimates = np.zeros((plan.aps, 4))
        self._locked_slots = self._measurements = self.slots = 0
        self._lock_slot: int | None = None

    def add(self, report: Message) -> None:
        slot = report["slot"]
        self._open[slot].append(report)
        if len(self._open[slot]) < self._plan.aps:
            return
        rows = np.concatenate([measurement_rows(each) for each in self._open.pop(slot)])
        rows = rows[np.lexsort((rows[:, 0], rows[:, 1], rows[:, 2]))]
        estimates = self._tracker.run(slot, rows, [0, len(rows)])[0]
        if estimates[:, 3].all():
            self._locked_slots += 1
            self._lock_slot = self.slots if self._lock_slot is None else self._lock_slot
        if estimates[:, 3].all() or not self._locked_slots:
            self._estimates = estimates
        self._measurements += len(rows)
        self.slots += 1

    def figures(self) -> dict[str, Any]:
        """The estimates are those of the last slot in which all APs were locked."""
        return {
            "slots": self.slots,
            "measurements": self._measurements,
            "outliers": self._tracker.outliers(),
            "lock_slot": self._lock_slot,
            "locked_share": self._locked_slots / max(self.slots, 1),
            "predicted_error_deg": np.degrees(np.sqrt(self._estimates[:, 2])).tolist(),
            "offset_hz": offsets_hz(self._plan, self._estimates[:, 1].tolist()),
        }


def replay(
    folder: Path,
    scenario: Scenario | None = None,
    out: Path | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """Returns the figures, and writes the measurement log to `out`."""
    plan = Recording(folder, scenario).plan
    source, mailbox, tracking = (
        recording_source(plan, folder),
        _native.mailbox(plan),
        _Tracking(plan),
    )
    top = gr.top_block("replay")
    for ap in range(plan.aps):
        extractor = _native.phase_extractor(plan, ap)
        top.connect((source, ap), extractor)
        top.msg_connect(extractor, "measurements", mailbox, "in")

    faults: queue.SimpleQueue[OSError] = queue.SimpleQueue()
    with ExitStack() as stack:
        log = MeasurementLog(stack.enter_context(replacing(out)), plan) if out else None

        def drain() -> None:
            # In the source's thread, so that the source cannot run ahead of this.
            for message in mailbox.take():
                report = from_pmt(message, REPORT_FIELDS)
                tracking.add(report)
                if log:
                    log.add(report)
            try:
                if log:
                    log.flush()
            except OSError as error:
                faults.put(error)

        def watch() -> bool:
            if progress:
                progress(tracking.slots, source.recording.slots)
            return faults.empty()

        source.on_work = drain
        run_watched(top, watch)
        drain()
        if not watch():
            raise faults.get()
    return stamped(tracking.figures(), plan.scenario)
