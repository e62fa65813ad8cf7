# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the closed loop on samples, and score it."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gnuradio import blocks, gr

from .. import _native
from ..blocks.coordination.durations import startup_slots
from ..blocks.hier_block import release
from ..blocks.own_beams import Beams, check_takes_beams
from ..blocks.streams import qpsk_source, vector_size
from ..design.layout import Kind, samples_of
from ..errors import InputError
from ..plan import Plan
from ..results import plain, stamped
from ..scenario import Scenario
from ..world.coverage import warn_if_out_of_range
from ..world.link_snrs import LinkSnrs, link_snrs
from .csi import CsiOutput
from .simulated_network import simulated_network
from .watching import run_watched
from .wideband.simulation import WidebandSimulation, simulate_wideband

_KEPT_SLOTS = 4000
_KEPT_SYMBOLS = 2000
_MOST_APS_ON_ONE_CORE = 4


@dataclass(frozen=True)
class Simulation:
    """What `simulate` gives for a narrowband scenario. The figures leave out the warm-up.

    Attributes:
        scenario: What was run.
        warmup_slots: How many slots were left out.
        phase_error_rms_deg: Between two APs' downlinks, over all pairs and slots.
        predicted_error_rms_deg: What the tracker took that to be.
        se_per_ue: (UEs,), the spectral efficiency in bit/s/Hz, from what the UEs received.
        lock_slot: The first slot in which all APs were locked; None if there was none.
        locked_share: Of APs and slots, from 0 to 1.
        trace_slots: (n,), some thousand slots, spread over the run.
        trace_errors_deg: (n, APs), the phase errors in those, against AP 0.
        symbols: Complex (some thousand, UEs), as they were received.
        timing_error_rms_samples: Between two APs' times of sending.
        overconfident_share: Of APs and slots: locked, and yet three stated errors off.
        snr_db: The links' mean SNRs: `between_aps` (APs, APs) and `to_ues` (APs, UEs), with -inf
            where there is no link.
    """

    scenario: Scenario
    warmup_slots: int
    phase_error_rms_deg: float
    predicted_error_rms_deg: float
    se_per_ue: np.ndarray
    lock_slot: int | None
    locked_share: float
    trace_slots: np.ndarray
    trace_errors_deg: np.ndarray
    symbols: np.ndarray
    timing_error_rms_samples: float = 0.0
    overconfident_share: float = 0.0
    snr_db: LinkSnrs | None = None

    @property
    def se_mean(self) -> float:
        """The mean of `se_per_ue`, in bit/s/Hz."""
        return float(self.se_per_ue.mean())

    def as_dict(self) -> dict[str, Any]:
        """The figures, the scenario and the format's version, as `--json` prints them."""
        names = (
            "phase_error_rms_deg",
            "se_mean",
            "predicted_error_rms_deg",
            "lock_slot",
            "locked_share",
            "overconfident_share",
            "timing_error_rms_samples",
            "warmup_slots",
            "snr_db",
        )
        figures = {name: plain(getattr(self, name)) for name in names}
        return stamped({**figures, "se_per_ue": self.se_per_ue.tolist()}, self.scenario)


