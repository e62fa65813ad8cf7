# SPDX-License-Identifier: GPL-3.0-or-later
"""What an AP's reports say of its links, why it has no lock, and why no UE is served."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ...blocks.messages import Message
from ...errors import listed
from ...plan import Plan
from ...scenario import Scenario
from .interface import Fault
from .status import ApStatus, HeardLink, NetworkStatus

CLIPPING_PEAK = 0.98  # of full scale
_LATE_SHARE = 0.2
_WEAK_DB = 5  # in one sample; below it pilots are often missed
_UNKNOWN_DEG = 100
SWITCHED_OFF = Fault(
    "switched_off", "calibration is switched off", "switch it on, on the live page"
)


def can_calibrate(s: Scenario) -> bool:
    return s.tracker != "off" and s.schedule != "unbroken" and s.aps > 1


def heard_links(plan: Plan, report: Message) -> list[HeardLink]:
    length = plan.scenario.measured_samples
    return [
        HeardLink(
            sender=tx, snr_db=float(-10 * np.log10(2 * length * variance)), delay_samples=delay
        )
        for tx, variance, delay in zip(
            report["tx"], report["variance"], report["delay"], strict=True
        )
    ]


def typical_links(plan: Plan, reports: Iterable[Message]) -> list[HeardLink]:
    """Each sender's link at its median SNR over some reports, since one pilot's scatters."""
    heard = defaultdict(list)
    for report in reports:
        for link in heard_links(plan, report):
            heard[link.sender].append(link)
    return [
        sorted(links, key=lambda link: link.snr_db)[len(links) // 2]
        for _, links in sorted(heard.items())
    ]


def _clash(ap: ApStatus) -> Fault:
    return Fault("identity", *str(ap.identity_clash).split("; ", 1))


def _own_fault(ap: ApStatus) -> Fault | None:
    """One that an AP sees in itself, whatever the others do."""
    if ap.silent_radio:
        return Fault("silent", "its radio delivers no samples", "check its cable and power")
    if ap.index_taken:
        return _clash(ap)
    if ap.late_share > _LATE_SHARE:
        cause = f"{ap.late_share:.0%} of its bursts are late"
        return Fault("late", cause, "raise lead_time_s and latency_slots")
    if ap.peak > CLIPPING_PEAK:
        return Fault(
            "clipping", "its receiver clips", "lower rx_gain_db if it is set, or tx_gain_db"
        )
    return None


def _link_fault(plan: Plan, ap: ApStatus, others: Sequence[ApStatus] | None) -> Fault | None:
    weak = "check antennas, tx_gain_db and frequency_hz"
    if plan.design.radio_settings(ap.ap).rx_gain.db is not None:
        weak += ", and raise or unset rx_gain_db"
    if not plan.scenario.pilot_period:
        weak += "; plain pilots also need front_end_delay_samples"
    if others is None:
        weak += ", and the other APs' statuses"
    if not ap.slots:
        return Fault("deaf", "it has not found another AP's pilots", f"if that lasts, {weak}")
    if ap.timing_error_samples is not None and not ap.links:
        cause = f"pilots reach it {ap.timing_error_samples:+.0f} samples off"
        return Fault("delay", cause, "that mends itself once a link is heard both ways")
    if not ap.links:
        return Fault("deaf", "it hears no other AP", weak)
    if (snr_db := max(link.snr_db for link in ap.links)) < _WEAK_DB:
        return Fault("weak", f"it hears pilots at only {round(snr_db)} dB", weak)
    if others and not any(link.sender == ap.ap for other in others for link in other.links):
        return Fault("unheard", "no other AP hears it", weak)
    return None


def why_unlocked(
    plan: Plan, ap: ApStatus, others: Sequence[ApStatus] | None, absent_aps: Sequence[int] = ()
) -> Fault:
    """From an AP's status, and from the others' if they are on this host. `absent_aps` are those
    that no host runs. A cause that was measured goes before one that is inferred."""
    s = plan.scenario
    if s.tracker == "off" and not ap.silent_radio:
        return Fault("tracker", "the tracker is off", "choose one")
    if s.schedule == "unbroken" and not ap.silent_radio:
        return Fault("schedule", "the schedule unbroken has no pilots", "choose another")
    if fault := _own_fault(ap):
        return fault
    if s.aps == 1:
        return Fault("starting", "it listens for another network before it sends", "run longer")
    if absent_aps and not ap.links:
        return Fault("absent", f"no host runs AP {listed(absent_aps)}", "start that")
    for other in others or ():
        if fault := _own_fault(other):
            return fault._replace(cause=f"at AP {other.ap}, {fault.cause}")
    if 0 < ap.slots < plan.settling_slots:
        cause = f"it has run only {ap.slots} slots, and a lock may take {plan.settling_slots}"
        return Fault("starting", cause, "run longer")
    if fault := _link_fault(plan, ap, others):
        return fault
    for other in others or ():
        if not other.links and all(link.sender == other.ap for link in ap.links):
            return Fault("unheard", f"AP {other.ap} does not hear it", "check that AP's receiver")
    if s.lock_threshold_deg < ap.predicted_error_deg < _UNKNOWN_DEG:
        cause = f"its predicted error of {ap.predicted_error_deg:.0f}° is above lock_threshold_deg"
        return Fault("noisy", cause, "it needs a better oscillator, or fewer latency_slots")
    return Fault(
        "unsteady",
        f"it hears pilots at {max(link.snr_db for link in ap.links):.0f} dB, but no path of steady"
        " links joins it to the others, and the cause is not known",
        "if that lasts, look for a DSP frequency other than 0, a noisy oscillator or interference",
    )


def explained(
    plan: Plan,
    ap: ApStatus,
    others: Sequence[ApStatus] | None,
    absent_aps: Sequence[int] = (),
    calibrating: bool = True,
) -> ApStatus:
    """An AP's status, with the reason if it has no lock."""
    if ap.locked:
        return dataclasses.replace(ap, why_unlocked=None)
    if calibrating or ap.silent_radio:
        return dataclasses.replace(ap, why_unlocked=str(why_unlocked(plan, ap, others, absent_aps)))
    return dataclasses.replace(ap, why_unlocked=str(SWITCHED_OFF))


