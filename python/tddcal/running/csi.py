# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel data on its way to a file."""

import datetime
import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pmt
from gnuradio import gr

from .. import _native
from ..errors import InputError, warn
from ..files.csi_layout import AXES, FORMAT_VERSION
from ..files.growing_hdf5 import GrowingHdf5
from ..files.growing_npz import GrowingNpz
from ..files.guard import claim, make_room
from ..files.kinds import MAKER, RADIO_CSI, REPLAYED_CSI, SIMULATED_CSI
from ..plan import Plan
from ..scenario import Scenario
from ..scenario.positions import degrees, in_degrees
from ..scenario.values import whole
from ..scenario.wideband import period_of, subcarriers_hz
from ..world.room import draw_room
from .locating import locator

_COMMIT_SECONDS = 0.5
_NO_GEOMETRY = "in the world {} phases do not follow positions; use the world lab, or set room_m"
_SUFFIXES = (".h5", ".hdf5", ".npz")


class CsiOutput(NamedTuple):
    """The arguments of a `csi_sink`."""

    path: Path
    every: int = 1
    subcarrier_step: int = 1


def _step(name: str, value: int, most: int) -> int:
    try:
        return int(whole(1, most).read(value))
    except ValueError as error:
        raise InputError(f"channel data: {name}: {error}") from None


def _known(s: Scenario, subcarriers: slice) -> dict[str, np.ndarray]:
    """What does not change in a run. A gain that the scenario leaves open is NaN."""
    radios = map(s.radio_settings, range(s.aps + s.ues))
    tx_gains_db = np.array([each.tx_gain.db for each in radios], np.float32)
    known = {
        "frequencies_hz": subcarriers_hz(s)[subcarriers],
        "carrier_hz": np.array(s.frequency_hz or s.carrier_hz),
        "tx_gains_db": tx_gains_db[: s.aps],
        "ue_tx_gains_db": tx_gains_db[s.aps :],
        "format_version": np.array(FORMAT_VERSION),
        "scenario": np.array(json.dumps(s.as_dict())),
        "calibrated": np.array(int(s.tracker != "off" and s.schedule != "unbroken")),
    }
    for name in ("ap_positions", "ue_positions"):
        if (given := getattr(s, name)) and in_degrees(given[0]):
            known[f"{name}_deg"] = np.array([[*degrees(each), *each[2:]] for each in given])
        elif given:
            known[f"{name}_m"] = np.array(given, float)
    return known