def _warmup_slots(plan: Plan) -> int:
    s = plan.scenario
    if s.warmup_slots is not None:
        return s.warmup_slots
    return min(plan.settling_slots + startup_slots(plan), s.slots // 2)


def _check_length(plan: Plan, warmup: int) -> None:
    if plan.scenario.slots < warmup + 2 * plan.frame_slots:
        raise InputError(
            f"slots: {plan.scenario.slots} leave fewer than two frames of {plan.frame_slots} after"
            f" a warm-up of {warmup}"
        )


def _symbol_step(plan: Plan) -> int:
    """A step between kept symbols that falls on every data sample of the frame."""
    in_frame = sum(
        samples_of(plan.periods(None, frame_index), Kind.DOWNLINK)
        for frame_index in range(plan.frame_slots)
    )
    least = min(plan.scenario.slots * in_frame // plan.frame_slots // _KEPT_SYMBOLS + 1, 2**30)
    return next(step for step in itertools.count(least) if math.gcd(step, in_frame) == 1)


def simulate(
    scenario: Scenario | None = None,
    progress: Callable[[int], None] | None = None,
    csi: str | Path | None = None,
    beams: Beams | None = None,
    csi_every: int = 1,
    csi_subcarrier_step: int = 1,
) -> Simulation | WidebandSimulation:
    """Run a network as a flowgraph, on samples, and score it.

    Args:
        scenario: The network, which runs for its `slots`; by default the `paper` preset.
        progress: Is told now and then how many slots are done.
        csi: For a wideband scenario, an .h5 or .npz file for the channel data, as from `csi_sink`.
        beams: Your own downlink beams in a wideband network, as for `central_node`.
        csi_every: That file keeps one period in this many.
        csi_subcarrier_step: It keeps one subcarrier in this many.

    Returns:
        A `Simulation`, or for a scenario with `bandwidth_mhz` a `WidebandSimulation`.

    Example:
        >>> run = tddcal.simulate(tddcal.load_scenario("radio", world="b210", slots=500))
        >>> run.phase_error_rms_deg < 6
        True
    """
    scenario = scenario or Scenario()
    if beams is not None:
        check_takes_beams(scenario)
    if csi:
        scenario.waveform.require_grids("csi")
    if scenario.waveform.has_grids:
        told = (lambda done, _: progress(done)) if progress else None
        output = CsiOutput(Path(csi), csi_every, csi_subcarrier_step) if csi else None
        return simulate_wideband(scenario, told, output, beams)
    return simulate_narrowband(scenario, progress)


def simulate_narrowband(scenario: Scenario, progress: Callable[[int], None] | None) -> Simulation:
    plan = Plan(scenario)
    warmup = _warmup_slots(plan)
    _check_length(plan, warmup)
    # keep_one_in_n passes every tag on, and its buffer and the sink would hold them all.
    network = simulated_network(plan, scenario.slots, warmup, tags=False)
    rates = _native.rate_monitor(plan, warmup)
    errors, symbols = blocks.vector_sink_f(plan.aps), blocks.vector_sink_c(plan.ues)
    slot_step = -(-scenario.slots // _KEPT_SLOTS)
    symbol_step = _symbol_step(plan)

    top = gr.top_block("simulation")
    data = qpsk_source(plan.ues, scenario.seed + 1)
    top.connect(data, network)
    top.connect(data, (rates, 0))
    top.connect((network, 0), (rates, 1))
    top.connect((network, 0), blocks.keep_one_in_n(vector_size(plan.ues), symbol_step), symbols)
    top.connect((network, 1), blocks.keep_one_in_n(gr.sizeof_float * plan.aps, slot_step), errors)

    def watch() -> bool:
        network.central._check()
        if progress:
            progress(network.monitor.slots())
        return True

    waiting = [block for ap in network.aps for block in (ap.corrector, ap.precoder)]
    serial = scenario.latency_slots == 1 and plan.aps <= _MOST_APS_ON_ONE_CORE
    run_watched(top, watch, [network.monitor, network.air, *waiting], batch=True, one_core=serial)
    release(*network.aps, network.central)
    watch()

    monitor = network.monitor
    trace = np.reshape(errors.data(), (-1, plan.aps))
    received = np.reshape(symbols.data(), (-1, plan.ues))
    warn_if_out_of_range(scenario, float(np.mean(rates.spectral_efficiency())))
    return Simulation(
        scenario=scenario,
        warmup_slots=warmup,
        phase_error_rms_deg=float(np.degrees(monitor.error_rms())),
        predicted_error_rms_deg=float(np.degrees(monitor.predicted_rms())),
        se_per_ue=np.array(rates.spectral_efficiency()),
        lock_slot=monitor.lock_slot() if monitor.lock_slot() >= 0 else None,
        locked_share=monitor.locked_share(),
        trace_slots=np.arange(1, len(trace) + 1) * slot_step - 1,
        trace_errors_deg=trace,
        symbols=received[len(received) * warmup // scenario.slots :],
        timing_error_rms_samples=monitor.timing_rms(),
        overconfident_share=monitor.overconfident_share(),
        snr_db=link_snrs(plan.drop),
    )
