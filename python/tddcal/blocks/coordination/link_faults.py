# SPDX-License-Identifier: GPL-3.0-or-later
"""Which links of a schedule have failed, and whether the tracker can do without them."""

import networkx as nx

from ...design import BasePlan, Schedule
from ...design.graph import Edge
from .durations import ranging_slots
from .measured_links import MeasuredLinks
from .presence import SILENCE_SLOTS, Presence

_SILENCE_FRAMES = 8


def links_among(schedule: Schedule, aps: set[int]) -> list[Edge]:
    return [(a, b) for a, b in schedule.edges + schedule.spare_edges if a in aps and b in aps]


def goes_around(schedule: Schedule, aps: set[int], silent: set[Edge]) -> bool:
    """Whether the tracker can still join these APs, by its spare edges."""
    graph = nx.empty_graph(aps)
    graph.add_edges_from(set(links_among(schedule, aps)) - silent)
    return bool(schedule.spare_edges) and nx.is_connected(graph)


def failed_links(
    plan: BasePlan, since: int, aps: set[int], presence: Presence, links: MeasuredLinks
) -> set[Edge]:
    """Those that have long been silent, although they could be heard `since` a slot; none if spare
    edges go around them. Each is judged by its receiver's own reports, however late those come."""
    limit = max(2 * SILENCE_SLOTS, _SILENCE_FRAMES * plan.frame_slots, ranging_slots(plan))

    def is_silent(tx: int, rx: int) -> bool:
        last = max(since, presence.joined[tx], presence.joined[rx], links.last_heard(tx, rx))
        return presence.last_report[rx] - last > limit

    silent = {
        (a, b) for a, b in links_among(plan.schedule, aps) if is_silent(a, b) or is_silent(b, a)
    }
    return set() if silent and goes_around(plan.schedule, aps, silent) else silent
