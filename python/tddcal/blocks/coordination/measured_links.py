# SPDX-License-Identifier: GPL-3.0-or-later
"""How well the APs hear each other, from the pilots that they report."""

import statistics
from collections.abc import Collection

import networkx as nx
import numpy as np

from ..._native import kept_pilots, report_watch
from ...design.graph import Edge
from ...scenario.design import Design

# Pilots are found from about 5 dB on, so a link that is weaker than this may soon fade away.
GOOD_SNR = 10 ** (8 / 10)
JUDGED_FRAMES = 24
_NEVER_HEARD = 1e-3


class MeasuredLinks:
    def __init__(self, design: Design, watch: report_watch) -> None:
        self._aps, self._samples, self._watch = design.aps, design.measured_samples, watch
        self.snrs: dict[Edge, float] = {}  # as last judged; 0 for a link that was not heard
        self._once: dict[Edge, float] = {}  # as last heard

    def _snr(self, tx: int, rx: int, since: int, least: int) -> float:
        """In one sample."""
        variances = self._watch.variances(tx, rx, since, least)
        snrs = [1 / (2 * self._samples * variance) for variance in variances]
        return statistics.median(snrs or [0])

    def judge(self, links: Collection[Edge], since: int, least: int = kept_pilots) -> None:
        """These links have had their chances from a slot on. Each is as good as its worse way, and
        needs `least` pilots there."""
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
