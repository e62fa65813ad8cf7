# SPDX-License-Identifier: GPL-3.0-or-later
"""Run a wideband network on samples, and score it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnuradio import gr

from ...blocks.coordination.durations import startup_slots, survey_slots
from ...blocks.hier_block import release
from ...blocks.own_beams import Beams, OwnBeamsStatus
from ...design.scheduler_view import calibration_cost
from ...errors import InputError, warn
from ...plan import Plan
from ...results import plain, stamped
from ...scenario import Scenario
from ...scenario.wideband import period_of
from ...world.band import warn_of_long_paths
from ...world.link_snrs import LinkSnrs, link_snrs
from ..csi import CsiOutput, CsiRecorder
from ..radio.central import CentralStation
from ..watching import run_watched
from .faults import calibrates, doubt_of_units, lasting_fault, why_unlocked, why_unserved
from .network import wideband_network
from .settling import Rise, served_in, settled_slot
from .traffic import Link, Links, scenario_traffic

Progress = Callable[[int, int], None]  # is told how many periods are done, and of how many

_SPARE_SLOTS = 10  # of a warm-up, beyond the period by which the network was seen to settle
_MOST_RETRIES = 2  # one to see it settle, and one to score it from then on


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
        settled_slot: The period by which all APs had locked, their graph was chosen, and the UEs
            had most of their rates; None if that never came.
        unlocked_aps: Those that had no lock at the end.
        fault: Why an AP had no lock, or else why no UE was served; None if neither.
        own_beams: How your `beams` fared, warm-up included: `periods`, `late_periods`,
            `failed_periods` and `last_fault`. None without any.
        snr_db: The links' mean SNRs: `between_aps` (APs, APs) and `to_ues` (APs, UEs), with -inf
            where there is no link.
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
    settled_slot: int | None = None
    unlocked_aps: tuple[int, ...] = ()
    fault: str | None = None
    own_beams: OwnBeamsStatus | None = None
    snr_db: LinkSnrs | None = None

    @property
    def settled(self) -> bool:
        """Whether the figures are all from after `settled_slot`."""
        return self.settled_slot is not None and self.settled_slot <= self.warmup_slots

    @property
    def served_ues(self) -> list[int]:
        """The UEs whose downlink carried anything of use."""
        return served_in(self.downlink, self.scenario)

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
        outcome = ("settled_slot", "settled", "served_ues", "unlocked_aps", "fault")
        figures = {
            **Links(self.downlink, self.uplink).as_dict(),
            **{name: getattr(self, name) for name in (*names, *outcome, "warmup_slots")},
            "uplink_share_lost": self.calibration_cost[0],
            "downlink_share_lost": self.calibration_cost[1],
            "own_beams": plain(self.own_beams),
            "snr_db": plain(self.snr_db),
        }
        return stamped(figures, self.scenario)


def settled_slots(plan: Plan) -> int:
    """Time enough for the APs and the UEs to lock."""
    return plan.settling_slots + startup_slots(plan)


def warmup_slots_of(plan: Plan) -> int:
    s = plan.scenario
    warmup = min(settled_slots(plan), s.slots // 2) if s.warmup_slots is None else s.warmup_slots
    least = max(2 * plan.frame_slots, s.ues if s.precoder == "in-turn" else 0)
    if s.slots < warmup + least:
        raise InputError(f"slots: {s.slots} leave fewer than {least} after a warm-up of {warmup}")
    return warmup


def _longer_warmup(run: WidebandSimulation, plan: Plan) -> int | None:
    """One by which the network will have settled, or should have; None if that is no longer."""
    if run.settled_slot is not None:
        return None if run.settled else run.settled_slot + _SPARE_SLOTS
    if not run.served_ues and run.unlocked_aps and lasting_fault(plan):
        return None
    patience = settled_slots(plan) + survey_slots(plan)
    return patience if patience > run.scenario.slots else None


def simulate_wideband(
    scenario: Scenario,
    progress: Progress | None = None,
    csi: CsiOutput | None = None,
    beams: Beams | None = None,
) -> WidebandSimulation:
    """Unless the scenario sets its warm-up, a network that needs a longer one is run again with
    that, and scored over as many periods as before."""
    plan = Plan(scenario)
    warn_of_long_paths(scenario, period_of(scenario), plan.drop)
    run = _simulate(plan, progress, csi, beams)
    if scenario.warmup_slots is not None or scenario.lo_trace or not calibrates(scenario):
        return run
    scored = scenario.slots - run.warmup_slots
    for _ in range(_MOST_RETRIES):
        if warmup := _longer_warmup(run, plan):
            longer = scenario.replace(slots=warmup + scored, warmup_slots=warmup)
            run = _simulate(Plan(longer), progress, csi, beams)
    return run


def _simulate(
    plan: Plan, progress: Progress | None, csi: CsiOutput | None, beams: Beams | None
) -> WidebandSimulation:
    scenario = plan.scenario
    warmup = warmup_slots_of(plan)
    top = gr.top_block("simulation")
    network = wideband_network(plan, scenario.slots, warmup, uplink=True, beams=beams)
    downlink, uplink = scenario_traffic(plan, warmup, lockstep=True)
    for ue in range(plan.ues):
        down, up = (network, ue), (network, plan.ues + ue)
        downlink.connect(top, ue, down, (network, "sent"), down)
        uplink.connect(top, ue, up, (network, "uplink_sent"), up)
    monitor, band = network.monitor, network._score_band(plan, warmup)
    central = CentralStation(network, plan, network.central)
    recorder = CsiRecorder(network, plan, csi, lockstep=True) if csi else None
    if recorder:
        recorder.connect(network.central, *network.aps)
    rise = Rise(downlink.monitors, scenario.first_slot)

    def watch() -> bool:
        central.status()
        rise.poll()
        if recorder:
            recorder.check()
        if progress:
            progress(monitor.slots(), scenario.slots)
        return True

    run_watched(top, watch, network._waiting_blocks, batch=True)
    release(network, *downlink.senders, *uplink.senders)
    watch()
    assert network.central.manager
    coordinator, status = network.central.manager._coordinator, central.status()
    lock_slot = monitor.lock_slot() if monitor.lock_slot() >= 0 else None
    received, fault = downlink.measured(), None
    unlocked = [ap for ap in range(plan.aps) if not (status.locks and status.locks.locked[ap])]
    if not calibrates(scenario):
        unlocked = []
    if unlocked:
        fault = why_unlocked(plan, coordinator.latest.plan, status)
    elif not served_in(received, scenario):
        fault = why_unserved(plan, status)
    elif doubt := doubt_of_units(plan):
        warn(doubt)
    settled = rise.slot() if not calibrates(scenario) else None
    if calibrates(scenario) and len(unlocked) < plan.aps:
        settled = settled_slot(lock_slot, coordinator, rise, scenario.first_slot)
    return WidebandSimulation(
        scenario=scenario,
        warmup_slots=warmup,
        downlink=received,
        uplink=uplink.measured(),
        phase_error_by_subcarrier_deg=np.degrees(band.error_rms()),
        predicted_error_rms_deg=float(np.degrees(monitor.predicted_rms())),
        lock_slot=lock_slot,
        locked_share=monitor.locked_share(),
        calibration_cost=calibration_cost(coordinator.latest.plan),
        settled_slot=settled,
        unlocked_aps=tuple(unlocked),
        fault=fault,
        own_beams=status.own_beams,
        snr_db=link_snrs(plan.drop),
    )
