# SPDX-License-Identifier: GPL-3.0-or-later
"""The extractors and the tracker, run over a recording."""

import queue
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

import pmt
from gnuradio import gr

from ... import _native
from ...blocks.access_point import mutes_unlocked
from ...blocks.messages import REPORT_FIELDS, Message, from_pmt, offsets_hz
from ...errors import RunError
from ...files.guard import claim
from ...files.kinds import MEASUREMENTS
from ...files.output import replacing
from ...plan import Plan
from ...results import plain, stamped
from ...scenario import Scenario
from ...scenario.own_code import names_code
from ..csi import CsiOutput, CsiRecorder
from ..watching import run_watched
from .measurement_log import MeasurementLog
from .recording import Recording
from .source import recording_source

_SETTLING_SLOTS = 20


class _Tracking:
    """Runs the plan's tracker, or a `built_in` one, on each slot that all APs have reported."""

    def __init__(self, plan: Plan, built_in: str = "") -> None:
        self._plan = plan
        self._tracker = _native.report_tracker(plan, built_in)
        self._estimates: Message = {"frequency": [0.0] * plan.aps, "variance": [0.0] * plan.aps}
        self._locked_slots = self._measurements = self._innovations = self.slots = 0
        self._squares = 0.0
        self.lock_slot: int | None = None

    def add(self, message: pmt.pmt_base, measurements: int, judge: "_Tracking") -> None:
        """The innovations count once the `judge` has had its first lock."""
        self._measurements += measurements
        self._tracker.put(message)
        while estimates := self._tracker.close_next():
            if estimates["all_locked"]:
                self._locked_slots += 1
                self.lock_slot = self.slots if self.lock_slot is None else self.lock_slot
            if estimates["all_locked"] or not self._locked_slots:
                self._estimates = estimates
            if judge.lock_slot is not None and self.slots >= judge.lock_slot + _SETTLING_SLOTS:
                self._innovations += len(estimates["innovations"])
                self._squares += sum(each**2 for each in estimates["innovations"])
            self.slots += 1

    def figures(self) -> dict[str, Any]:
        """The estimates are those of the last slot in which all APs were locked."""
        return {
            "slots": self.slots,
            "measurements": self._measurements,
            "outliers": self._tracker.outliers(),
            "lock_slot": self.lock_slot,
            "locked_share": self._locked_slots / max(self.slots, 1),
            "innovation_rms_deg": float(np.degrees(np.sqrt(self._squares / self._innovations)))
            if self._innovations
            else None,
            "predicted_error_deg": np.degrees(np.sqrt(self._estimates["variance"])).tolist(),
            "offset_hz": offsets_hz(self._plan, self._estimates["frequency"]),
        }


def _replay_channels(recording: Recording, csi: CsiOutput) -> None:
    """Writes the channel data of a wideband recording."""
    plan, top = recording.plan, gr.top_block("channels")
    recorder = CsiRecorder(top, plan, csi, lockstep=True, is_replay=True)
    source, tracker = recording_source(plan, recording), _native.tracker(plan)
    aps = [_native.ap_demodulator(plan, ap, True, mutes_unlocked(plan)) for ap in range(plan.aps)]
    for index, ap in enumerate(aps):
        top.connect((source, index), ap)
        top.msg_connect(ap, "measurements", tracker, "measurements")
        top.msg_connect(tracker, "corrections", ap, "corrections")
    recorder.connect(tracker, *aps)
    run_watched(top, lambda: True, aps, batch=True)
    if tracker.error():
        raise RunError(tracker.error())
    recorder.check()


def replay(
    folder: Path,
    scenario: Scenario | None = None,
    out: Path | None = None,
    progress: Callable[[int, int], None] | None = None,
    csi: CsiOutput | None = None,
    tracker: str | None = None,
    schedule: str | None = None,
) -> dict[str, Any]:
    """Returns the figures. It writes the measurement log to `out`, and channel data to `csi`.

    A user's own tracker is scored beside the recorded one, or else the `oscillator` tracker.
    """
    recording = Recording(folder, scenario, tracker, schedule)
    plan = recording.plan
    if out:
        claim(out, "--out", MEASUREMENTS)
    if csi:
        _replay_channels(recording, csi)
    source, mailbox, tracking = (
        recording_source(plan, recording),
        _native.mailbox(plan),
        _Tracking(plan),
    )
    recorded = recording.recorded_tracker
    built_in = "oscillator" if recorded == "off" or names_code(recorded) else recorded
    baseline = [_Tracking(plan, built_in)] if names_code(plan.design.tracker) else []
    trackings = [*baseline, tracking]
    top = gr.top_block("replay")
    for ap in range(plan.aps):
        extractor = _native.phase_extractor(plan, ap)
        top.connect((source, ap), extractor)
        top.msg_connect(extractor, "measurements", mailbox, "in")

    faults: queue.SimpleQueue[OSError | RunError] = queue.SimpleQueue()
    with ExitStack() as stack:
        file = stack.enter_context(replacing(out)) if out else None
        log = MeasurementLog(file, plan, range(plan.aps)) if file else None

        def drain() -> None:
            # In the source's thread, so that the source cannot run ahead of this.
            try:
                for message in mailbox.take() if faults.empty() else ():
                    report = from_pmt(message, REPORT_FIELDS)
                    for each in trackings:
                        each.add(message, len(report["tx"]), trackings[0])
                    if log:
                        log.add(report)
                if log:
                    log.flush()
            except (OSError, RunError) as error:
                faults.put(error)

        def watch() -> bool:
            if progress:
                progress(tracking.slots, recording.slots)
            return faults.empty()

        source.on_work = drain
        run_watched(top, watch)
        drain()
        if not watch():
            raise faults.get()
    slips = {name: plain(each) for name, each in recording.slips._asdict().items()}
    figures = tracking.figures() | slips
    if baseline:
        figures["baselines"] = {"built_in": baseline[0].figures() | {"tracker": built_in}}
    return stamped(figures, plan.scenario)
