# SPDX-License-Identifier: GPL-3.0-or-later
"""Carrying a user's own resource grids, and keeping what each UE received."""

from collections.abc import Callable, Iterator
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pmt
from gnuradio import blocks, gr

from ... import _native
from ...blocks.hier_block import release
from ...blocks.streams import vector_size
from ...design.layout import Kind
from ...errors import InputError
from ...files.guard import claim_folder, make_folder
from ...files.output import replacing, write_json
from ...plan import Plan
from ...scenario import Scenario, save_scenario
from ...scenario.checks import check_memory
from ...scenario.numerology import SLOT_SYMBOLS, Symbol, TddPeriod
from ...scenario.wideband import period_of
from ...world.air import needs_radios
from ..watching import run_watched
from .grid_levels import Level, clipping_meter, levelled, warn_of_clipping
from .network import wideband_network
from .simulation import settled_slots

_FORMAT_VERSION = 1
_BYTES = 200  # for each element, while it is a Python number on its way in and out


class CarriedGrids(NamedTuple):
    received: np.ndarray  # (UEs, samples)
    levels: list[Level]  # by UE
    clipping_db: list[float | None] | None  # by AP, against its signal; None with no converters


class _Place(NamedTuple):
    """Where one NR slot of the user's goes."""

    slot: int  # the TDD period
    row: int  # of its first symbol, among that period's data
    start: int  # samples into the period
    end: int


def _data_symbols(plan: Plan, period: TddPeriod, slot: int) -> list[Symbol]:
    spans = [each for each in plan.periods(None, slot) if each.kind == Kind.DOWNLINK]
    return [
        symbol
        for symbol in period.symbols
        if symbol.direction == "D" and any(each.start <= symbol.start < each.end for each in spans)
    ]


def _places(plan: Plan, period: TddPeriod, first: int) -> Iterator[_Place]:
    """The NR slots that hold nothing but data."""
    found = False
    for slot in count(first):
        if not found and slot == first + plan.frame_slots:
            raise InputError("tdd: no downlink slot is free of the UEs' pilot and of calibration")
        symbols = _data_symbols(plan, period, slot)
        for index, (head, tail) in enumerate(
            zip(symbols, symbols[SLOT_SYMBOLS - 1 :], strict=False)
        ):
            if head.number % SLOT_SYMBOLS == 0 and tail.number == head.number + SLOT_SYMBOLS - 1:
                found = True
                yield _Place(slot, index, head.start, tail.end)


def _checked(grids: Any, scenario: Scenario, period: TddPeriod) -> np.ndarray:
    grids = np.asarray(grids)
    wanted = (
        f"({scenario.ues} UEs, {period.subcarriers} subcarriers, {SLOT_SYMBOLS} symbols a slot)"
    )
    if grids.dtype.kind not in "fciu":
        raise InputError(f"grids: must hold numbers, not {grids.dtype}")
    if (
        grids.ndim != 3
        or grids.shape[:2] != (scenario.ues, period.subcarriers)
        or grids.shape[2] % SLOT_SYMBOLS
        or not grids.size
    ):
        raise InputError(f"grids: the shape must be {wanted}, not {grids.shape}")
    check_memory("grids", _BYTES * grids.size)
    if not np.all(np.abs(grids) < 1e9):
        raise InputError("grids: an element is not finite, or is beyond all reason")
    if scenario.precoder != "joint":
        raise InputError("precoder: grids go out at once, which needs joint")
    if scenario.ues > scenario.aps * scenario.antennas:
        raise InputError("ues: grids go out at once, but more UEs than antennas must take turns")
    return grids


def _source(plan: Plan, period: TddPeriod, grid: np.ndarray, places: list[_Place]) -> gr.sync_block:
    """One UE's grid in its places, each period stamped, and zeros around them."""
    periods: dict[int, np.ndarray] = {}
    for place, symbols in zip(places, np.split(grid.T, len(places)), strict=True):
        if place.slot not in periods:
            shape = (len(_data_symbols(plan, period, place.slot)), period.subcarriers)
            periods[place.slot] = np.zeros(shape, complex)
        periods[place.slot][place.row : place.row + SLOT_SYMBOLS] = symbols
    periods[places[-1].slot + 1] = np.zeros((1, period.subcarriers))  # so that the last ends whole
    tags, offset = [], 0
    for slot, elements in periods.items():
        tag = gr.tag_t()
        tag.offset, tag.key, tag.value = offset, pmt.intern("tdd_send_slot"), pmt.from_uint64(slot)
        tags.append(tag)
        offset += elements.size
    return blocks.vector_source_c(
        np.concatenate(list(periods.values())).ravel().tolist(), tags=tags
    )


