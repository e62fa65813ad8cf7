# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel data on its way to a file."""

import time
from pathlib import Path

import numpy as np

import pmt
from gnuradio import gr

from .. import _native
from ..errors import InputError, warn
from ..files.growing_npz import GrowingNpz
from ..files.guard import claim, make_room
from ..files.kinds import MAKER, RADIO_CSI, REPLAYED_CSI, SIMULATED_CSI
from ..plan import Plan
from ..scenario import Scenario
from ..scenario.positions import degrees, in_degrees
from ..scenario.wideband import period_of

FORMAT_VERSION = 1
_COMMIT_SECONDS = 0.5


def _known(s: Scenario) -> dict[str, np.ndarray]:
    period, carrier_hz = period_of(s), s.frequency_hz or s.carrier_hz
    offsets_hz = (
        1e3 * period.spacing_khz * (np.arange(period.subcarriers) - period.subcarriers // 2)
    )
    known = {
        "frequencies_hz": carrier_hz + offsets_hz,
        "carrier_hz": np.array(carrier_hz),
        "format_version": np.array(FORMAT_VERSION),
    }
    for name in ("ap_positions", "ue_positions"):
        if (given := getattr(s, name)) and in_degrees(given[0]):
            known[f"{name}_deg"] = np.array([[*degrees(each), *each[2:]] for each in given])
        elif given:
            known[f"{name}_m"] = np.array(given, float)
    return known


class _Timeline:
    """The time of each period since the first. It rises also when the slot count starts again."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._periods = 0
        self._slot: int | None = None
        self._arrival = 0.0

    def seconds(self, slot: int) -> float:
        now = time.monotonic()
        if self._slot is not None and slot > self._slot:
            self._periods += slot - self._slot
        elif self._slot is not None:  # only the wall clock knows how long the network was away
            self._periods += max(round((now - self._arrival) / self._period_s), 1)
        self._slot, self._arrival = slot, now
        return self._periods * self._period_s


class csi_sink(_native.message_block):
    """Writes what a `channel_meter` gives on port `csi` to an .npz file, as it comes.

    At each start, a file that is there already is moved aside: `csi.npz` becomes `csi.1.npz`. A run
    that is killed keeps all but its last moments.

    Args:
        plan: A wideband plan.
        path: The file.

    Attributes:
        periods: How many it has written.
        fault: Why it could not write on, as when the disk is full; None if it could.
    """

    _kind = RADIO_CSI

    def __init__(self, plan: Plan, path: str | Path) -> None:
        super().__init__("csi_sink", plan)
        s, self._path = plan.scenario, Path(path)
        shape = (s.ues, s.aps, s.antennas, period_of(s).subcarriers)
        if self._path.suffix.lower() != ".npz":
            raise InputError(f"{path}: channel data goes into a file that ends in .npz")
        claim(self._path, "--csi", self._kind)
        if self._path.exists() and not self._path.is_file():
            raise InputError(f"{path}: channel data cannot go to a device or a pipe")
        self._rows = {
            "csi": np.zeros(shape, np.complex64),
            "times_s": np.zeros((), float),
            "slots": np.zeros((), np.int64),
            "locked": np.zeros(s.aps, bool),
            "heard": np.zeros(s.ues, bool),
            "variances": np.zeros(s.aps, np.float32),
            "phase_variances": np.zeros(s.aps, np.float32),
            "epochs": np.zeros(s.aps, np.int32),
        }
        self._known, self._period_s = _known(s), s.slot_samples / s.sample_rate
        self._unit = 10 ** (s.noise_dbm / 10) / s.ue_power_mw  # of power, from SNRs to path gains
        self._file: GrowingNpz | None = None
        self._timeline = _Timeline(self._period_s)
        self._committed = 0.0
        self.periods = 0
        self.fault: OSError | None = None
        self._listen("csi", "_take")

    def start(self) -> bool:
        """Open the file, as the flowgraph does. Returns True."""
        self.periods, self.fault, self._timeline = 0, None, _Timeline(self._period_s)
        try:
            make_room(self._path, self._kind)
            origin = f"{MAKER}: {self._kind.name}"
            self._file = GrowingNpz(self._path.resolve(), self._rows, self._known, origin)
        except OSError as error:
            self._fail(error)
        return True

    def stop(self) -> bool:
        """Close the file, as the flowgraph does. Returns True."""
        file, self._file = self._file, None
        try:
            if file:
                file.close()
        except OSError as error:
            self._fail(error)
        return True

    def _fail(self, error: OSError) -> None:
        self.fault = OSError(error.errno, error.strerror, str(self._path))
        self._file = None  # what was last committed stays whole
        warn(f"{self._path}: {error.strerror}; its channel data ends here")

    def _take(self, message: pmt.pmt_base) -> None:
        def value(key: str) -> pmt.pmt_base:
            return pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)

        try:
            slot = pmt.to_uint64(value("slot"))
            given = {
                "csi": _native.complex_array(value("csi")) * np.float32(self._unit**0.5),
                "times_s": 0.0,
                "slots": slot,
                "locked": pmt.u8vector_elements(value("locked")),
                "heard": pmt.u8vector_elements(value("heard")),
                "variances": np.multiply(pmt.f64vector_elements(value("variance")), self._unit),
                "phase_variances": pmt.f64vector_elements(value("phase_variance")),
                "epochs": pmt.s32vector_elements(value("epoch")),
            }
        except (RuntimeError, TypeError) as error:
            raise ValueError("malformed message") from error
        rows = {name: np.reshape(given[name], row.shape) for name, row in self._rows.items()}
        rows["times_s"] = np.array(self._timeline.seconds(slot))
        try:
            self._write(rows)
        except OSError as error:
            self._fail(error)

    def _write(self, rows: dict[str, np.ndarray]) -> None:
        if not self._file:
            return
        self._file.append(rows)
        self.periods += 1
        if self._file.is_worth_a_commit and time.monotonic() > self._committed + _COMMIT_SECONDS:
            self._file.commit()
            self._committed = time.monotonic()


class _simulation_sink(csi_sink):
    _kind = SIMULATED_CSI


class _replay_sink(csi_sink):
    _kind = REPLAYED_CSI


class CsiRecorder:
    """A `channel_meter` and its `csi_sink`, inside a flowgraph. Radios never run in lockstep."""

    def __init__(
        self, graph: gr.hier_block2, plan: Plan, path: Path, lockstep: bool, is_replay: bool = False
    ) -> None:
        plan.design.waveform.require_grids("--csi")
        sink = _replay_sink if is_replay else _simulation_sink if lockstep else csi_sink
        self._graph, self._sink = graph, sink(plan, path)
        self._meter = _native.channel_meter(plan, lockstep)
        graph.msg_connect(self._meter, "csi", self._sink, "csi")

    def connect(self, tracker: gr.basic_block, *aps: gr.basic_block) -> None:
        """`aps` are the blocks that give the APs' `estimates` and `measurements`."""
        self.take("corrections", tracker)
        for ap in aps:
            self.take("estimates", ap)
            self.take("measurements", ap)

    def take(self, port: str, source: gr.basic_block) -> None:
        self._graph.msg_connect(source, port, self._meter, port)

    def check(self) -> None:
        """Raise any error of the disk."""
        if self._sink.fault:
            raise self._sink.fault
