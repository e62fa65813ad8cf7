# SPDX-License-Identifier: GPL-3.0-or-later
"""For a check: a lab with a host for each radio, wherever that is."""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from ...errors import RunError
from ...files.key_folder import enrol_new_ues
from ...plan import Plan
from ...scenario import Scenario
from ..hosts.packets import PacketPorts
from ..radio.check.bench import Probe
from ..radio.check.instruments import CentralReading, Reading
from ..radio.check.trial import Trial
from ..watching import WATCH_SECONDS
from .lab import Lab, Site, jobs_of

_LONGEST_SEARCH_SECONDS = 30  # of a radio's time, for the network to begin


class _Unwatched:
    wants_calibration = True

    def take(self, *_: object) -> None:
        pass

    ended = restarted = take


def _wait_for(lab: Lab, is_done: Callable[[], bool]) -> None:
    while not is_done():
        lab.check()
        for host in lab.hosts:
            if host.cause:
                raise RunError(f"{host.job.name}: {host.cause}")
        time.sleep(WATCH_SECONDS)


class _Gathering:
    """The hosts' readings into a trial. Its time is the APs' slots since all radios have run."""

    def __init__(self, lab: Lab, trial: Trial) -> None:
        self._lab, self._trial = lab, trial
        self._slots: dict[int, int] = {}  # by radio
        self._first_slot: int | None = None

    def _seconds(self) -> float:
        plan = self._trial.plan
        if len(self._slots) < len(self._trial.readings):
            return 0
        slot = max(self._slots[ap] for ap in range(plan.aps))
        self._first_slot = slot if self._first_slot is None else self._first_slot
        return (slot - self._first_slot) * plan.slot_samples / plan.sample_rate

    def is_complete(self) -> bool:
        trial = self._trial
        for host in self._lab.hosts:
            while host.measured:
                if isinstance(reading := host.measured.popleft(), CentralReading):
                    trial.central = reading
                elif isinstance(reading, Reading):
                    self._slots[host.job.radio] = reading.status.slots
                    trial.add(host.job.radio, reading, self._seconds())
                    if reading.streamed_s > trial.end_s + _LONGEST_SEARCH_SECONDS:
                        raise RunError(
                            "no AP has begun to send; `tddcal up` shows each one's cause"
                        )
        return self._seconds() >= trial.end_s and all(len(each) > 1 for each in trial.readings)


class Computers:
    def __init__(self, scenario: Scenario, site: Site) -> None:
        if site.unreachable:
            raise RunError(site.unreachable[0])
        self._scenario, self._site = scenario, site

    def probe(self) -> list[Probe]:
        with closing(Lab(self._site.ssh, _Unwatched())) as lab:
            jobs = self._site.radio_jobs(self._scenario)
            lab.start(replace(job, task="probe") for job in jobs)
            _wait_for(lab, lambda: all(host.measured for host in lab.hosts))
        return [
            replace(probe, computer=host.job.computer)
            for host in lab.hosts
            if isinstance(probe := host.measured[0], Probe)
        ]

    def trial(self, scenario: Scenario, with_ues: bool) -> Trial:
        s, site = scenario, self._site
        trial = Trial(Plan(s), site.computers if with_ues else site.computers[: s.aps])
        with TemporaryDirectory() as keys, closing(Lab(site.ssh, _Unwatched())) as lab:
            if s.waveform.has_grids:  # with full links, and keys that are not the user's
                s = s.replace(traffic="packets")
                enrol_new_ues(Path(keys), s.ues)
            jobs = jobs_of(s, site, PacketPorts(keys=Path(keys)))
            tracker, *radios = (replace(job, measures=True) for job in jobs)
            lab.start(radios[: len(trial.computers)])
            # The APs wait for the tracker, and so begin together.
            _wait_for(lab, lambda: all(host.status for host in lab.hosts))
            lab.start([tracker])
            _wait_for(lab, _Gathering(lab, trial).is_complete)
        return trial
