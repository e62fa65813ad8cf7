# SPDX-License-Identifier: GPL-3.0-or-later
"""The graph for a network that has changed."""

import dataclasses

import networkx as nx
import numpy as np

from ...design.graph import Edge, choose_edges
from ...scenario import Design

_WORTH_A_CHANGE = 2  # in the amplitude of the weakest link


def regraph(
    scenario: Design,
    strengths: np.ndarray,
    aps: set[int],
    dead: set[Edge],
    present: tuple[Edge, ...],
) -> tuple[Edge, ...]:
    """A dead link is used only where nothing else joins two APs."""
    strengths = strengths.copy()
    for a, b in dead:
        strengths[a, b] = strengths[b, a] = 0

    if scenario.edges:
        graph = nx.Graph(nx.Graph(scenario.edges).subgraph(aps))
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

    # A new graph starts a new filter, so the present one stays unless that is well worth it.
    same_aps = {ap for edge in present for ap in edge} == aps
    stays = (
        same_aps and not dead & set(present) and _WORTH_A_CHANGE * weakest(present) > weakest(edges)
    )
    return present if stays else edges
