# SPDX-License-Identifier: GPL-3.0-or-later
"""From samples going in to what they cause coming out, with a Python block at either end."""

import threading
import time
from collections.abc import Callable, Sequence

import numpy as np

import pmt
from gnuradio import blocks, gr

from ... import _native
from ...blocks.streams import vector_size
from ...plan import Plan
from ...scenario import load_scenario
from . import inputs

_PATIENCE_SECONDS = 10


class _stopwatch(gr.sync_block):
    """Gives each slot up to a sample and waits for the answer; then it gives the rest."""

    def __init__(self, samples: np.ndarray, last: int, slots: int, pause: float) -> None:
        super().__init__("stopwatch", None, [np.complex64])
        self.times: list[float] = []
        self._samples, self._last, self._slots = samples, last, slots
        self._started, self._pause = 0.0, pause
        self._answered = threading.Event()
        self._answered.set()
        self.set_output_multiple(samples.shape[1])
        self.set_min_output_buffer(0, 4 * samples.shape[1])

    def lap(self) -> None:
        if not self._answered.is_set():
            self.times.append(time.perf_counter() - self._started)
            self._answered.set()

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        slot, start = divmod(self.nitems_written(0), self._samples.shape[1])
        if not self._answered.wait(_PATIENCE_SECONDS) or slot >= self._slots:
            return -1
        part = self._samples[slot % len(self._samples), start : None if start else self._last]
        output_items[0][: len(part)] = part
        if not start:
            # As in real time, the slot before is over, and all threads sleep.
            time.sleep(self._pause)
            self._answered.clear()
            self._started = time.perf_counter()
        return len(part)


class _finish_line(gr.basic_block):
    def __init__(self, watch: _stopwatch) -> None:
        super().__init__("finish_line", None, None)
        self._watch = watch
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.cross)

    def cross(self, _: pmt.pmt_base) -> None:
        self._watch.lap()


def _figures_us(top: gr.top_block, watch: _stopwatch) -> dict[str, float]:
    top.run()
    median, high = np.percentile(watch.times[len(watch.times) // 20 :], [50, 99]) * 1e6
    return {"median": float(median), "p99": float(high)}


def _corrections(slots: int) -> dict[str, float]:
    """Through the extractors and the tracker of four narrowband APs."""
    plan = Plan(load_scenario("radio", aps=4))
    watch = _stopwatch(
        inputs.pilots(plan, inputs.LABELLED_SLOTS), plan.slot_samples, slots // 2, 1e-3
    )
    top, tracker, finish = gr.top_block("latency"), _native.tracker(plan), _finish_line(watch)
    for ap in range(plan.aps):
        extractor = _native.phase_extractor(plan, ap)
        top.connect(watch, extractor)
        top.msg_connect(extractor, "measurements", tracker, "measurements")
    top.msg_connect(tracker, "corrections", finish, "in")
    return _figures_us(top, watch)


def _weights(slots: int) -> dict[str, float]:
    """Through the demodulators of eight APs and the precoder."""
    plan = inputs.nr_plan(8, 4, 20)
    samples = inputs.received(plan, inputs.LABELLED_SLOTS)
    watch = _stopwatch(samples, plan.scenario.uplink_pilot_samples, slots // 10, 8e-3)
    top, finish = gr.top_block("latency"), _finish_line(watch)
    precoder = _native.joint_precoder(plan, lockstep=False, mute_unlocked=False)
    rest = blocks.null_sink(vector_size(1))
    for ue in range(plan.ues):
        top.connect(blocks.null_source(vector_size(1)), (precoder, ue))
    for ap in range(plan.aps):
        demodulator = _native.ap_demodulator(plan, ap, lockstep=False, mute_unlocked=False)
        top.connect(watch, demodulator)
        top.msg_connect(demodulator, "estimates", precoder, "estimates")
        top.connect((precoder, ap), (rest, ap))
    top.msg_connect(precoder, "ripple", finish, "in")  # it leaves once the weights are ready
    return _figures_us(top, watch)


# Each under its key in the report, with what it times.
LATENCIES: dict[str, tuple[str, Callable[[int], dict[str, float]]]] = {
    "latency_us": ("Pilot in to correction out", _corrections),
    "weights_latency_us": ("Sounding in to weights out", _weights),
}
