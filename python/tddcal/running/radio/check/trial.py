# SPDX-License-Identifier: GPL-3.0-or-later
"""One run of a network, and what was measured in it after its start-up."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ....blocks.coordination.durations import startup_slots
from ....plan import Plan
from ..status import ApStatus, Gain, ProbeStatus, UeStatus
from .instruments import CentralReading, Reading
from .report import Hearing

MEASURED_SECONDS = 0.5
_JOINING_SECONDS = 0.4
_HEARD_SHARE = 0.1  # of a link's pilots or soundings

_Snrs = dict[tuple[int, int], list[float]]  # by sender and receiver
Status = TypeVar("Status", ApStatus, UeStatus, ProbeStatus)


def _mean_db(snrs: _Snrs, senders: int, least: Sequence[float]) -> Hearing:
    """A link needs more readings than the `least` of its receiver."""
    heard = {
        link: float(10 * np.log10(np.mean(each)))
        for link, each in snrs.items()
        if len(each) > least[link[1]]
    }
    return [[heard.get((tx, rx)) for rx in range(len(least))] for tx in range(senders)]


class Trial:
    """`computers` has an entry for each radio that takes part.

    Attributes:
        start_s, end_s: Of the measurement, after the network has begun.
        readings: For each radio, those within it.
        central: The newest.
    """

    def __init__(self, plan: Plan, computers: Sequence[str | None]) -> None:
        self.plan, self.computers = plan, computers
        slots = plan.settling_slots + startup_slots(plan, lockstep=False)
        self.start_s = slots * plan.design.slot_seconds
        self.start_s += _JOINING_SECONDS * (plan.design.sync == "air")
        self.end_s = self.start_s + MEASURED_SECONDS
        self.readings: list[list[Reading]] = [[] for _ in computers]
        self.central = CentralReading(
            phase_noise=[], offsets_hz=[0] * plan.aps, network_offset_hz=0
        )
        self._ap_snrs: _Snrs = defaultdict(list)
        self._ue_snrs: _Snrs = defaultdict(list)

    def add(self, radio: int, reading: Reading, seconds: float) -> None:
        for sender, snr in reading.ap_snrs:
            self._ap_snrs[sender, radio].append(snr)
        if seconds <= self.start_s:
            return
        for ue, snr in reading.ue_snrs:
            self._ue_snrs[ue, radio].append(snr)
        if isinstance(status := reading.status, ApStatus) and status.offset_hz is None:
            status = replace(status, offset_hz=self.central.offsets_hz[radio])
        self.readings[radio].append(replace(reading, status=status))

    def statuses(self, radio: int, kind: type[Status]) -> list[Status]:
        return [each.status for each in self.readings[radio] if isinstance(each.status, kind)]

    @property
    def aps(self) -> list[ApStatus]:
        """At its end."""
        return [self.statuses(ap, ApStatus)[-1] for ap in range(self.plan.aps)]

    def ap_hearing(self) -> Hearing:
        frames = max(ap.slots for ap in self.aps) / self.plan.frame_slots
        return _mean_db(self._ap_snrs, self.plan.aps, [_HEARD_SHARE * frames] * self.plan.aps)

    def ue_hearing(self) -> Hearing:
        read = [sum(each.soundings for each in own) for own in self.readings[: self.plan.aps]]
        return _mean_db(self._ue_snrs, self.plan.ues, [_HEARD_SHARE * each for each in read])

    def gain(self) -> Gain:
        """At the first narrowband UE, if it took part."""
        aps = self.plan.aps
        seen = self.statuses(aps, ProbeStatus) if self.readings[aps:] else []
        ratios = [each.coherent_gain_ratio for each in seen if each.coherent_gain_ratio is not None]
        missed = Counter(ap for each in seen for ap in each.missing_aps)
        return Gain(
            coherent_gain_ratio=float(np.mean(ratios)) if ratios else None,
            missing_aps=sorted(ap for ap, times in missed.items() if 2 * times > len(seen)),
        )

    def grown(self, name: str) -> list[int]:
        """One of each radio's counts, within the measurement."""
        return [
            getattr(own[-1].status, name) - getattr(own[0].status, name) for own in self.readings
        ]
