# SPDX-License-Identifier: GPL-3.0-or-later
"""From channels to a schedule."""

import dataclasses
from collections.abc import Sequence

import networkx as nx
import numpy as np

from ..channels import ApChannels
from ..scenario.design import DEDICATED, Design
from ..scenario.own_code import names_code
from .coloring import coloring_exchanges, in_sequence
from .graph import Edge, choose_edges, spare_edges
from .own_schedule import own_exchanges
from .pilots import PilotDesigner
from .prior import Prior
from .schedule import Exchange, PilotWindow, Schedule, Slot
from .sharing import has_fixed_windows, sends_at_once
from .sounding import sounding_slots
from .two_group import two_group_exchanges


def spread_evenly(measuring: Sequence[Slot], unbroken: int) -> tuple[Slot, ...]:
    length = max(len(measuring) + unbroken, 1)
    by_index = {index * length // len(measuring): slot for index, slot in enumerate(measuring)}
    return tuple(by_index.get(frame_index, Slot()) for frame_index in range(length))


def design_schedule(
    scenario: Design,
    prior: Prior,
    edges: tuple[Edge, ...] | None = None,
    strengths: np.ndarray | None = None,
    in_step: bool = False,
    survey: bool = False,
) -> Schedule:
    """The scenario's schedule on some edges; by default, on the scenario's graph of all APs.

    `strengths` are the links' amplitudes, (APs, APs), where more is known than the prior has.
    Until the APs are `in_step`, simultaneous pilots go one by one, and all who hear one measure it.
    A `survey` has two groups, whatever the scenario's schedule.
    """
    strengths = prior.channels.strengths if strengths is None else strengths
    if edges is None:
        edges = choose_edges(scenario, strengths, list(range(scenario.aps)))
    if scenario.schedule == "unbroken":
        edges = ()
    graph = nx.Graph()
    graph.add_nodes_from(sorted({ap for edge in edges for ap in edge}))
    sharing = sends_at_once(scenario)
    spares = spare_edges(scenario, strengths, edges, sharing and not (in_step or prior.knows_links))
    graph.add_edges_from(edges + spares)

    designer = PilotDesigner(scenario, prior, in_step=in_step)
    exchanges: list[Exchange] = []
    notes: list[str] = []
    if edges and (survey or scenario.schedule == "two-group"):
        exchanges, notes = two_group_exchanges(graph, designer)
    elif edges and names_code(scenario.schedule):
        exchanges = own_exchanges(graph, strengths, designer)
    elif edges:
        exchanges = in_sequence(coloring_exchanges(graph), designer)
    elif scenario.aps == 1 and scenario.pilot_period and scenario.schedule != "unbroken":
        # A lone AP has nothing to calibrate, but its UEs take their time from its pilot.
        exchanges = [Exchange([], PilotWindow({}), PilotWindow({0: []}))]
    elif has_fixed_windows(scenario):
        exchanges = [Exchange([], PilotWindow({}), PilotWindow({}))]
    dedicated = scenario.schedule in DEDICATED and not survey
    measuring = [designer.slot(each, dedicated) for each in exchanges]

    # A UE must know which slots are unbroken, however many measure.
    unbroken = scenario.unbroken_slots * (
        max(len(measuring), 1) if scenario.waveform.has_grids else 1
    )
    sounded = prior.must_sound
    return Schedule(
        edges=edges,
        frame=spread_evenly(measuring, unbroken),
        tx_compensation=prior.tx_compensation,
        soundings=sounding_slots(scenario) if sounded else (),
        sounding_period=scenario.sounding_period_slots if sounded else 0,
        notes=tuple(notes),
        spare_edges=spares,
    )


def startup_schedule(scenario: Design, prior: Prior) -> Schedule:
    """For APs that know no channel: soundings, and for their clocks a pilot from each in turn."""
    aps, antennas = range(scenario.aps), scenario.antennas
    compensation = np.ones((scenario.aps, antennas))
    frame = [Slot()]
    timed = scenario.sync == "air" or scenario.pilot_period
    if timed:
        first_antennas = np.zeros(
            (len(aps) * (len(aps) - 1) // 2, antennas, antennas), np.complex64
        )
        first_antennas[:, 0, 0] = 1
        designer = PilotDesigner(
            scenario,
            dataclasses.replace(
                prior, channels=ApChannels(len(aps), first_antennas), tx_compensation=compensation
            ),
            starting=True,
        )
        frame = []
        for tx in aps:
            others = [rx for rx in aps if rx != tx]
            heard, silent = PilotWindow({tx: others}), PilotWindow({})
            # In the first window, a UE that has yet to find its time covers a periodic pilot.
            frame.append(
                designer.slot(
                    Exchange(others, silent, heard)
                    if scenario.pilot_period
                    else Exchange([tx], heard, silent)
                )
            )
    return Schedule(
        edges=(),
        frame=tuple(frame),
        tx_compensation=compensation,
        soundings=sounding_slots(scenario),
        sounding_period=2 if timed else 1,
        notes=("The APs sound their channels first, and then plan from what they heard.",),
    )
