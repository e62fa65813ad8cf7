# SPDX-License-Identifier: GPL-3.0-or-later
"""What an AP's reports say of its links, and why it has no lock."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ...blocks.messages import Message
from ...plan import Plan
from .set_up import Fault
from .status import ApStatus, HeardLink

CLIPPING_PEAK = 0.98  # of full scale
_LATE_SHARE = 0.2
_UNKNOWN_DEG = 100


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


def why_unlocked(plan: Plan, ap: ApStatus, others: Sequence[ApStatus] | None) -> Fault:
    """The likeliest cause, from an AP's status, and from the others' if they are on this host."""
    s = plan.scenario
    weak = "check antennas, tx_gain_db and frequency_hz"
    if not s.pilot_period:
        weak += "; plain pilots also need front_end_delay_samples"
    if s.tracker == "off":
        return Fault("tracker", "the tracker is off", "choose one")
    if not ap.slots:
        return Fault("deaf", "it has not found another AP's pilots", weak)
    if ap.late_share > _LATE_SHARE:
        return Fault(
            "late",
            f"{ap.late_share:.0%} of its bursts are late",
            "raise lead_time_s and latency_slots",
        )
    if ap.peak > CLIPPING_PEAK:
        return Fault("clipping", "its receiver clips", "lower rx_gain_db")
    if ap.stray_samples is not None and not ap.links:
        cause = f"pilots reach it {ap.stray_samples:+.0f} samples off"
        return Fault("delay", cause, "that mends itself once a link is heard both ways")
    if not ap.links:
        return Fault("deaf", "it hears no other AP", weak)
    if others and not any(link.sender == ap.ap for other in others for link in other.links):
        return Fault("unheard", "no other AP hears it", weak)
    if s.lock_threshold_deg < ap.predicted_error_deg < _UNKNOWN_DEG:
        cause = f"its predicted error of {ap.predicted_error_deg:.0f}° is above lock_threshold_deg"
        return Fault("noisy", cause, "it needs a better oscillator, or fewer latency_slots")
    return Fault(
        "unsteady",
        "its pilots are heard, but no path of steady links joins it to the others",
        "if that lasts, look for a DSP frequency other than 0, a noisy oscillator or interference",
    )


def explained(plan: Plan, ap: ApStatus, others: Sequence[ApStatus] | None) -> ApStatus:
    """An AP's status, with the reason if it has no lock."""
    reason = None if ap.locked else str(why_unlocked(plan, ap, others))
    return dataclasses.replace(ap, why_unlocked=reason)
