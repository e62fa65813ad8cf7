# SPDX-License-Identifier: GPL-3.0-or-later
"""Who measures on whom."""

from collections.abc import Collection
from itertools import combinations, pairwise

import networkx as nx
import numpy as np

from ..errors import InputError
from ..scenario.design import Design

Edge = tuple[int, int]

_LINKS_OF_AN_AP = 4


def _by_strength(strengths: np.ndarray, aps: list[int]) -> list[Edge]:
    """All pairs, the strongest first. Ties go to neighbours in number, which makes a line."""
    low, high = (np.array(aps)[side] for side in np.triu_indices(len(aps), 1))
    level = np.round(np.log(np.maximum(strengths[low, high], 1e-30)), 4)
    order = np.lexsort((low, high - low, -level))
    return list(zip(low[order].tolist(), high[order].tolist(), strict=True))


def _spanning_tree(ranked: list[Edge], aps: list[int]) -> list[Edge]:
    """The tree of any connected run of the strongest edges is that of all, and far quicker."""
    count = 4 * len(aps)
    while True:
        graph = nx.Graph()
        graph.add_weighted_edges_from((a, b, -rank) for rank, (a, b) in enumerate(ranked[:count]))
        tree = list(nx.maximum_spanning_edges(graph, data=False))
        if len(tree) == len(aps) - 1:
            return tree
        count *= 4


def _own_edges(edges: Collection[Edge], aps: list[int]) -> list[Edge]:
    graph = nx.from_edgelist(edges)
    graph.add_nodes_from(aps)
    graph = graph.subgraph(aps)
    if apart := sorted(set(aps) - nx.node_connected_component(graph, aps[0])):
        raise InputError(
            f"edges: the graph is disconnected; nothing joins AP {apart[0]} to AP {aps[0]}"
        )
    return list(graph.edges)


def choose_edges(scenario: Design, strengths: np.ndarray, aps: list[int]) -> tuple[Edge, ...]:
    """The graph over some APs, as (lower, higher) pairs with the strongest first."""
    ranked = _by_strength(strengths, aps)
    if scenario.edges:
        edges = _own_edges(scenario.edges, aps)
    elif scenario.graph == "star" or scenario.schedule == "dedicated-star":
        hub = aps[int(np.argmax(np.sum(strengths[np.ix_(aps, aps)] ** 2, axis=1)))]
        edges = [(hub, ap) for ap in aps if ap != hub]
    elif scenario.graph == "line":
        edges = list(pairwise(aps))
    elif scenario.graph == "complete":
        edges = list(combinations(aps, 2))
    else:
        edges = _spanning_tree(ranked, aps)

    wanted = {(min(edge), max(edge)) for edge in edges}
    chosen, spare = [], scenario.extra_edges
    for edge in ranked:
        if not wanted and not spare:
            break
        if edge in wanted:
            wanted.remove(edge)
            chosen.append(edge)
        elif spare:
            spare -= 1
            chosen.append(edge)
    return tuple(chosen)


def spare_edges(
    scenario: Design, strengths: np.ndarray, edges: tuple[Edge, ...], every: bool = False
) -> tuple[Edge, ...]:
    """Each AP's strongest further links to the tree's other side, whose pilots it hears anyway;
    or `every` such link."""
    tree = nx.from_edgelist(edges)
    free = scenario.schedule == "two-group" and scenario.graph == "tree" and not scenario.edges
    if not (scenario.pilot_period and free and edges and nx.is_tree(tree)):
        return ()
    side, links, spares = nx.bipartite.color(tree), dict.fromkeys(tree, 0), []
    for a, b in _by_strength(strengths, sorted(tree)):
        if side[a] != side[b] and (every or min(links[a], links[b]) < _LINKS_OF_AN_AP):
            links[a], links[b] = links[a] + 1, links[b] + 1
            spares += [] if tree.has_edge(a, b) else [(a, b)]
    return tuple(spares)
