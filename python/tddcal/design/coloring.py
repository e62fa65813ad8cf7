# SPDX-License-Identifier: GPL-3.0-or-later
"""The schedule of Ngo and Larsson's Section IV-B, from a distance-2 colouring of the graph."""

import networkx as nx

from .pilots import PilotDesigner
from .schedule import Exchange, PilotWindow
from .two_group import own_codes, within_room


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


def in_sequence(exchanges: list[Exchange], designer: PilotDesigner) -> list[Exchange]:
    """A wideband network's senders follow each other, unless they are to send at once.

    APs of one colour share no neighbour in the graph, but in one room they are heard all the same,
    and periodic pilots have no beams to tell them apart.
    """
    if not designer.scenario.waveform.has_grids or designer.scenario.simultaneous_pilots:
        return exchanges
    return [
        part
        for shifted, first, second in exchanges
        for part in within_room(
            Exchange(shifted, own_codes(first.receivers), own_codes(second.receivers)),
            designer.room,
        )
    ]
