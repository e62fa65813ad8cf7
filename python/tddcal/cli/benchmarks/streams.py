# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that touch every sample, against stock ones."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

import pmt
from gnuradio import blocks, gr

from ... import _native
from ...blocks.messages import CORRECTION_COLUMNS, to_pmt
from ...blocks.streams import vector_size
from ...design.layout import Kind, samples_of
from ...plan import Plan
from ...scenario import load_scenario
from ...world.randomness import complex_normal
from .case import Case, Measure, seconds
from .inputs import LABELLED_SLOTS, noise, pilots

_BATCH_SLOTS = 1000  # a corrector keeps this many messages for slots to come
_LONGEST_DOWNLINK = {1000: 800, 100: 76}  # by the slot's samples


def _rate(samples: int, connect: Callable[[gr.top_block, int], None]) -> float:
    top = gr.top_block("bench")
    connect(top, samples)
    return samples / seconds(top.run) / 1e6


def _drain(samples: int, width: int = 1) -> tuple[gr.sync_block, gr.sync_block]:
    return blocks.head(vector_size(width), samples), blocks.null_sink(vector_size(width))


def _one_antenna(slot_samples: int, **fields: int) -> Plan:
    short = {
        "slot_samples": 100,
        "guard_samples": 3,
        "uplink_pilot_samples": 4,
        "uplink_pilot_repeats": 4,
        "demod_pilot_samples": 1,
        "pilot_samples": 8,
        "pilot_period": None,
        "padding_samples": 1,
    }
    return Plan(load_scenario("radio", **(short if slot_samples == 100 else {}), **fields))


def _batch_rate(
    slot_samples: int, batches: int, connect: Callable[[gr.top_block, int], None]
) -> float:
    """From runs that are short enough to have their messages ready, less what starting costs."""

    def run(slots: int) -> float:
        top = gr.top_block("bench")
        connect(top, slots)
        return seconds(top.run)

    full, empty = np.median([(run(_BATCH_SLOTS), run(1)) for _ in range(batches)], axis=0)
    return float((_BATCH_SLOTS - 1) * slot_samples / max(full - empty, full / 10) / 1e6)


