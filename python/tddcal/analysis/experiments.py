# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiments in the paper's numerical section."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..scenario import Scenario
from .one_drop import Point

Changes = Mapping[tuple[str, ...], dict[str, Any]]

_PRECODERS = {"zero-forcing": "zf", "conjugate": "conjugate"}
_TRACKERS = {"Kalman filter": "edge", "direct": "direct"}
_IDEAL = {"s100": None, "aligned_start": True, "schedule": "unbroken", "tracker": "off"}


class Experiment(NamedTuple):
    """Without a `field`, each curve is the distribution of one scenario's SE."""

    name: str
    title: str
    curves: dict[tuple[str, ...], list[Point]]
    field: str = ""
    x_label: str = ""
    values: Sequence[Any] = ()


def _along(
    base: Scenario,
    name: str,
    title: str,
    x_label: str,
    field: str,
    values: Sequence[Any],
    changes: Changes,
) -> Experiment:
    curves = {
        label: [Point(base.replace(**{field: value}, **change)) for value in values]
        for label, change in changes.items()
    }
    return Experiment(name, title, curves, field, x_label, values)


def _two_aps(base: Scenario) -> Experiment:
    curves: dict[tuple[str, ...], list[Point]] = {}
    for label, precoder in _PRECODERS.items():
        scenario = base.replace(precoder=precoder)
        curves[label, "calibrated"] = [Point(scenario)]
        curves[label, "no phase noise"] = [Point(scenario.replace(**_IDEAL))]
        curves[label, "one AP"] = [Point(scenario.replace(aps=1))]
        curves[label, "Monte-Carlo"] = [Point(scenario, monte_carlo=True)]
    return Experiment("two_aps", "Two APs at −80 dBc/Hz", curves)


def _frame_length(base: Scenario, s100: int) -> Experiment:
    changes: Changes = {
        (f"{power} mW", label): {"s100": s100, "calibration_power_mw": power, "tracker": tracker}
        for power in (200, 2)
        for label, tracker in _TRACKERS.items()
    }
    title = f"Two APs at −{-s100} dBc/Hz"
    return _along(
        base,
        f"frame_length_{-s100}",
        title,
        "Unbroken slots in a frame",
        "unbroken_slots",
        (0, 1, 2, 3, 5, 9),
        changes,
    )


def _phase_noise(base: Scenario) -> Experiment:
    changes: Changes = {
        (f"{aps} APs", label): {"aps": aps, "tracker": tracker}
        for aps in (8, 16, 24, 32)
        for label, tracker in _TRACKERS.items()
    }
    return _along(
        base,
        "phase_noise",
        "Oscillator quality",
        "Phase noise at 100 kHz (dBc/Hz)",
        "s100",
        (-120, -100, -90, -80),
        changes,
    )


def _network_size(base: Scenario) -> Experiment:
    changes: Changes = {
        (name, label): {"precoder": precoder, "tracker": tracker}
        for name, precoder in _PRECODERS.items()
        for label, tracker in _TRACKERS.items()
    }
    return _along(
        base,
        "network_size",
        "Network size at −80 dBc/Hz",
        "APs",
        "aps",
        (2, 4, 8, 16, 24, 32),
        changes,
    )


def _ue_count(base: Scenario) -> Experiment:
    changes: Changes = {
        ("zero-forcing", "shifted slots"): {},
        ("zero-forcing", "dedicated, tree"): {"schedule": "dedicated-tree", "tracker": "direct"},
        ("zero-forcing", "dedicated, star"): {"schedule": "dedicated-star", "tracker": "direct"},
        ("conjugate", "shifted slots"): {"precoder": "conjugate"},
    }
    base = base.replace(aps=24, uplink_pilot_samples=20)
    return _along(
        base, "ue_count", "24 APs, against dedicated slots", "UEs", "ues", (5, 10, 15, 20), changes
    )


def _graph_density(base: Scenario) -> Experiment:
    changes: Changes = {
        (label,): {"aps": 8, "tracker": tracker} for label, tracker in _TRACKERS.items()
    }
    return _along(
        base,
        "graph_density",
        "Graph density with 8 APs",
        "Edges beyond the spanning tree",
        "extra_edges",
        (0, 2, 5, 10, 21),
        changes,
    )


def experiments(base: Scenario) -> list[Experiment]:
    return [
        _two_aps(base),
        _frame_length(base, -90),
        _frame_length(base, -80),
        _phase_noise(base),
        _network_size(base),
        _ue_count(base),
        _graph_density(base),
    ]
