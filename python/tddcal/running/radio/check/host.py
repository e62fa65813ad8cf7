# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether each computer keeps up with its radios, and the lead and latency that they need."""

import math

import numpy as np

from ....scenario import Scenario
from .instruments import Reading
from .report import Report
from .trial import Trial

_TOLERATED_SHARE = 0.01  # of the slots, that may be late or lose packets
_SLACK_PERCENTILE = 0.5
_TRANSPORT_SECONDS = 0.5e-3  # between host and radio, which the flowgraph cannot see
_LONGEST_LEAD_SLOTS = 250
_LESS_WORK = "lower the sample rate or bandwidth_mhz, or use a faster host"


def _least_s(readings: list[Reading], s: Scenario) -> float:
    slacks = [slack for each in readings for slack in each.slacks]
    return float(np.percentile(slacks or [0], _SLACK_PERCENTILE)) / s.sample_rate


def _with_lead(s: Scenario, lead_s: float) -> Scenario:
    slot_s = s.slot_seconds
    lead_s = min(math.ceil(lead_s * 1e4) / 1e4, _LONGEST_LEAD_SLOTS * slot_s)
    if lead_s <= s.lead_time_s:
        return s
    latency = max(math.ceil(lead_s / slot_s) + 1, s.latency_slots)
    return s.replace(lead_time_s=lead_s, latency_slots=latency)


def _longest_useful_lead_s(s: Scenario, readings: list[Reading]) -> float:
    """What the host takes to form a burst, and what the radios hold. With more, it only waits."""
    held = min(each.tx_buffer_samples or math.inf for each in readings) / s.sample_rate
    return s.lead_time_s - _least_s(readings, s) + held


def _judge_lead(report: Report, trial: Trial, computer: str | None) -> None:
    s, network = trial.plan.scenario, report.network
    radios = [radio for radio, each in enumerate(trial.computers) if each == computer]
    readings = [each for radio in radios for each in trial.readings[radio]]
    slots, late_bursts, underflows = (
        sum(trial.grown(name)[radio] for radio in radios)
        for name in ("slots", "late_bursts", "underflows")
    )
    late = min((late_bursts + underflows) / max(slots, 1), 1)
    slack_s = _least_s(readings, s)
    needed_s = max(s.lead_time_s - slack_s, 0) + _TRANSPORT_SECONDS
    if late > _TOLERATED_SHARE:
        needed_s = max(needed_s, 2 * s.lead_time_s)
        if not s.waveform.has_grids:  # the sender then works a slot ahead of the last received
            needed_s = max(needed_s, 2 * s.slot_seconds)
    needed_s = min(needed_s, _longest_useful_lead_s(s, readings))
    network.slack_s = slack_s if network.slack_s is None else min(slack_s, network.slack_s)
    network.late_share = max(late, network.late_share or 0)
    network.lead_time_s = max(needed_s, network.lead_time_s or 0)
    # Lead costs latency, so a host that had nothing late is left as it is.
    if late > 0:
        report.tuned = _with_lead(report.tuned, needed_s)
    if late > _TOLERATED_SHARE:
        tuned = report.tuned
        remedy = (
            f"set lead_time_s to {tuned.lead_time_s:g} and latency_slots to {tuned.latency_slots}"
            if tuned.lead_time_s > s.lead_time_s
            else f"more lead would not fit the radios' buffers, so {_LESS_WORK}"
        )
        where = f" on {computer}" if computer else ""
        report.find(None, "late", f"{late:.0%} of the bursts were late{where}", remedy)


def _judge_grids(report: Report, trial: Trial) -> None:
    grids = sum(own[-1].late_grids - own[0].late_grids for own in trial.readings)
    slots = max(sum(trial.grown("slots")[: trial.plan.aps]), 1)
    if (late := min(grids / slots, 1)) > _TOLERATED_SHARE:
        latency = max(trial.plan.scenario.latency_slots + 1, report.tuned.latency_slots)
        report.tuned = report.tuned.replace(latency_slots=latency)
        cause = f"{late:.0%} of the downlink's periods were precoded too late"
        report.find(None, "late_grids", cause, f"set latency_slots to {latency}, or {_LESS_WORK}")


def judge_host(report: Report, trial: Trial) -> None:
    slots = trial.grown("slots")
    report.network.slack_s = report.network.late_share = None  # they are of the last trial
    for computer in dict.fromkeys(trial.computers):
        _judge_lead(report, trial, computer)
    _judge_grids(report, trial)
    for radio, lost in enumerate(trial.grown("sequence_errors")):
        if lost > _TOLERATED_SHARE * slots[radio]:
            cause = f"packets on their way to it were lost {lost} times"
            report.find(radio, "lost", cause, "check its cable, and the network's MTU and buffers")
    for radio, overflows in enumerate(trial.grown("overflows")):
        if overflows:
            report.find(radio, "overflow", "the host did not take its samples in time", _LESS_WORK)