def without_tracker(ap: ApStatus, refusal: str | None) -> ApStatus:
    """The status of an AP that hears nothing from the tracker, or is refused by it."""
    reason = (
        "the tracker refuses this host"
        if refusal
        else "the tracker is silent; check that it runs, and the way to it"
    )
    return dataclasses.replace(ap, locked=False, why_unlocked=reason)


def why_none_locked(aps: Sequence[ApStatus]) -> str:
    """From the AP that is nearest to the cause."""
    unlocked = [ap for ap in aps if not ap.locked] or aps
    first = min(unlocked, key=lambda ap: (_own_fault(ap) is None, bool(ap.links)))
    return f"AP {first.ap}: {first.why_unlocked}"


def why_none_served(status: NetworkStatus, warmup_slots: int) -> str:
    """For a wideband network whose UEs are in this process."""
    assert status.wideband
    ues, slots = status.wideband.ues, max(ap.slots for ap in status.aps)
    if not any(ap.locked for ap in status.aps):
        return f"no AP has a lock; {why_none_locked(status.aps)}"
    for ue in ues:
        if ue.late_bursts > _LATE_SHARE * ue.slots:
            return f"UE {ue.ue}'s bursts are late; raise lead_time_s and latency_slots"
    if status.wideband.late_grids > _LATE_SHARE * slots * len(status.aps):
        return "the downlink is precoded too late; raise latency_slots"
    if slots <= warmup_slots:
        return f"it has run only {slots} periods, and settling may take {warmup_slots}; run longer"
    if not any(ue.locked for ue in ues):
        return f"none has found the downlink; UE 0: {ues[0].why_unlocked}"
    return (
        "they hear the downlink, but no AP has found their SRS, and the cause is not known;"
        " check ue_tx_gain_db, and run `tddcal check`"
    )