class _Timeline:
    """The periods since the first. They rise also when the slot count starts again."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._periods = 0
        self._slot: int | None = None
        self._arrival = 0.0

    def periods(self, slot: int) -> int:
        now = time.monotonic()
        if self._slot is not None and slot > self._slot:
            self._periods += slot - self._slot
        elif self._slot is not None:  # only the wall clock knows how long the network was away
            self._periods += max(round((now - self._arrival) / self._period_s), 1)
        self._slot, self._arrival = slot, now
        return self._periods


class csi_sink(_native.message_block):
    """Writes what a `channel_meter` gives on port `csi` to an HDF5 or .npz file, as it comes.

    At each start, a file that is there already is moved aside: `csi.h5` becomes `csi.1.h5`. A run
    that is killed keeps all but its last moments.

    Args:
        plan: A wideband plan.
        path: The file, which ends in .h5 or .npz.
        every: It keeps one period in this many.
        subcarrier_step: It keeps one subcarrier in this many, and among them the carrier's.

    Attributes:
        periods: How many it has written.
        fault: Why it could not write on, as when the disk is full; None if it could.
    """

    _kind = RADIO_CSI

    def __init__(
        self, plan: Plan, path: str | Path, every: int = 1, subcarrier_step: int = 1
    ) -> None:
        super().__init__("csi_sink", plan)
        s, self._path = plan.scenario, Path(path)
        count = period_of(s).subcarriers
        self._every = _step("every", every, 10**9)
        step = _step("subcarrier_step", subcarrier_step, 10**9)
        self._shape = (s.ues, s.aps, s.antennas, count)
        self._subcarriers = slice(count // 2 % step, None, step)
        if self._path.suffix.lower() not in _SUFFIXES:
            raise InputError(f"{path}: channel data goes into a file that ends in .h5 or .npz")
        claim(self._path, "--csi", self._kind)
        if self._path.exists() and not self._path.is_file():
            raise InputError(f"{path}: channel data cannot go to a device or a pipe")
        self._rows = {
            "csi": np.zeros(self._shape, np.complex64)[..., self._subcarriers],
            "times_s": np.zeros((), float),
            "slots": np.zeros((), np.int64),
            "locked": np.zeros(s.aps, bool),
            "heard": np.zeros(s.ues, bool),
            "variances": np.zeros(s.aps, np.float32),
            "phase_variances": np.zeros(s.aps, np.float32),
            "epochs": np.zeros(s.aps, np.int32),
            "rx_gains_db": np.zeros(s.aps, np.float32),
        }
        self._known = _known(s, self._subcarriers)
        self._period_s = s.slot_seconds
        self._unit = 10 ** (s.noise_dbm / 10) / s.ue_power_mw  # of power, from SNRs to path gains
        self._sources: dict[str, Callable[[int], np.ndarray]] = {}
        self._fixed_db = np.array([s.radio_settings(ap).rx_gain.db for ap in range(s.aps)], float)
        self._file: GrowingHdf5 | GrowingNpz | None = None
        self._timeline = _Timeline(self._period_s)
        self._committed = 0.0
        self._due = self.periods = 0
        self.fault: OSError | None = None
        self._listen("csi", "_take")

    def _add_rows(self, name: str, row: np.ndarray, source: Callable[[int], np.ndarray]) -> None:
        """Before the start: an array with rows like `row`, which `source` gives for each slot."""
        self._rows[name], self._sources[name] = row, source
        self._known.pop(name, None)

    def start(self) -> bool:
        """Open the file, as the flowgraph does. Returns True."""
        self._due = self.periods = 0
        self.fault, self._timeline = None, _Timeline(self._period_s)
        try:
            make_room(self._path, self._kind)
            contents = (
                self._path.resolve(),
                self._rows,
                self._known,
                f"{MAKER}: {self._kind.name}",
            )
            is_npz = self._path.suffix.lower() == ".npz"
            self._file = GrowingNpz(*contents) if is_npz else GrowingHdf5(*contents, AXES)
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
            if (period := self._timeline.periods(slot)) < self._due:
                return
            csi = np.reshape(_native.complex_array(value("csi")), self._shape)
            given = {
                "csi": csi[..., self._subcarriers] * np.float32(self._unit**0.5),
                "times_s": period * self._period_s,
                "slots": slot,
                "locked": pmt.u8vector_elements(value("locked")),
                "heard": pmt.u8vector_elements(value("heard")),
                "variances": np.multiply(pmt.f64vector_elements(value("variance")), self._unit),
                "phase_variances": pmt.f64vector_elements(value("phase_variance")),
                "epochs": pmt.s32vector_elements(value("epoch")),
                "rx_gains_db": np.fmax(self._fixed_db, pmt.f64vector_elements(value("gain"))),
            }
        except (RuntimeError, TypeError) as error:
            raise ValueError("malformed message") from error
        given |= {name: source(slot) for name, source in self._sources.items()}
        rows = {name: np.reshape(given[name], row.shape) for name, row in self._rows.items()}
        self._due = (period // self._every + 1) * self._every
        try:
            self._write(rows)
        except OSError as error:
            self._fail(error)

    def _write(self, rows: dict[str, np.ndarray]) -> None:
        if not self._file:
            return
        if not self.periods and self._kind is not REPLAYED_CSI:  # a recording has no date
            now = datetime.datetime.now(datetime.timezone.utc)
            start = now - datetime.timedelta(seconds=float(rows["times_s"]))
            self._file.describe("start_utc", f"{start:%Y-%m-%dT%H:%M:%S.%fZ}")
        self._file.append(rows)
        self.periods += 1
        if self._file.is_worth_a_commit and time.monotonic() > self._committed + _COMMIT_SECONDS:
            self._file.commit()
            self._committed = time.monotonic()


class _simulation_sink(csi_sink):
    _kind = SIMULATED_CSI


class _replay_sink(csi_sink):
    _kind = REPLAYED_CSI


def needs_meter(s: Scenario, output: CsiOutput | None) -> bool:
    """On radios: for a file, or for the positions on the live page."""
    return bool(output or s.locate_reference or s.locate_survey)


class CsiRecorder:
    """A `channel_meter` and its `csi_sink`, inside a flowgraph. Radios never run in lockstep, and
    have a `locator` if the scenario asks for one.

    Attributes:
        air_seconds: The time of a simulated air at a slot.
    """

    def __init__(
        self,
        graph: gr.hier_block2,
        plan: Plan,
        output: CsiOutput | None,
        lockstep: bool,
        is_replay: bool = False,
        is_virtual: bool = False,
    ) -> None:
        s = plan.scenario
        plan.design.waveform.require_grids("--csi" if output else "locating")
        self._graph, self._meter = graph, _native.channel_meter(plan, lockstep)
        period_s = s.slot_seconds
        self.air_seconds: Callable[[int], float] = lambda slot: (slot - s.first_slot) * period_s
        self._sink = self.locator = None
        if output:
            sink = _replay_sink if is_replay else _simulation_sink if lockstep else csi_sink
            self._sink = sink(plan, *output)
            if is_virtual or sink is _simulation_sink:
                self._add_truth(s, self._sink)
            graph.msg_connect(self._meter, "csi", self._sink, "csi")
        if not lockstep and needs_meter(s, None):
            if is_virtual and not s.world.has_geometry:
                raise InputError(f"cannot locate: {_NO_GEOMETRY.format(s.world)}")
            self.locator = locator(plan, s.locate_reference, s.locate_survey)
            graph.msg_connect(self._meter, "csi", self.locator, "csi")

    def _add_truth(self, s: Scenario, sink: csi_sink) -> None:
        """The places in a simulated room."""
        sink._known["has_geometry"] = np.array(int(s.world.has_geometry))
        if room := draw_room(s):
            sink._known["antenna_positions_m"] = room.antennas_m
            sink._add_rows(
                "ue_positions_m",
                np.zeros((s.ues, 3)),
                lambda slot: room.ue_places(np.array([self.air_seconds(slot)])),
            )
        elif (s.ap_positions or s.ue_positions) and not s.world.has_geometry:
            warn(f"channel data: {_NO_GEOMETRY.format(s.world)}")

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
        if self._sink and self._sink.fault:
            raise self._sink.fault
