# SPDX-License-Identifier: GPL-3.0-or-later
"""From channels to a schedule."""

from collections.abc import Sequence

import networkx as nx
import numpy as np

from ..deployment import ApChannels
from ..scenario import Scenario
from .coloring import coloring_exchanges
from .graph import Edge, choose_edges
from .pilots import PilotDesigner
from .schedule import Exchange, Schedule, Slot, Turn
from .sounding import sounding_slots
from .two_group import two_group_exchanges


def spread_evenly(measuring: Sequence[Slot], unbroken: int) -> tuple[Slot, ...]:
    length = max(len(measuring) + unbroken, 1)
    places = {index * length // len(measuring): slot for index, slot in enumerate(measuring)}
    return tuple(places.get(place, Slot()) for place in range(length))


def design_schedule(
    scenario: Scenario,
    channels: ApChannels,
    tx_compensation: np.ndarray,
    edges: tuple[Edge, ...] | None = None,
) -> Schedule:
    """The scenario's schedule on some edges; by default, on the scenario's graph of all APs."""
    if edges is None:
        edges = choose_edges(scenario, channels.strengths, list(range(scenario.aps)))
    if scenario.schedule == "unbroken":
        edges = ()
    graph = nx.Graph()
    graph.add_nodes_from(sorted({ap for edge in edges for ap in edge}))
    graph.add_edges_from(edges)

    designer = PilotDesigner(scenario, channels, tx_compensation)
    exchanges: list[Exchange] = []
    notes: list[str] = []
    if edges and scenario.schedule == "two-group":
        exchanges, notes = two_group_exchanges(graph, designer)
    elif edges:
        exchanges = coloring_exchanges(graph)
    measuring = [
        designer.slot(each, scenario.schedule.startswith("dedicated")) for each in exchanges
    ]

    sounded = scenario.channels == "sounded"
    return Schedule(
        edges=edges,
        frame=spread_evenly(measuring, scenario.unbroken_slots),
        tx_compensation=tx_compensation,
        soundings=sounding_slots(scenario) if sounded else (),
        sounding_period=scenario.sounding_period_slots if sounded else 0,
        notes=tuple(notes),
    )


def startup_schedule(scenario: Scenario) -> Schedule:
    """For APs that know no channel: soundings, and for their clocks a pilot from each in turn."""
    aps, antennas = range(scenario.aps), scenario.antennas
    compensation = np.ones((scenario.aps, antennas))
    frame = [Slot()]
    if scenario.sync == "air":
        first_antennas = np.zeros(
            (len(aps) * (len(aps) - 1) // 2, antennas, antennas), np.complex64
        )
        first_antennas[:, 0, 0] = 1
        designer = PilotDesigner(scenario, ApChannels(len(aps), first_antennas), compensation)
        frame = [
            designer.slot(Exchange([tx], Turn({tx: [rx for rx in aps if rx != tx]}), Turn({})))
            for tx in aps
        ]
    return Schedule(
        edges=(),
        frame=tuple(frame),
        tx_compensation=compensation,
        soundings=sounding_slots(scenario),
        sounding_period=2 if scenario.sync == "air" else 1,
        notes=("The APs sound their channels first, and then plan from what they heard.",),
    )