def _transmit_path(slot_samples: int, samples: int) -> tuple[Measure, Measure]:
    """Both sides get a new frequency in every slot, and nearly all of ours is downlink."""
    plan = _one_antenna(slot_samples, downlink_samples=_LONGEST_DOWNLINK[slot_samples])
    turning = {**{name: [0.0, 0.01] for name in CORRECTION_COLUMNS}, "locked": [1, 1]}
    corrections = [to_pmt({**turning, "slot": slot}) for slot in range(_BATCH_SLOTS)]
    commands = [
        pmt.dict_add(pmt.to_pmt({"inc": 0.01}), pmt.intern("offset"), pmt.from_uint64(start))
        for start in range(0, _BATCH_SLOTS * slot_samples, slot_samples)
    ]

    def ours(top: gr.top_block, slots: int) -> None:
        corrector = _native.phase_corrector(plan, 1)
        for message in corrections[:slots]:
            corrector._post(pmt.intern("corrections"), message)
        path = _native.framer(plan, 1, tags=False), corrector, _native.pilot_inserter(plan, 1)
        head, sink = _drain(slots * samples_of(plan.periods(None, 0), Kind.DOWNLINK))
        top.connect(blocks.null_source(vector_size(1)), head, *path, sink)

    def theirs(top: gr.top_block, slots: int) -> None:
        rotator = blocks.rotator_cc(0.01)
        for message in commands[:slots]:
            rotator._post(pmt.intern("cmd"), message)
        head, sink = _drain(slots * slot_samples)
        top.connect(blocks.null_source(vector_size(1)), head, rotator, sink)

    rate = partial(_batch_rate, slot_samples, max(3, samples // 10**6))
    return partial(rate, ours), partial(rate, theirs)


def _receive_path(slot_samples: int, samples: int, fused: bool = True) -> tuple[Measure, Measure]:
    """Each pilot is measured, and each message has a subscriber."""
    plan = _one_antenna(slot_samples)
    heard = 10 * pilots(plan, LABELLED_SLOTS).ravel()
    slots = (heard + noise(len(heard))).tolist()

    def source(top: gr.top_block, count: int) -> gr.sync_block:
        head = blocks.head(vector_size(1), count)
        top.connect(blocks.vector_source_c(slots, True), head)
        return head

    def ours(top: gr.top_block, count: int) -> None:
        head = source(top, count)
        uplink = (_native.slot_receiver if fused else _native.deframer)(plan, 1, tags=False)
        top.connect(head, uplink, blocks.null_sink(vector_size(1)))
        extractor = estimator = uplink
        if not fused:
            extractor = _native.phase_extractor(plan, 1)
            estimator = _native.channel_estimator(plan, 1)
            top.connect(head, extractor)
            top.connect(head, estimator)
        top.msg_connect(extractor, "measurements", _native.tracker(plan, False), "measurements")
        top.msg_connect(estimator, "estimates", _native.mailbox(plan), "in")

    def theirs(top: gr.top_block, count: int) -> None:
        top.connect(source(top, count), blocks.rotator_cc(0.01), blocks.null_sink(vector_size(1)))

    return partial(_rate, samples, ours), partial(_rate, samples, theirs)


def _free_rate(duration: float, connect: Callable[[gr.top_block], gr.block]) -> float:
    """Of a block between null sources and sinks, with no head to share the cores with."""
    top = gr.top_block("bench")
    block = connect(top)
    top.start()
    time.sleep(duration / 5)
    start, first = time.perf_counter(), block.nitems_written(0)
    time.sleep(duration)
    rate = (block.nitems_written(0) - first) / (time.perf_counter() - start)
    top.stop()
    top.wait()
    return float(rate / 1e6)


def _precoder(duration: float) -> tuple[Measure, Measure]:
    # Nearly all downlink, since the precoder rests outside it and its peer does not.
    plan = Plan(load_scenario(slot_samples=1000, downlink_samples=978))
    channel = complex_normal(np.random.default_rng(0), (plan.antennas, plan.ues))
    estimate = pmt.to_pmt({"slot": 0, "channel": channel.T.ravel()})

    def ours(top: gr.top_block) -> gr.block:
        precoder = _native.precoder(plan, 0, lockstep=False)  # solves anew in every slot
        precoder._post(pmt.intern("estimates"), estimate)
        source = blocks.null_source(vector_size(plan.ues))
        top.connect(source, precoder, blocks.null_sink(vector_size(plan.antennas)))
        return precoder

    def theirs(top: gr.top_block) -> gr.block:
        matrix = blocks.multiply_matrix_cc(channel.tolist(), gr.TPP_DONT)
        source, sink = blocks.null_source(vector_size(1)), blocks.null_sink(vector_size(1))
        for ue in range(plan.ues):
            top.connect(source, (matrix, ue))
        for antenna in range(plan.antennas):
            top.connect((matrix, antenna), (sink, antenna))
        return matrix

    return partial(_free_rate, duration, ours), partial(_free_rate, duration, theirs)


def cases(scale: float) -> list[Case]:
    def case(
        name: str,
        peer: str,
        prepare: Callable[[], tuple[Measure, Measure]],
        target: float | None = None,
    ) -> Case:
        # Where the kernel puts the threads decides much, so many short runs tell more than a few.
        return Case(name, peer, "MS/s", prepare, target, repeats=3 if scale == 1 else 1)

    samples = int(1e7 * scale)
    paths = [
        case(
            f"{name} path, {slot}-sample slots", "rotator_cc", partial(path, slot, samples), target
        )
        for name, path in (("Transmit", _transmit_path), ("Receive", _receive_path))
        for slot, target in ((1000, 0.8), (100, 0.3))
    ]
    apart = partial(_receive_path, 1000, samples, fused=False)
    return [
        *paths,
        case("Receive path as three blocks", "rotator_cc", apart),
        case("Precoder, 64 × 10", "multiply_matrix_cc", partial(_precoder, 0.15), 5),
    ]
