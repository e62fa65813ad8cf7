# SPDX-License-Identifier: GPL-3.0-or-later
"""Which links of a schedule have failed, and whether the tracker can do without them."""

import networkx as nx

from ..._native import report_watch, silence_slots, watched_links
from ...design import BasePlan, Schedule
from ...design.graph import Edge
from .durations import ranging_slots

_SILENCE_FRAMES = 8


def links_among(schedule: Schedule, aps: set[int]) -> list[Edge]:
    return [(a, b) for a, b in schedule.edges + schedule.spare_edges if a in aps and b in aps]


def goes_around(schedule: Schedule, aps: set[int], silent: set[Edge]) -> bool:
    """Whether the tracker can still join these APs, by its spare edges."""
    graph = nx.empty_graph(aps)
    graph.add_edges_from(set(links_among(schedule, aps)) - silent)
    return bool(schedule.spare_edges) and nx.is_connected(graph)


def links_to_watch(plan: BasePlan, since: int, aps: set[int]) -> watched_links:
    """They could be heard `since` a slot."""
    limit = max(2 * silence_slots, _SILENCE_FRAMES * plan.frame_slots, ranging_slots(plan))
    return watched_links(links_among(plan.schedule, aps), since, limit)


def failed_links(plan: BasePlan, since: int, aps: set[int], watch: report_watch) -> set[Edge]:
    """Those that have long been silent; none if spare edges go around them."""
    silent = watch.silent_links(links_to_watch(plan, since, aps))
    return set() if silent and goes_around(plan.schedule, aps, silent) else silent
