# SPDX-License-Identifier: GPL-3.0-or-later
"""An AP or the UE on its radio, inside a flowgraph."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

import pmt
from gnuradio import blocks, gr

from ... import _native
from ...blocks.front_end import front_end
from ...blocks.messages import Message, applied_from_pmt, from_pmt
from ...blocks.radio_access_point import radio_access_point
from ...blocks.radio_ue import radio_ue
from ...blocks.streams import vector_size
from ...plan import Plan
from ..load import Load, LoadMeter, Timeliness, worst_of
from ..silence import SILENT_SECONDS
from ..watching import run_watched
from .diagnosis import typical_links
from .identity import identity_clash, why_searching
from .interface import Radio, RadioEnds, no_items
from .pace import pace_of
from .sample_watch import SampleWatch, check_air
from .status import ApStatus, Counts, Gain, ProbeStatus, UeStatus
from .virtual import VirtualAir

_ENDING_SECONDS = 5
# Longer than any AP listens before it starts the count. A run that has no slots then ends too.
_SEARCH_FRAMES, _SEARCH_SECONDS = 100, 5
_SLOTS_FOR_A_SHARE = 50
_ONE_CORE_RATE = 8e6  # samples a second of all virtual radios, which one core keeps up with
_NOTHING_APPLIED: Message = {"locked": False, "variance": np.pi**2 / 3, "frequency": 0.0}


class Station:
    aligner: _native.slot_aligner
    former: _native.burst_former
    steered: gr.basic_block  # takes the tracker's corrections

    def __init__(self, plan: Plan, radio: Radio, name: str) -> None:
        self.plan, self.radio, self.name = plan, radio, name
        self.watch = SampleWatch(radio)
        self.is_ending = False
        self._news_at: dict[str, int] = {}  # in samples
        self.slacks: list[float] = []  # in samples, of the bursts between the last two looks
        self._least_slack = np.inf
        self._judged = (0, 0)  # slots, and faults

    def samples(self) -> int:
        """That its radio has delivered."""
        return self.aligner._samples()

    def silent(self) -> list[str]:
        """What it has ceased to hear from, as of its last status."""
        return ["its radio"] if self.watch.is_silent else []

    def _is_fresh(self, source: str, has_news: bool) -> bool:
        """Whether one of its blocks still speaks. That goes by the radio's own time."""
        plan, now = self.plan, self.samples()
        if has_news:
            self._news_at[source] = now
        longest_pause = 2 * (plan.frame_slots + plan.aps) * plan.slot_samples
        patience = max(SILENT_SECONDS * plan.sample_rate, longest_pause)
        return not self.watch.is_silent and now - self._news_at.get(source, -np.inf) < patience

    def look_at_slacks(self) -> None:
        self.slacks = self.former.take_slacks()
        self._least_slack = min([self._least_slack, *self.slacks])

    def late_grids(self) -> int:
        return 0

    def take_timeliness(self) -> Timeliness:
        """Since the last call."""
        now = self.counts()
        judged = now.slots, now.late_bursts + now.underflows + now.overflows + self.late_grids()
        slots, faults = (new - old for new, old in zip(judged, self._judged, strict=True))
        slack = self._least_slack / self.plan.sample_rate
        self._judged, self._least_slack = judged, np.inf
        return Timeliness(slack if slack < np.inf else None, min(faults / max(slots, 1), 1))

    def counts(self) -> Counts:
        return Counts(
            slots=self.aligner.slots(),
            late_bursts=self.former.late_bursts(),
            underflows=self.former.underflows(),
            sequence_errors=self.former.sequence_errors(),
            overflows=self.aligner.overflows(),
        )


def load_of(meter: LoadMeter, stations: Sequence[Station]) -> Load | None:
    """Of the process that runs them. Call it at each look."""
    for station in stations:
        station.look_at_slacks()
        if not meter.has_started:  # a few slots are always late at the start
            station.take_timeliness()
    if any(station.watch.is_silent for station in stations):
        meter.forget()
        return None
    slot = max(station.aligner.slots() for station in stations)
    virtual_s = sum(station.radio.virtual_seconds() for station in stations)
    if meter.is_due(slot, virtual_s):
        meter.measure(slot, worst_of([each.take_timeliness() for each in stations]), virtual_s)
    return meter.newest


