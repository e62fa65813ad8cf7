# SPDX-License-Identifier: GPL-3.0-or-later
"""The one-way measurements of a run, in the form that `tddcal track` reads."""

import math
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import IO

from ..._native import min_fitted_samples
from ...blocks.messages import REPORT_COLUMNS, Message
from ...plan import Plan

_HEADER = (
    "time_s,tx,rx,phase_rad,variance_rad2,frequency_hz,frequency_variance_hz2,slot,delay_samples"
)
_OPEN_SLOTS = 4096  # how long the log waits for an AP that has fallen silent


class MeasurementLog:
    """Writes reports in order of time, whichever AP's come first. `aps` are those that report."""

    def __init__(self, file: IO[str], plan: Plan, aps: Iterable[int]) -> None:
        self._file, self._plan = file, plan
        self._open: dict[int, list[Message]] = defaultdict(list)
        self._newest = dict.fromkeys(aps, -1)
        self._written = -1
        # A pilot too short to tell frequency has none to write.
        self._long_pilots = plan.scenario.pilot_samples >= min_fitted_samples
        file.write(
            (
                _HEADER
                if self._long_pilots
                else _HEADER.replace(",frequency_hz,frequency_variance_hz2", "")
            )
            + "\n"
        )

    def add(self, report: Message) -> None:
        self._newest[report["rx"]] = report["slot"]
        if report["slot"] > self._written:
            self._open[report["slot"]].append(report)

    def flush(self, final: bool = False) -> None:
        newest = self._newest.values()
        until = max(newest) if final else max(min(newest), max(newest) - _OPEN_SLOTS)
        for slot in sorted(slot for slot in self._open if slot <= until):
            rows = [row for report in self._open.pop(slot) for row in self._rows(report)]
            self._file.writelines(line for _, line in sorted(rows))
            self._written = slot
        self._file.flush()

    def _rows(self, report: Message) -> list[tuple[tuple[float, int, int], str]]:
        rate, slot, rx = self._plan.sample_rate, report["slot"], report["rx"]
        hertz = rate / (2 * math.pi)
        rows = []
        for tx, time, phase, variance, frequency, spread, delay in zip(
            *(report[name] for name in ("tx", *REPORT_COLUMNS)), strict=True
        ):
            seconds = (slot * self._plan.slot_samples + Decimal(time)) / Decimal(rate)
            tone = f",{frequency * hertz:.9g},{spread * hertz**2:.6g}" if self._long_pilots else ""
            rows.append(
                (
                    (time, rx, tx),
                    f"{seconds:.10f},{tx},{rx},{phase:.9g},{variance:.6g}{tone},{slot},{delay:.4f}\n",
                )
            )
        return rows
