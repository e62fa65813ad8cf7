# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from helpers import SMALL, make_plan, rms_deg, wrap
from tracked import Oscillators

from benchmarks.reference_filter import EdgeFilter, EdgeModel

VARIANCE = 4 * np.pi**2 * 1e10 * 1e-8 / 20e6  # of one sample's drift, at -80 dBc/Hz
GRAPHS = {
    "pair": {"aps": 2},
    "tree": {"aps": 7},
    "cycles": {"aps": 5, "edges": [(0, 1), (1, 2), (2, 3), (3, 0), (4, 1), (0, 2)]},
    "unbroken slots": {"aps": 4, "unbroken_slots": 2},
    "two groups": {"aps": 6, "schedule": "two-group", "extra_edges": 2},
}
EACH_GRAPH = pytest.mark.parametrize("graph", GRAPHS.values(), ids=GRAPHS)


def test_two_aps_have_the_appendixs_covariances():
    (step,) = EdgeModel(make_plan()).steps.values()
    offset = 2 * (97 - 5) * VARIANCE
    assert step.process[0, 0] == pytest.approx(4 * 100 * VARIANCE)
    assert step.noise[0, 0] - sum(
        each.variance for each in make_plan().schedule.frame[0].receptions
    ) == pytest.approx(offset)
    assert step.correlation[0, 0] == pytest.approx(-(97 - 52) * VARIANCE)


@EACH_GRAPH
def test_the_filters_covariances_match_sampled_ones(graph):
    plan, trials = (
        make_plan(**{**SMALL, "link_snr_db": 100, "min_link_sinr_db": 60, **graph}),
        20_000,
    )
    random = np.random.default_rng(0)
    for step in EdgeModel(plan).steps.values():
        sums = step.drifts + step.offsets
        times = np.unique([time for terms in sums for _, time, _ in terms])
        steps = np.sqrt(VARIANCE * np.diff(times, prepend=0))[:, None]
        walks = np.cumsum(
            steps * random.standard_normal((2 * plan.aps, len(times), trials)), axis=1
        )
        sampled = np.cov(
            [
                sum(
                    sign * walks[process, np.searchsorted(times, time)]
                    for process, time, sign in terms
                )
                for terms in sums
            ]
        )
        edges = len(plan.edges)
        tolerance = 0.04 * sampled.max()
        assert np.allclose(sampled[:edges, :edges], step.process, atol=tolerance)
        assert np.allclose(sampled[:edges, edges:], step.correlation, atol=tolerance)
        measurement_noise = step.noise - sampled[edges:, edges:]
        assert np.allclose(
            measurement_noise - np.diag(np.maximum(np.diag(measurement_noise), 0)),
            0,
            atol=tolerance,
        )


@EACH_GRAPH
def test_the_tracker_is_the_papers_edge_filter_and_least_squares(graph):
    plan = make_plan(s100=-90, **{**SMALL, "antennas": 32, "link_snr_db": 0, **graph})
    truth = Oscillators(plan, 600)
    rows = truth.measure()
    ours = truth.track(rows).estimates["phase"]
    reference = EdgeFilter(plan)
    theirs = []
    for slot in range(600):
        tx, rx, phases = (rows[name][rows["slot"] == slot] for name in ("tx", "rx", "phase"))
        theirs.append(reference.update(slot, tx.astype(int), rx.astype(int), phases))
    # They start differently. On a cycle, the edge filter forgets its start only as 1 / slots.
    tolerance = 1e-6 if len(plan.edges) < plan.aps else 0.01
    assert np.abs(wrap(ours - theirs)[400:]).max() < tolerance
    if not plan.scenario.unbroken_slots:
        # Its predicted error is the fit's, and the drift until the next demodulation pilot.
        covariance = np.pad(reference.phase_covariance, (1, 0))
        pairs = np.add.outer(np.diag(covariance), np.diag(covariance)) - 2 * covariance
        expected = pairs.sum(axis=1) / (plan.aps - 1) + 2 * (59 + 100) * VARIANCE / 10
        assert truth.estimates["variance"][-1] == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("tracker", ["direct", "edge", "oscillator"])
@pytest.mark.parametrize("seed", range(4))
def test_cycles_agree_on_whole_turns_from_any_start(tracker, seed):
    plan = make_plan(aps=5, graph="complete", tracker=tracker, s100=-100, **SMALL)
    truth = Oscillators(plan, 400, seed=seed)
    assert rms_deg(truth.track(truth.measure()).errors[60:]) < 4


@pytest.mark.parametrize("tracker", ["direct", "edge", "oscillator"])
def test_whole_turns_in_a_measurement_change_nothing(tracker):
    truth = Oscillators(make_plan(aps=4, extra_edges=1, tracker=tracker, **SMALL), 200)
    rows = truth.measure()
    plain = truth.track(rows).errors
    rows["phase"] += 2 * np.pi * truth.random.integers(-50, 50, len(rows))
    assert np.abs(wrap(truth.track(rows).errors - plain)).max() < 1e-6


def test_a_missing_measurement_unsettles_the_reused_gain():
    truth = Oscillators(make_plan(aps=4, **SMALL), 600)
    rows = truth.measure()
    whole = truth.track(rows).variances
    gapped = truth.track(rows[(rows["slot"] < 300) | (rows["slot"] >= 306)]).variances
    assert gapped[306].mean() > 2 * whole[306].mean()
    assert np.allclose(gapped[500:], whole[500:], rtol=1e-6)


@pytest.mark.parametrize("tracker", ["direct", "edge"])
def test_a_frequency_offset_is_not_reported_as_lock(tracker):
    truth = Oscillators(make_plan(tracker=tracker, offset_hz=[0, 30e3], **SMALL), 200)
    truth.track(truth.measure())
    assert rms_deg(truth.errors[50:, 1]) > 45
    assert not truth.locked[50:].any()
