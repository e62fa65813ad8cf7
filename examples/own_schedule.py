#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""A schedule as a function of your own, beside the built-in ones.

The commands take it too: tddcal evaluate --aps 8 --schedule own_schedule.py:hubs_in_turn
"""

from collections.abc import Iterator

import networkx as nx

from gnuradio import tddcal


def hubs_in_turn(graph: nx.Graph) -> Iterator[tuple[list[int], list[int]]]:
    """In each slot one AP is shifted and sends, and all its neighbours answer.

    The AP with the most edges still unmeasured goes next. Only one AP at a time loses uplink to
    its shift, but the frame grows with the network.
    """
    unmeasured = graph.copy()
    while unmeasured.edges:
        hub = max(unmeasured, key=unmeasured.degree)
        yield [hub], list(graph[hub])
        unmeasured.remove_node(hub)


if __name__ == "__main__":
    scenario = tddcal.load_scenario("paper", aps=8, drops=10, frames=200)
    for result in tddcal.sweep(scenario, {"schedule": ["coloring", "two-group", hubs_in_turn]}):
        print(
            f"{result.scenario.schedule:>28}: {result.phase_error_rms_deg:4.1f}°,"
            f" {result.se_mean:.2f} bit/s/Hz,"
            f" {result.uplink_samples_lost_mean:.1f} uplink samples lost"
        )
