# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's schedule."""

import networkx as nx

from .schedule import Exchange, PilotWindow


def coloring_exchanges(graph: nx.Graph) -> list[Exchange]:
    """APs of one colour share no neighbour, so they can send together.

    Each colour but the first is shifted in one slot and sends to all its neighbours. The APs of the
    first colour never shift: they answer whichever neighbour is shifted.
    """
    colors = nx.greedy_color(nx.power(graph, 2), strategy="largest_first")
    exchanges = []
    for color in range(1, max(colors.values()) + 1):
        masters = sorted(ap for ap in graph if colors[ap] == color)
        answers = {other: [ap] for ap in masters for other in graph[ap] if colors[other] == 0}
        exchanges.append(
            Exchange(
                masters,
                PilotWindow({ap: sorted(graph[ap]) for ap in masters}),
                PilotWindow(answers),
            )
        )
    return exchanges
