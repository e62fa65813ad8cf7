# SPDX-License-Identifier: GPL-3.0-or-later
"""The central node of a wideband network, and whole wideband runs."""

from functools import cache, partial

import numpy as np

import pmt
from gnuradio import blocks, gr

from ... import _native
from ...blocks.streams import vector_size
from ...design.layout import Kind
from ...plan import Plan
from ...running.wideband.simulation import simulate_wideband
from ...scenario import load_scenario
from ...scenario.wideband import period_of, sounding_symbols
from . import inputs
from .case import Case, Measure, process_seconds, processor_seconds, seconds
from .reference_link import mmse_weights, simulate_link, symbols_of

Size = tuple[int, int, int]  # APs, UEs and MHz

_SIZE = (8, 4, 20)
_PERIOD_MS = 2.5
_SLOTS = 120


@cache
def _central_node(size: Size, uplink: bool = False) -> Measure:
    """Processor ms for a period. The APs' estimates count, though their own hosts make them."""
    plan = inputs.nr_plan(*size)
    band, item = period_of(plan.scenario).subcarriers, vector_size(1)
    symbols = {kind: len(symbols_of(plan, kind)) for kind in Kind}
    served = band * (symbols[Kind.DOWNLINK] + symbols[Kind.DEMOD_PILOT])
    heard = inputs.noise(sounding_symbols(plan.scenario), 1, band)
    messages = {
        "measurements": list(inputs.measurements(plan, _SLOTS)),
        "estimates": list(inputs.uplink_reports(plan, _SLOTS, 0)),
        "uplink": list(inputs.uplink_reports(plan, _SLOTS, symbols[Kind.UPLINK])),
    }

    def run(slots: int) -> float:
        top = gr.top_block("bench")
        tracker, precoder = _native.tracker(plan), _native.joint_precoder(plan, mute_unlocked=False)
        top.msg_connect(tracker, "corrections", precoder, "corrections")
        takers = {"measurements": tracker, "estimates": precoder}
        sink = blocks.null_sink(item)
        for ue in range(plan.ues):
            top.connect(blocks.null_source(item), (precoder, ue))
        for ap in range(plan.aps):
            top.connect((precoder, ap), (sink, ap))
        if uplink:
            takers["uplink"], sink = _native.joint_combiner(plan), blocks.null_sink(item)
            for ue in range(plan.ues):
                top.connect((takers["uplink"], ue), (sink, ue))
        for port, block in takers.items():
            for message in messages[port][: slots * plan.aps]:
                block._post(pmt.intern(port), message)
            if port != "estimates":
                block._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
        spent = process_seconds(top.run)
        assert precoder.nitems_written(0) >= slots * served, precoder.error()
        return spent + processor_seconds(
            partial(_native.repeat_estimates, plan, heard, slots * plan.aps)
        )

    return lambda: 1e3 * (run(_SLOTS) - run(_SLOTS // 6)) / (_SLOTS - _SLOTS // 6)


def _against_real_time(size: Size, uplink: bool) -> tuple[Measure, Measure]:
    return _central_node(size, uplink), lambda: _PERIOD_MS


def _by_size(large: Size, small: Size) -> tuple[Measure, Measure]:
    return _central_node(large, False), _central_node(small, False)


def _weights(times: int) -> tuple[Measure, Measure]:
    aps, ues, _ = _SIZE
    channels = 10 * inputs.noise(ues, aps, period_of(inputs.nr_plan(*_SIZE).scenario).subcarriers)
    batched = np.ascontiguousarray(channels.transpose(2, 0, 1))

    def theirs() -> None:
        for _ in range(times):
            mmse_weights(batched)

    ours = partial(_native.repeat_weights, channels, times)
    return (
        lambda: 1e6 * processor_seconds(ours) / times,
        lambda: 1e6 * processor_seconds(theirs) / times,
    )


def _simulation(slots: int, sync: str, against_numpy: bool) -> tuple[Measure, Measure]:
    """With the set-up."""
    scenario = load_scenario("nr", slots=slots, sync=sync)

    def theirs() -> float:
        return 1e3 * seconds(lambda: simulate_link(Plan(scenario), slots)) / slots

    return (
        lambda: 1e3 * seconds(partial(simulate_wideband, scenario)) / slots,
        theirs if against_numpy else lambda: _PERIOD_MS,
    )


def cases(scale: float) -> list[Case]:
    def name(size: Size) -> str:
        return "{} APs, {} UEs, {} MHz".format(*size)

    found = [
        Case(
            f"Central node, {name(_SIZE)}",
            "real time",
            "ms",
            partial(_against_real_time, _SIZE, False),
            1,
            inverted=True,
        ),
        Case(
            "Central node's weights",
            "NumPy",
            "µs",
            partial(_weights, int(200 * scale)),
            5,
            inverted=True,
        ),
    ]
    # A fifth above proportion is allowed for caches; 20 MHz has 51 blocks, and 5 MHz 11.
    for large, small, factor in ((_SIZE, (8, 4, 5), 51 / 11), ((64, 4, 20), _SIZE, 8)):
        prepare = partial(_by_size, large, small)
        found.append(
            Case(
                f"Growth to {name(large)}",
                name(small),
                "ms",
                prepare,
                round(1.2 * factor, 1),
                at_most=True,
            )
        )
    found += [
        Case(
            f"With the uplink, {name(size)}",
            "real time",
            "ms",
            partial(_against_real_time, size, True),
            inverted=True,
        )
        for size in (
            _SIZE,
            (16, 4, 20),
            (16, 12, 10),
            (16, 12, 20),
            (32, 4, 20),
            (64, 4, 5),
            (64, 4, 10),
        )
    ]
    slots = int(60 + 140 * scale)
    for title, sync, peer, target in (
        ("simulate nr", "air", "real time", 0.1),
        ("simulate nr", "air", "NumPy", 3),
        ("simulate nr, on one clock", "shared", "NumPy", None),
    ):
        prepare = partial(_simulation, slots, sync, peer == "NumPy")
        found.append(Case(title, peer, "ms", prepare, target, inverted=True))
    return found
