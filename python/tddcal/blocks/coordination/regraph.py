# SPDX-License-Identifier: GPL-3.0-or-later
"""The graph for a network that has changed."""

import dataclasses

import networkx as nx
import numpy as np

from ...design import Schedule
from ...design.graph import Edge, choose_edges
from ...scenario.design import Design

_WORTH_A_CHANGE = 2  # in the amplitude of the weakest link
_DEAD = 1e-6  # of its amplitude; so an AP that is cut off waits on the link that was its best


def edges_across(
    scenario: Design, strengths: np.ndarray, aps: set[int], present: tuple[Edge, ...]
) -> tuple[Edge, ...]:
    """The best graph that keeps the present one's two groups."""
    sides = nx.bipartite.color(nx.from_edgelist(present))
    side = np.array([sides.get(ap, 0) for ap in range(len(strengths))])
    return choose_edges(scenario, strengths * (side != side[:, None]), sorted(aps))


def regraph(
    scenario: Design,
    strengths: np.ndarray,
    aps: set[int],
    dead: set[Edge],
    schedule: Schedule,
) -> tuple[Edge, ...]:
    """A dead link is used only where nothing else joins two APs."""
    strengths, present = strengths.copy(), schedule.edges
    for a, b in dead:
        strengths[a, b] = strengths[b, a] = _DEAD * strengths[a, b]

    if scenario.edges:
        graph = nx.from_edgelist(scenario.edges).subgraph(aps).copy()
        aps = max(nx.connected_components(graph), key=len)
        if len(aps) < 2:
            return present
        living = nx.restricted_view(graph.subgraph(aps), [], dead)
        scenario = dataclasses.replace(
            scenario, edges=tuple((living if nx.is_connected(living) else graph).edges)
        )
    elif dead:
        scenario = dataclasses.replace(scenario, graph="tree")
    edges = choose_edges(scenario, strengths, sorted(aps))

    def weakest(candidate: tuple[Edge, ...]) -> float:
        return float(min(strengths[edge] for edge in candidate))

    def will_do(candidate: tuple[Edge, ...]) -> bool:
        return not dead & set(candidate) and _WORTH_A_CHANGE * weakest(candidate) > weakest(edges)

    # A new graph starts a new filter, so the present one stays unless that is well worth it.
    present_aps = {ap for edge in present for ap in edge}
    if present_aps == aps and will_do(present):
        return present
    # While the two groups stay, so do the links that the old filter tracks until then.
    if schedule.spare_edges and aps <= present_aps:
        across = edges_across(scenario, strengths, aps, present)
        if will_do(across):
            return across
    return edges
