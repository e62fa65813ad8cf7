# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether this host keeps up with virtual USRPs, through gr-uhd."""

import time
from contextlib import closing

from ...running.radio.network import RadioNetwork
from ...running.radio.status import NetworkStatus
from ...running.radio.virtual import VirtualAir
from ...scenario import load_scenario
from .case import Case, Measure

_SETTLING_SECONDS = 0.5
_MOST_LATE_PERCENT = 1


def _run(aps: int, slot_ms: int, seconds: float) -> tuple[float, float]:
    """The cores that all of this process takes, and the percentage of bursts that are late."""
    scenario = load_scenario(
        "radio", aps=aps, slot_samples=1000 * slot_ms, lead_time_s=2.5e-3 * slot_ms
    )
    marks = []
    with closing(VirtualAir(scenario, elastic=False)) as air:
        network = RadioNetwork(scenario, air)

        def mark(status: NetworkStatus) -> None:
            stations = [each for each in (*status.aps, status.ue) if each]
            if _SETTLING_SECONDS < status.seconds < _SETTLING_SECONDS + seconds:
                late = sum(each.late_bursts for each in stations)
                slots = sum(each.slots for each in stations)
                marks.append((time.process_time(), air.seconds(), late, slots))

        network.run(_SETTLING_SECONDS + seconds, mark)
    spent, passed, late, slots = (
        end - start for start, end in zip(marks[0], marks[-1], strict=True)
    )
    return spent / passed, 100 * late / slots


def cases(scale: float) -> list[Case]:
    seconds = 0.8 + 0.7 * scale

    def case(aps: int, slot_ms: int, figure: int, target: float | None) -> Case:
        name, peer, unit, whole = (
            ("load", "one core", "cores", 1.0),
            ("late bursts", "all bursts", "%", 100.0),
        )[figure]

        def prepare() -> tuple[Measure, Measure]:
            return lambda: _run(aps, slot_ms, seconds)[figure], lambda: whole

        return Case(
            f"gr-uhd, {aps} APs, {slot_ms} ms slots, {name}",
            peer,
            unit,
            prepare,
            target,
            at_most=True,
        )

    found = [case(4, 1, 0, 0.8), case(4, 1, 1, _MOST_LATE_PERCENT / 100)]
    sizes = ((4, 4), (8, 8))
    return found + [case(*size, figure, None) for size in sizes for figure in (0, 1)]
