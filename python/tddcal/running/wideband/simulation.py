# SPDX-License-Identifier: GPL-3.0-or-later
"""Run a wideband network on samples, and score it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnuradio import gr

from ...blocks.coordination.coordinator import startup_slots
from ...blocks.hier_block import release
from ...design.scheduler_view import calibration_cost
from ...errors import InputError
from ...plan import Plan
from ...results import stamped
from ...scenario import Scenario
from ...scenario.wideband import period_of
from ...world.band import room_of, warn_of_long_paths
from ..watching import run_watched
from .network import wideband_network
from .traffic import Link, Links, scenario_traffic


@dataclass(frozen=True)
class WidebandSimulation:
    """What `simulate` gives for a wideband scenario. The figures leave out the warm-up.

    Attributes:
        scenario: What was run.
        warmup_slots: How many TDD periods were left out.
        downlink: As the UEs received it: `bits_per_ue` and `rate_bps_per_ue` (UEs,),
            `error_by_subcarrier` (UEs, subcarriers) against the power sent, `symbols` for each
            UE, and with `traffic: packets` the counts in `packets`.
        uplink: The same, as the central node combined it.
        phase_error_by_subcarrier_deg: (subcarriers,), RMS over the pairs of APs and the slots.
        predicted_error_rms_deg: What the tracker took that to be, at the carrier.
        lock_slot: The first period in which all APs were locked; None if there was none.
        locked_share: Of APs and periods, from 0 to 1.
        calibration_cost: The share of the uplink's data that it takes, and of the downlink's.
    """

    scenario: Scenario
    warmup_slots: int
    downlink: Link
    uplink: Link
    phase_error_by_subcarrier_deg: np.ndarray
    predicted_error_rms_deg: float
    lock_slot: int | None
    locked_share: float
    calibration_cost: tuple[float, float]

    @property
    def bits_per_element(self) -> float:
        """The sum over UEs of the mean log2(1 + SINR) on the downlink's data elements."""
        return self.downlink.bits_per_element

    @property
    def evm_percent(self) -> list[float | None]:
        """Of each UE's downlink; None for one that was never served."""
        return self.downlink.evm_percent

    @property
    def phase_error_rms_deg(self) -> float:
        """Between two APs, across the band."""
        return float(np.sqrt(np.mean(self.phase_error_by_subcarrier_deg**2)))

    def as_dict(self) -> dict[str, Any]:
        """The figures, the scenario and the format's version, as `--json` prints them."""
        names = ("phase_error_rms_deg", "predicted_error_rms_deg", "lock_slot", "locked_share")
        figures = {
            **Links(self.downlink, self.uplink).as_dict(),
            **{name: getattr(self, name) for name in (*names, "warmup_slots")},
            "uplink_share_lost": self.calibration_cost[0],
            "downlink_share_lost": self.calibration_cost[1],
        }
        return stamped(figures, self.scenario)


def settled_slots(plan: Plan) -> int:
    """Time enough for the APs and the UEs to lock."""
    return plan.settling_slots + startup_slots(plan)


def _warmup_slots(plan: Plan) -> int:
    s = plan.scenario
    warmup = min(settled_slots(plan), s.slots // 2) if s.warmup_slots is None else s.warmup_slots
    least = max(2 * plan.frame_slots, s.ues if s.precoder == "in-turn" else 0)
    if s.slots < warmup + least:
        raise InputError(f"slots: {s.slots} leave fewer than {least} after a warm-up of {warmup}")
    return warmup


def baseline_scenarios(scenario: Scenario) -> dict[str, Scenario]:
    """The same room with no calibration, with one AP that serves the UEs in turn, and with APs
    that need no calibration: ideal radios on one perfect oscillator."""
    scenario = scenario.replace(warmup_slots=_warmup_slots(Plan(scenario)))
    perfect = scenario.replace(
        world=room_of(scenario.world),
        s100=None,
        wander_hz=0,
        reference_ppm=0,
        offset_hz=None,
        pll_bandwidth_hz=0,
        lo_trace=None,
        aligned_start=True,
        chain_mismatch_db=None,
        channels="known",
        sync="shared",
        schedule="unbroken",
        tracker="off",
    )
    lists = ("ap_positions", "ue_gains_db", "devices")
    first = {name: value[:1] for name in lists if (value := getattr(scenario, name))}
    one_ap = perfect.replace(aps=1, precoder="in-turn", edges=None, ap_gains_db=None, **first)
    uncalibrated = (
        {} if scenario.tracker == "off" else {"uncalibrated": scenario.replace(tracker="off")}
    )
    return {**uncalibrated, "one_ap": one_ap, "perfect": perfect}


def simulate_wideband(
    scenario: Scenario, progress: Callable[[int], None] | None = None
) -> WidebandSimulation:
    plan = Plan(scenario)
    warmup = _warmup_slots(plan)
    warn_of_long_paths(scenario, period_of(scenario), plan.drop)
    top, network = gr.top_block("simulation"), wideband_network(plan, scenario.slots, warmup, True)
    downlink, uplink = scenario_traffic(plan, warmup, lockstep=True)
    for ue in range(plan.ues):
        down, up = (network, ue), (network, plan.ues + ue)
        downlink.connect(top, ue, down, (network, "sent"), down)
        uplink.connect(top, ue, up, (network, "uplink_sent"), up)
    monitor, band = network.monitor, network._score_band(plan, warmup)

    def watch() -> bool:
        if progress:
            progress(monitor.slots())
        return True

    run_watched(top, watch, network._waiting_blocks, batch=True)
    release(network, *downlink.senders, *uplink.senders)
    watch()
    return WidebandSimulation(
        scenario=scenario,
        warmup_slots=warmup,
        downlink=downlink.measured(),
        uplink=uplink.measured(),
        phase_error_by_subcarrier_deg=np.degrees(band.error_rms()),
        predicted_error_rms_deg=float(np.degrees(monitor.predicted_rms())),
        lock_slot=monitor.lock_slot() if monitor.lock_slot() >= 0 else None,
        locked_share=monitor.locked_share(),
        calibration_cost=calibration_cost(plan),
    )
