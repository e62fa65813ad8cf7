# SPDX-License-Identifier: GPL-3.0-or-later
"""How well the APs hear each other, from the pilots that they report."""

import statistics
from collections import defaultdict, deque
from collections.abc import Collection
from typing import NamedTuple

import networkx as nx
import numpy as np

from ...design.graph import Edge
from ...scenario.design import Design
from ..messages import Message

# Pilots are found from about 5 dB on, so a link that is weaker than this may soon fade away.
GOOD_SNR = 10 ** (8 / 10)
JUDGED_FRAMES = 24
_NEVER_HEARD = 1e-3
_LEAST_PILOTS = 8  # in those frames, for a link to count


class _Pilot(NamedTuple):
    slot: int
    snr: float  # in one sample


class MeasuredLinks:
    def __init__(self, design: Design) -> None:
        self._aps, self._samples = design.aps, design.measured_samples
        self._pilots: dict[tuple[int, int], deque[_Pilot]] = defaultdict(
            lambda: deque(maxlen=_LEAST_PILOTS)
        )
        self.snrs: dict[Edge, float] = {}  # as last judged; 0 for a link that was not heard
        self._once: dict[Edge, float] = {}  # as last heard

    def note(self, report: Message) -> None:
        for tx, variance in zip(report["tx"], report["variance"], strict=True):
            if not variance > 0:
                raise ValueError("a pilot's variance must be positive")
            snr = 1 / (2 * self._samples * variance)
            self._pilots[tx, report["rx"]].append(_Pilot(report["slot"], snr))

    def last_heard(self, tx: int, rx: int) -> int:
        """The slot, or 0."""
        pilots = self._pilots.get((tx, rx))
        return pilots[-1].slot if pilots else 0

    def _snr(self, tx: int, rx: int, since: int, least: int) -> float:
        pilots = list(self._pilots[tx, rx])[-least:]
        if len(pilots) < least or pilots[0].slot < since:
            return 0
        return statistics.median(pilot.snr for pilot in pilots)

    def judge(self, links: Collection[Edge], since: int, least: int = _LEAST_PILOTS) -> None:
        """These links have had their chances from a slot on. Each is as good as its worse way."""
        for a, b in links:
            self.snrs[a, b] = min(self._snr(a, b, since, least), self._snr(b, a, since, least))
            self._once[a, b] = self.snrs[a, b] or self._once.get((a, b), _NEVER_HEARD)

    def groups(self, aps: Collection[int], least_snr: float = 0) -> list[set[int]]:
        """The APs that links above an SNR join, the largest group first."""
        graph = nx.empty_graph(aps)
        graph.add_edges_from(
            edge for edge, snr in self.snrs.items() if snr > least_snr and set(edge) <= set(aps)
        )
        return sorted(nx.connected_components(graph), key=len, reverse=True)

    def strengths(self) -> np.ndarray:
        """Amplitudes when last heard, (APs, APs). One that was never tried is just good enough."""
        snrs = np.full((self._aps, self._aps), GOOD_SNR)
        for (a, b), snr in self._once.items():
            snrs[a, b] = snrs[b, a] = snr
        return np.sqrt(snrs)