class ApStation(Station):
    """An AP that sends the gain probe. A wideband one's data is for the caller to connect."""

    def __init__(
        self, top: gr.top_block, plan: Plan, ap: int, radio: Radio, received: bool = False
    ) -> None:
        super().__init__(plan, radio, f"AP {ap}")
        self.ap = ap
        has_grids = plan.design.waveform.has_grids
        # GNU Radio calls no block that has no output and an empty input.
        self.block = radio_access_point(plan, ap, received=True, probe=True)
        self.aligner, self.former, self.steered = self.block.aligner, self.block.former, self.block
        self.has_locked = False
        self.is_stalled = False  # it has reported, but not lately
        self._counted = self.counts()
        self._late_share = self._peak = 0.0
        self._on_reports: Callable[[list[pmt.pmt_base]], None] | None = None
        self.applied = _NOTHING_APPLIED
        self._recent: deque[Message] = deque(maxlen=2 * plan.frame_slots + 3)  # reports
        self._applied, self._reports = _native.mailbox(plan), _native.mailbox(plan)
        self._applied.keep_newest(1)
        self._reports.keep_newest(self._recent.maxlen)

        if not has_grids:
            top.connect(no_items(plan.ues), self.block)
        ends = RadioEnds(
            self.aligner,
            self.former,
            self.block,
            self.block,
            first_input=1,
            spare_output=None if received else plan.antennas,
            modulator=self.block.core.corrector if has_grids else None,
        )
        radio.connect(top, ends)
        top.msg_connect(self.block, "applied", self._applied, "in")
        top.msg_connect(self.block, "measurements", self._reports, "in")

    def give_reports_to(self, take: Callable[[list[pmt.pmt_base]], None]) -> None:
        """All of its `measurements`, at each status."""
        self._on_reports = take
        self._reports.keep_newest(None)

    def late_grids(self) -> int:
        return self.block.core.corrector.late_grids() if self.plan.design.waveform.has_grids else 0

    def status(self) -> ApStatus:
        """With no reason for a missing lock, which takes more than one AP's view."""
        reports = self._reports.take()
        if self._on_reports:
            self._on_reports(reports)
        self._recent.extend(
            from_pmt(message, ("slot", "tx", "variance", "delay", "astray_delay"))
            for message in reports[-(self._recent.maxlen or 0) :]
        )
        if not (is_reporting := self._is_fresh("reports", bool(reports))):
            self._recent.clear()
        self.is_stalled = not is_reporting and "reports" in self._news_at
        timing_errors = [
            delay for report in self._recent for delay in report.get("astray_delay", [])
        ]
        if applied := self._applied.take():
            self.applied = applied_from_pmt(applied[-1])
        if not self._is_fresh("applied", bool(applied)):
            self.applied = _NOTHING_APPLIED
        self._peak = self.aligner.take_peak() or self._peak  # 0 if no pilot has come meanwhile
        cell = self.aligner.cell()
        if cell.index_taken:  # the tracker may take it for a lone AP
            self.applied = _NOTHING_APPLIED
        self.has_locked |= self.applied["locked"]
        counts = self.counts()
        if (slots := counts.slots - self._counted.slots) >= _SLOTS_FOR_A_SHARE:
            self._late_share = min((counts.late_bursts - self._counted.late_bursts) / slots, 1)
            self._counted = counts
        return ApStatus(
            ap=self.ap,
            locked=self.applied["locked"],
            predicted_error_deg=float(np.degrees(np.sqrt(self.applied["variance"]))),
            links=typical_links(self.plan, self._recent),
            front_end_delay_samples=self.plan.scenario.front_end_delay_samples
            + self.block.clock.front_end_delay(),
            timing_error_samples=timing_errors[-1] if timing_errors else None,
            peak=self._peak,
            rx_gain_db=self.aligner.gain_db(),
            silent_radio=self.watch.is_silent,
            index_taken=cell.index_taken,
            identity_clash=identity_clash(self.plan.design, self.ap, cell),
            late_share=self._late_share,
            late_corrections=self.block.core.corrector.late_slots(),
            **vars(counts),
        )


class WidebandUe(Station):
    """The caller connects its block's grids: input 0 and output 1."""

    def __init__(self, top: gr.top_block, plan: Plan, ue: int, radio: Radio) -> None:
        super().__init__(plan, radio, f"UE {ue}")
        self.ue, self.block = ue, radio_ue(plan, ue)
        self.aligner, self.former = self.block.aligner, self.block.former
        self._slots, self._is_locked, self._has_locked = 0, False, False
        ends = RadioEnds(self.aligner, self.former, self.block, self.block, first_input=1)
        radio.connect(top, ends._replace(modulator=self.block.modulator))

    def silent(self) -> list[str]:
        return super().silent() or ["the cell"] * (self._has_locked and not self._is_locked)

    def _why_unlocked(self) -> str:
        if self.watch.is_silent:
            return "its radio delivers no samples; check its cable and power"
        return why_searching(self.plan.design, self.aligner.cell())

    def status(self) -> UeStatus:
        counted, self._slots = self._slots, self.aligner.slots()
        has_slots = self._is_fresh("slots", self._slots != counted)
        self._is_locked = has_slots and self.block.demodulator.locked()
        self._has_locked |= self._is_locked
        return UeStatus(
            ue=self.ue,
            locked=self._is_locked,
            rx_gain_db=self.aligner.gain_db(),
            offset_hz=self.block.demodulator.offset_hz(),
            why_unlocked=None if self._is_locked else self._why_unlocked(),
            **vars(self.counts()),
        )


