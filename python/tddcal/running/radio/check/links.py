# SPDX-License-Identifier: GPL-3.0-or-later
"""Who hears whom, who is cut off, and the scenario that suits those links."""

from contextlib import suppress

import networkx as nx
import numpy as np

from ...._native import least_sinr_db
from ....errors import InputError
from ....files.site_tables import NO_LINK_DB
from ....scenario import Scenario
from ....scenario.radio_preset import has_room, pilot_periods
from ..status import UeStatus
from .report import Hearing, Report
from .trial import Trial


def two_way(hearing: Hearing) -> nx.Graph:
    """The APs that hear each other, weighted by the weaker direction's SNR."""
    graph = nx.empty_graph(len(hearing))
    for a, row in enumerate(hearing):
        for b, there in enumerate(row[:a]):
            if there is not None and (back := hearing[b][a]) is not None:
                graph.add_edge(a, b, weight=min(there, back))
    return graph


def _gains_db(s: Scenario, snr_db: np.ndarray, power_mw: float) -> np.ndarray:
    """The path gains that give these SNRs. NaN is no link."""
    gains_db = np.nan_to_num(snr_db + s.noise_dbm - 10 * np.log10(power_mw), nan=NO_LINK_DB)
    return np.clip(gains_db, NO_LINK_DB, 0).round(1)


def _find_cut_off(report: Report, ap: int, hearing: Hearing) -> None:
    hears, is_heard = (
        any(snr is not None for snr in row) for row in ([row[ap] for row in hearing], hearing[ap])
    )
    remedy = "check its antenna on antenna_port, raise tx_gain_db and any rx_gain_db, or move it"
    if not report.given.pilot_period:
        remedy += "; set pilot_period, since plain pilots cannot find a front end's delay"
    if not hears:
        cause = "it hears no other AP" + ("" if is_heard else ", and none hears it")
        report.find(ap, "deaf", cause, remedy)
    elif not is_heard:
        report.find(ap, "unheard", "no other AP hears it", remedy)
    else:
        report.find(ap, "cut_off", "no link joins it to the largest group both ways", remedy)


def _tune_to_links(report: Report, graph: nx.Graph) -> None:
    s = report.tuned
    delay = np.mean([radio.front_end_delay_samples or 0 for radio in report.radios[: s.aps]])
    report.tuned = s = s.replace(
        front_end_delay_samples=round(max(float(delay), 0), 1),
        ap_gains_db=_gains_db(s, nx.to_numpy_array(graph, nonedge=np.nan), s.ap_power_mw),
        link_snr_db=None,
    )
    weakest_db = min(snr for *_, snr in nx.maximum_spanning_tree(graph).edges(data="weight"))
    if (
        s.pilot_period
        and (samples := s.pilot_period * pilot_periods(weakest_db, s.pilot_period))
        > s.pilot_samples
    ):
        with suppress(InputError):
            if has_room(longer := s.replace(pilot_samples=samples)):
                report.tuned = longer


def judge_ap_links(report: Report, hearing: Hearing) -> None:
    graph = two_way(hearing)
    joined = max(nx.connected_components(graph), key=len)
    cut_off = [ap for ap in graph if ap not in joined or len(joined) < 2]
    for ap in cut_off:
        _find_cut_off(report, ap, hearing)
    if not cut_off:
        _tune_to_links(report, graph)


def judge_uplink(report: Report, radio: int, snrs_db: list[float | None]) -> None:
    """By a UE's SNR at each AP, which the combiner adds up."""
    s, remedy = report.given, "raise ue_tx_gain_db, or move it"
    if s.aps == 1:
        remedy += "; set front_end_delay_samples, which one AP cannot measure"
    total = s.antennas * sum(10 ** (snr / 10) for snr in snrs_db if snr is not None)
    if not total:
        report.find(radio, "unheard", "no AP hears it", remedy)
    elif (total_db := 10 * np.log10(total)) < min(least_sinr_db.values()):
        cause = f"the APs together hear it at {total_db:.0f} dB, too little for any modulation"
        report.find(radio, "weak", cause, remedy)


def judge_wideband_ues(report: Report, trial: Trial) -> None:
    """Call once the APs are known to be locked, since a UE sends only when it hears them."""
    s = report.tuned
    hearing = report.network.hears_ue_snr_db = trial.ue_hearing()
    for ue, row in enumerate(hearing):
        statuses = trial.statuses(s.aps + ue, UeStatus)
        if locked := [each for each in statuses if each.locked]:
            offset_hz = trial.central.network_offset_hz - locked[-1].offset_hz
            report.radios[s.aps + ue].offset_hz = offset_hz
        if 2 * len(locked) < len(statuses):
            remedy = "check its antenna on antenna_port, raise its receive gain, or move it"
            report.find(s.aps + ue, "deaf", "it does not lock to the downlink", remedy)
        else:
            judge_uplink(report, s.aps + ue, row)
    # A UE with a fault would be written down as out of reach, and stay so once it is mended.
    if not report.findings:
        snr_db = np.array(hearing, float).T
        report.tuned = s.replace(ue_gains_db=_gains_db(s, snr_db, s.ue_power_mw), ue_snr_db=None)