def _write_sigmf(
    stem: Path, s: Scenario, ue: int, samples: np.ndarray, places: list[_Place]
) -> None:
    with replacing(stem.with_suffix(".sigmf-data"), "wb") as file:
        file.write(samples.astype("<c8").tobytes())
    length = len(samples) // len(places)
    description = {
        "core:datatype": "cf32_le",
        "core:version": "1.2.0",
        "core:sample_rate": s.sample_rate,
        "core:recorder": f"gr-tddcal {_native.version}",
        "core:description": f"The NR slots that UE {ue} received, on the network's carrier",
        "core:extensions": [
            {"name": "tddcal", "version": f"{_FORMAT_VERSION}.0.0", "optional": True}
        ],
        "tddcal:ue": ue,
    }
    captures = [
        {
            "core:sample_start": index * length,
            "core:global_index": (place.slot - s.first_slot) * s.slot_samples + place.start,
            "core:frequency": s.frequency_hz or s.carrier_hz,
        }
        for index, place in enumerate(places)
    ]
    write_json(
        stem.with_suffix(".sigmf-meta"),
        {"global": description, "captures": captures, "annotations": []},
    )


def carry(
    scenario: Scenario,
    grids: np.ndarray,
    record: str | Path | None,
    progress: Callable[[int, int], None] | None,
    normalize: bool,
) -> CarriedGrids:
    """As `carry_grids`, with the levels too."""
    period = period_of(scenario)
    grids, levels = levelled(_checked(grids, scenario, period), normalize)
    folder = Path(record) if record else None
    if folder:
        claim_folder(folder, "--record")
    plan = Plan(scenario.replace(pilot_slots="last"))
    if plan.briefing.must_sound:
        raise InputError("channels: grids need one plan throughout, and so known")
    warmup = settled_slots(plan) if scenario.warmup_slots is None else scenario.warmup_slots
    first = scenario.first_slot + warmup
    places = list(islice(_places(plan, period, first), grids.shape[2] // SLOT_SYMBOLS))
    slots = places[-1].slot + 2 - scenario.first_slot

    top, network = gr.top_block("grids"), wideband_network(plan, slots)
    sinks = [blocks.vector_sink_c() for _ in grids]
    for ue, sink in enumerate(sinks):
        top.connect(_source(plan, period, grids[ue], places), (network, ue))
        top.connect((network, ue), blocks.null_sink(vector_size(1)))
        settled = blocks.skiphead(vector_size(1), warmup * plan.slot_samples)
        network.ues[ue].connect((network.ue_demodulators[ue], 1), settled, sink)
    starts = [(place.slot - scenario.first_slot) * plan.slot_samples for place in places]
    spans = np.array([(place.start, place.end) for place in places]) + np.c_[starts]
    meters = []
    for ap in network.aps if needs_radios(scenario) else ():
        meters.append(clipping_meter(plan.antennas, scenario.tx_amplitude, spans))
        network.connect(ap, meters[-1])

    def watch() -> bool:
        if progress:
            progress(network.monitor.slots(), slots)
        return True

    run_watched(top, watch, network._waiting_blocks, batch=True)
    network.central._check()
    release(network)
    clipping_db = [meter.clipping_db() for meter in meters]
    warn_of_clipping(clipping_db)
    kept = np.concatenate([np.arange(*span) for span in spans]) - warmup * plan.slot_samples
    received = np.array([np.array(sink.data(), np.complex64)[kept] for sink in sinks])
    if folder:
        make_folder(folder, "--record")
        save_scenario(scenario, folder / "scenario.yaml")
        for ue, samples in enumerate(received):
            _write_sigmf(folder / f"ue{ue}", scenario, ue, samples, places)
    return CarriedGrids(received, levels, clipping_db or None)


def carry_grids(
    scenario: Scenario,
    grids: np.ndarray,
    record: str | Path | None = None,
    progress: Callable[[int, int], None] | None = None,
    normalize: bool = False,
) -> np.ndarray:
    """Send each UE its own resource grid, all at once, once the network has settled.

    Each 14 symbols go out as one whole NR slot, unchanged, so they need pilots of their own.
    An `InputWarning` names a UE that goes out quiet, and an AP that clips.

    Args:
        scenario: A wideband scenario, such as `load_scenario("nr")`. Its `slots` is not used.
        grids: Complex, (UEs, subcarriers, symbols), with a multiple of 14 symbols. Full power is
            1. If a slot's mean is above that, all grids are scaled down alike.
        record: A folder for each UE's samples as SigMF (`ue0`, `ue1`, ...). An earlier recording
            there is moved aside.
        progress: Is told how many TDD periods are done, and of how many.
        normalize: Scale each UE's grid so that its elements which are not 0 have full power.

    Returns:
        Complex, (UEs, samples): those slots back to back, as each UE received them after locking
        to the downlink's time and carrier. Noise has power 1 behind an ideal front end.

    Example:
        >>> grids = numpy.exp(2j * numpy.pi * numpy.random.default_rng(1).random((2, 132, 14)))
        >>> scenario = tddcal.load_scenario("nr", bandwidth_mhz=5, warmup_slots=40)
        >>> tddcal.carry_grids(scenario, grids).shape
        (2, 3840)
    """
    return carry(scenario, grids, record, progress, normalize).received
