# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's function as the schedule: from the graph to who sends in each slot's two windows."""

import itertools
import operator
from collections.abc import Iterable
from typing import Any

import networkx as nx
import numpy as np

from ..errors import RunError, excerpt
from ..scenario.own_code import call, function_of, place_of
from .pilots import PilotDesigner
from .schedule import Exchange
from .two_group import separated, within_room

_MOST_SLOTS = 10_000


def _links(graph: nx.Graph, slot: Any) -> tuple[list[int], list[dict[int, list[int]]]]:
    """The shifted APs, and for each window who hears each sender. Raises ValueError."""
    try:
        shifted, answering = ({operator.index(ap) for ap in group} for group in slot)
    except (TypeError, ValueError):
        raise ValueError(f"is {excerpt(slot)}, not two lists of APs") from None
    if strangers := (shifted | answering) - set(graph):
        raise ValueError(f"has AP {min(strangers)}, which is not in the graph")
    if both := shifted & answering:
        raise ValueError(f"has AP {min(both)} in both windows")
    first = {tx: sorted(set(graph[tx]) - shifted) for tx in sorted(shifted)}
    second = {tx: sorted(set(graph[tx]) & shifted) for tx in sorted(answering)}
    windows = [{tx: heard for tx, heard in each.items() if heard} for each in (first, second)]
    if not any(windows):
        raise ValueError("measures nothing; unbroken_slots adds such slots")
    return sorted(shifted), windows


def own_exchanges(
    graph: nx.Graph, strengths: np.ndarray, designer: PilotDesigner
) -> list[Exchange]:
    """A window's senders are told apart as in the two-group schedule."""
    name = designer.scenario.schedule
    subject, function = f"schedule: {name}", function_of("schedule", name)
    given = graph.copy()
    for a, b, link in given.edges(data=True):
        link["snr_db"] = float(20 * np.log10(max(strengths[a, b], 1e-30)))
    slots = call(subject, function, given)
    if not isinstance(slots, Iterable):
        raise RunError(f"{subject}{place_of(function)} returned {excerpt(slots)}, not slots")
    slots = call(subject, list, itertools.islice(slots, _MOST_SLOTS + 1))
    subject += place_of(function)
    if len(slots) > _MOST_SLOTS:
        raise RunError(f"{subject} gave more than {_MOST_SLOTS} slots; give one frame")

    exchanges, unheard = [], set(graph.to_directed().edges)
    for index, slot in enumerate(slots):
        try:
            shifted, windows = _links(graph, slot)
        except ValueError as error:
            raise RunError(f"{subject}: its slot {index} {error}") from None
        unheard -= {(tx, rx) for each in windows for tx in each for rx in each[tx]}
        apart = (separated(designer, each) for each in windows)
        exchanges += within_room(Exchange(shifted, *apart), designer.room)
    if unheard:
        tx, rx = min(unheard)
        raise RunError(f"{subject}: AP {rx} never hears AP {tx}, and each edge needs both ways")
    return exchanges
