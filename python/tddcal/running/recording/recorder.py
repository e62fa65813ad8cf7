# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing a recording."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np

import pmt
from gnuradio import gr

from ... import _native
from ...blocks.central_node import central_node
from ...blocks.messages import REPORT_FIELDS, from_pmt
from ...blocks.plan_messages import plan_from_pmt
from ...design.encoding import schedule_to_dict
from ...files.guard import claim_folder, make_folder
from ...files.output import open_growing, write_json
from ...plan import Plan
from ...scenario import save_scenario
from . import FORMAT_VERSION, LOG_FILE, PLANS_FILE, SCENARIO_FILE
from .measurement_log import MeasurementLog


class _sigmf_sink(gr.sync_block):
    """Unlike the stock file sink, it hands a full disk's error to whoever runs the flowgraph."""

    def __init__(self, stem: Path, plan: Plan, ap: int) -> None:
        super().__init__("sigmf_sink", [(np.complex64, (plan.antennas,))], None)
        self.file: IO[bytes]
        self.fault: OSError | None = None
        self.data_path = stem.with_suffix(".sigmf-data")
        self._plan, self._ap = plan, ap
        self._first_slot = plan.scenario.first_slot

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        try:
            if self.nitems_read(0) == 0:
                self._first_slot = pmt.to_uint64(
                    self.get_tags_in_window(0, 0, 1, pmt.intern("tdd_slot"))[0].value
                )
                self.write_meta()
            if not self.fault:
                self.file.write(input_items[0].data)
        except OSError as error:
            self.fault = error
        return len(input_items[0])

    def write_meta(self, samples: int | None = None) -> None:
        s = self._plan.scenario
        description = {
            "core:datatype": "cf32_le",
            "core:version": "1.2.0",
            "core:sample_rate": s.sample_rate,
            "core:num_channels": s.antennas,
            "core:recorder": f"gr-tddcal {_native.version}",
            "core:extensions": [
                {"name": "tddcal", "version": f"{FORMAT_VERSION}.0.0", "optional": True}
            ],
            "tddcal:ap": self._ap,
            "tddcal:first_slot": self._first_slot,
            **({} if samples is None else {"tddcal:samples": samples}),
        }
        capture = {"core:sample_start": 0, "core:frequency": s.frequency_hz or s.carrier_hz}
        write_json(
            self.data_path.with_suffix(".sigmf-meta"),
            {"global": description, "captures": [capture], "annotations": []},
        )

    def finish(self) -> None:
        """Leave whole items only, and say how many."""
        try:
            self.file.close()
        finally:
            item = self._plan.antennas * np.dtype(np.complex64).itemsize
            samples = self.data_path.stat().st_size // item
            os.truncate(self.data_path, samples * item)
        self.write_meta(samples)


class Recorder:
    """Some APs' received slots, their measurement log, and the scenario and its plans."""

    def __init__(self, folder: Path, plan: Plan, aps: Sequence[int]) -> None:
        claim_folder(folder, "--record")
        self._folder, self._plan, self._aps = folder, plan, aps
        self._sinks = [_sigmf_sink(folder / f"ap{ap}", plan, ap) for ap in aps]
        self._plans = _native.mailbox(plan)
        self._files = ExitStack()

    def connect(
        self, top: gr.top_block, aps: Sequence[gr.hier_block2], central: central_node | None = None
    ) -> None:
        """Without the central node, call `write_plan` for each of its plans."""
        for ap, sink in zip(aps, self._sinks, strict=True):
            top.connect((ap, self._plan.antennas), sink)
        if central and central.manager:
            top.msg_connect(central, "plans", self._plans, "in")

    def __enter__(self) -> Recorder:
        make_folder(self._folder, "--record")
        save_scenario(self._plan.scenario, self._folder / SCENARIO_FILE)
        with ExitStack() as files:
            self._plans_file = files.enter_context(open_growing(self._folder / PLANS_FILE, "x"))
            self._log = MeasurementLog(
                files.enter_context(open_growing(self._folder / LOG_FILE, "x")),
                self._plan,
                self._aps,
            )
            files.callback(self._log.flush, final=True)
            for sink in self._sinks:
                sink.file = open_growing(sink.data_path, "xb")
                files.callback(sink.finish)
                sink.write_meta()
            self.write_plan({"slot": 0, "schedule": schedule_to_dict(self._plan.schedule)})
            self._files = files.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def write_plan(self, body: dict[str, Any]) -> None:
        self._plans_file.write(json.dumps({"format_version": FORMAT_VERSION, **body}) + "\n")
        self._plans_file.flush()

    def take_reports(self, reports: list[pmt.pmt_base]) -> None:
        for message in reports:
            self._log.add(from_pmt(message, REPORT_FIELDS))

    def poll(self) -> None:
        """Write what has gathered, and raise any error of the disk."""
        for message in self._plans.take():
            self.write_plan(plan_from_pmt(message))
        self._log.flush()
        for sink in self._sinks:
            if sink.fault:
                raise sink.fault