class _GainSums(NamedTuple):
    """Sums over the gain meter's rounds."""

    rounds: int
    gain: float
    missed: np.ndarray

    def plus(self, other: "_GainSums") -> "_GainSums":
        return _GainSums(
            self.rounds + other.rounds, self.gain + other.gain, self.missed + other.missed
        )

    def mean(self) -> Gain:
        return Gain(
            coherent_gain_ratio=self.gain / self.rounds if self.rounds else None,
            missing_aps=[int(ap) for ap in np.flatnonzero(2 * self.missed > self.rounds)],
        )


class UeStation(Station):
    """A UE that sends its pilots and measures the coherent gain."""

    def __init__(self, top: gr.top_block, plan: Plan, ue: int, radio: Radio) -> None:
        super().__init__(plan, radio, f"UE {ue}")
        clock, self.aligner, self.former = front_end(plan, -1)
        self._meter = _native.gain_meter(plan)
        self.steered = self.aligner
        self._total = self._newest = _GainSums(0, 0.0, np.zeros(plan.aps, int))
        sending = [blocks.null_source(vector_size(plan.ues)), _native.ue_transmitter(plan, clock)]
        if plan.ues > 1:
            sending.append(blocks.vector_map(vector_size(1), [plan.ues], [[[0, ue]]]))
        top.connect(*sending, self.former)
        top.connect(self.aligner, self._meter)
        radio.connect(top, RadioEnds(self.aligner, self.former, self.aligner, self.former))

    def status(self, counted: bool = True) -> ProbeStatus:
        """The gain since the last call, which joins the mean if it is `counted`."""
        rounds, gain, missed = self._meter.take_verdict()
        newest = _GainSums(rounds, rounds * gain, np.array(missed))
        if counted:
            self._total = self._total.plus(newest)
        if not self._is_fresh("gain", rounds > 0) or rounds:
            self._newest = newest
        return ProbeStatus(
            peak=self.aligner.take_peak(), **vars(self._newest.mean()), **vars(self.counts())
        )

    def mean_gain(self) -> Gain:
        return self._total.mean()


def run_stations(
    top: gr.top_block,
    stations: Sequence[Station],
    seconds: float | None,
    poll: Callable[[], None],
    air: VirtualAir | None = None,
) -> None:
    """Run for some seconds of the radios' time, or until Ctrl-C. The last bursts end whole.

    With the radios' `air`, if that is elastic, each `poll` comes at a fixed time of its clock.
    A radio that stops ends the run with a RunError, after a last `poll`.
    """
    plan, aligners = stations[0].plan, [station.aligner for station in stations]
    slot_seconds = plan.design.slot_seconds
    wanted = np.inf if seconds is None else seconds * plan.sample_rate / plan.slot_samples
    virtual, pace = all(station.radio.is_virtual for station in stations), pace_of(air)
    search_slots = _SEARCH_FRAMES * plan.frame_slots + _SEARCH_SECONDS / slot_seconds
    deadline: float | None = None

    def finish() -> None:
        nonlocal deadline
        deadline = deadline or pace.now() + _ENDING_SECONDS
        for station in stations:
            station.is_ending = True
            station.aligner.finish()

    def watch() -> bool:
        if not pace.is_due():
            return True
        for station in () if deadline else stations:
            station.watch.look(station.samples())
        poll()
        for station in stations:
            station.watch.check(station.name)
        searched = max(station.samples() for station in stations) / plan.slot_samples
        left = wanted - max(searched - search_slots, *(aligner.slots() for aligner in aligners))
        if left <= 0 or any(aligner.error() for aligner in aligners):
            finish()
        pace.go_on(np.inf if deadline else max(left, 1) * slot_seconds)
        return deadline is None or pace.now() < deadline

    for station in stations:
        check_air(station.radio, station.name)
    # An elastic air and its hosts take turns.
    air_thread = air._thread_id() if air and air.elastic else None
    rate = sum(station.radio.antennas for station in stations) * plan.sample_rate
    one_core = air_thread is not None and rate <= _ONE_CORE_RATE
    with pace:
        run_watched(top, watch, aligners, finish, virtual, one_core, pace.pause, air_thread)
    poll()
