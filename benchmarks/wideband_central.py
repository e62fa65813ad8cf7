# SPDX-License-Identifier: GPL-3.0-or-later
"""A wideband network's weights, and whole wideband runs, against NumPy."""

from functools import partial

import numpy as np

from gnuradio.tddcal import _native
from gnuradio.tddcal.cli.benchmarks.case import Case, Measure
from gnuradio.tddcal.cli.benchmarks.grids import noise
from gnuradio.tddcal.plan import Plan
from gnuradio.tddcal.running.wideband.simulation import simulate_wideband
from gnuradio.tddcal.scenario import load_scenario
from gnuradio.tddcal.scenario.wideband import period_of

from . import inputs
from .reference_link import mmse_weights, simulate_link
from .timing import processor_seconds, seconds

_SIZE = (8, 4, 20)  # APs, UEs and MHz


def _weights(times: int) -> tuple[Measure, Measure]:
    aps, ues, _ = _SIZE
    channels = 10 * noise(ues, aps, period_of(inputs.nr_plan(*_SIZE).scenario).subcarriers)
    batched = np.ascontiguousarray(channels.transpose(2, 0, 1))

    def theirs() -> None:
        for _ in range(times):
            mmse_weights(batched)

    ours = partial(_native.repeat_weights, channels, times)
    return (
        lambda: 1e6 * processor_seconds(ours) / times,
        lambda: 1e6 * processor_seconds(theirs) / times,
    )


def _simulation(slots: int) -> tuple[Measure, Measure]:
    """With the set-up."""
    scenario = load_scenario("nr", slots=slots, warmup_slots=slots // 2)  # or it may run twice
    return (
        lambda: 1e3 * seconds(partial(simulate_wideband, scenario)) / slots,
        lambda: 1e3 * seconds(lambda: simulate_link(Plan(scenario), slots)) / slots,
    )


def cases(scale: float) -> list[Case]:
    weights, run = partial(_weights, int(200 * scale)), partial(_simulation, int(60 + 140 * scale))
    return [
        Case("Central node's weights", "NumPy", "µs", weights, 5, inverted=True),
        Case("simulate nr", "NumPy", "ms", run, 1.5, inverted=True),
    ]
