# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of a lab's problems to put before the user: the causes, without what only follows."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from .merging import RADIO, TRACKER
from .status import SWITCHED_OFF, HostStatus, LabFault, LabStatus, Problem

_Found = Iterator[tuple[str | None, Problem]]


def _of_parts(lab: LabStatus, wanted_ues: Collection[int]) -> _Found:
    dead = {host.name: host.problem for host in lab.hosts if host.problem}
    yield from dead.items()
    if TRACKER in dead or RADIO in dead:
        return
    if lab.calibrating is False:
        yield None, SWITCHED_OFF
    for ap in lab.aps:
        if ap.problem and ap.problem != SWITCHED_OFF and f"AP {ap.ap}" not in dead:
            yield f"AP {ap.ap}", ap.problem
    is_served = not lab.aps or any(ap.locked for ap in lab.aps)
    for ue in lab.ues if is_served else ():
        if ue.problem and ue.ue in wanted_ues and f"UE {ue.ue}" not in dead:
            yield f"UE {ue.ue}", ue.problem


def _of_hosts(fresh: Mapping[str, HostStatus], is_virtual: bool) -> _Found:
    for name, status in fresh.items():
        load = status.get("load") or {}
        # A virtual air waits for a busy host, and then nothing is late.
        if load.get("advice") and (load["late_share"] or not is_virtual):
            yield name, Problem.of(load["advice"])
        if refusal := status.get("refusal"):
            yield name, Problem(f"the tracker refuses it: {refusal}", "give both the same scenario")
        for ap in status.get("aps", [status]):
            if ap.get("identity_clash") and not ap["index_taken"]:
                yield f"AP {ap['ap']}", Problem.of(ap["identity_clash"])
        for clash in status.get("identity_clashes", []) if len(fresh) == 1 else ():
            yield None, Problem.of(clash)
        for ue, link in enumerate(status.get("ues", [])):
            if link.get("duplicate_ue"):
                cause = "two UEs have this number, and only the first is served"
                yield f"UE {ue}", Problem(cause, "change one's --index")


def faults_of(
    lab: LabStatus, fresh: Mapping[str, HostStatus], wanted_ues: Collection[int], is_virtual: bool
) -> list[LabFault]:
    """One for each problem, with all who have it. Other UEs than `wanted_ues` may be away."""
    subjects: dict[Problem, list[str]] = defaultdict(list)
    for subject, problem in (*_of_parts(lab, wanted_ues), *_of_hosts(fresh, is_virtual)):
        subjects[problem] += [subject] if subject else []
    return [LabFault(subjects=names, **vars(problem)) for problem, names in subjects.items()]
