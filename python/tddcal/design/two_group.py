# SPDX-License-Identifier: GPL-3.0-or-later
"""The two-group schedule: one side of the graph sends, then the other."""

import networkx as nx
import numpy as np

from .pilots import PilotDesigner
from .schedule import Exchange, PilotWindow

_ALLOWED_LOSS = 4  # against a link's SNR


def _cuts(graph: nx.Graph) -> list[nx.Graph]:
    """Two-sided graphs that cover all edges: one for each bit of the APs' colours."""
    colors = (
        nx.greedy_color(graph, strategy="DSATUR")
        if not nx.is_bipartite(graph)
        else nx.bipartite.color(graph)
    )
    cuts = [nx.Graph() for _ in range(max(colors.values()).bit_length())]
    for a, b in graph.edges:
        cuts[(colors[a] ^ colors[b]).bit_length() - 1].add_edge(a, b)
    return cuts


def _smaller_side(cut: nx.Graph) -> set[int]:
    side: set[int] = set()
    for part in nx.connected_components(cut):
        side |= min(nx.bipartite.sets(cut.subgraph(part)), key=lambda aps: (len(aps), -max(aps)))
    return side


def _spread_over_codes(conflicts: np.ndarray, count: int) -> np.ndarray:
    """Give each sender in turn the code on which it conflicts least."""
    codes = np.zeros(len(conflicts), int)
    load = np.zeros((count, len(conflicts)))
    for sender in np.argsort(-conflicts.max(axis=1), kind="stable"):
        codes[sender] = np.argmin(load[:, sender])
        load[codes[sender]] += conflicts[sender]
    return codes


def separated(designer: PilotDesigner, receivers: dict[int, list[int]]) -> PilotWindow:
    """The window with the fewest codes at which the antennas can do the rest."""
    senders = list(receivers)
    apart = own_codes(receivers)
    # An AP that is still searching can null nobody, and nor can one in a room that moves.
    if designer.scenario.sync == "air" or designer.scenario.pilot_period or not senders:
        return apart

    power = np.array(
        [np.sum(np.abs(designer.arrivals(tx, receivers[tx])) ** 2, axis=1) for tx in senders]
    )
    conflicts = np.array(
        [
            np.max(power[:, receivers[tx]] / power[index, receivers[tx]], axis=1)
            for index, tx in enumerate(senders)
        ]
    )
    conflicts += conflicts.T
    np.fill_diagonal(conflicts, 0)

    alone = designer.link_sinrs(apart)
    least = 10 ** (designer.scenario.min_link_sinr_db / 10)
    count = 1
    while count < len(senders):
        codes = map(int, _spread_over_codes(conflicts, count))
        window = PilotWindow(receivers, dict(zip(senders, codes, strict=True)), separate=True)
        if all(
            sinr >= min(least, alone[link] / _ALLOWED_LOSS)
            for link, sinr in designer.link_sinrs(window).items()
        ):
            return window
        count += 1 + count // 16
    return apart


def own_codes(receivers: dict[int, list[int]]) -> PilotWindow:
    return PilotWindow(receivers, {tx: code for code, tx in enumerate(receivers)}, separate=True)


def _split(window: PilotWindow, slots: int) -> list[PilotWindow]:
    """Deal the codes out over some slots."""
    parts = []
    for slot in range(slots):
        codes = {tx: code // slots for tx, code in window.codes.items() if code % slots == slot}
        parts.append(PilotWindow({tx: window.receivers[tx] for tx in codes}, codes, separate=True))
    return parts


def within_room(exchange: Exchange, room: tuple[int, int]) -> list[Exchange]:
    """In as many slots as its codes need, where the two windows have room for so many."""
    shifted, first, second = exchange
    slots = max(-(-first.code_count // room[0]), -(-second.code_count // room[1]))
    return [
        Exchange(shifted, *windows)
        for windows in zip(_split(first, slots), _split(second, slots), strict=True)
    ]


def two_group_exchanges(
    graph: nx.Graph, designer: PilotDesigner
) -> tuple[list[Exchange], list[str]]:
    """The measurement slots, and why they are as they are."""
    cuts = _cuts(graph)
    notes = []
    if len(cuts) > 1:
        notes.append(
            "The graph has a cycle of odd length, so no two groups cover it;"
            f" {len(cuts)} pairs of groups do."
        )
    room = designer.room
    exchanges = []
    for cut in cuts:
        side = _smaller_side(cut)
        first, second = (
            separated(designer, {tx: sorted(cut[tx]) for tx in sorted(group)})
            for group in (side, set(cut) - side)
        )
        codes = max(first.code_count, second.code_count)
        parts = within_room(Exchange(sorted(side), first, second), room)
        exchanges += parts
        if codes == 1:
            notes.append(
                "Spatial separation: the antennas tell all senders apart."
                if len(cut) > 2
                else "Each group is one AP."
            )
        else:
            notes.append(
                "Code separation: the antennas alone cannot tell the senders apart,"
                f" so they use {codes} orthogonal pilots."
            )
        if (slots := len(parts)) > 1:
            notes.append(
                f"A slot has room for {min(room)} of those pilots, so they take {slots} slots."
            )
    return exchanges, list(dict.fromkeys(notes))
