# SPDX-License-Identifier: GPL-3.0-or-later
"""Bringing a lab up: what each radio and link does, what is wrong, and what to set."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from ... import _native
from ...blocks.coordination.coordinator import startup_slots
from ...blocks.messages import from_pmt
from ...errors import InputError
from ...files.site_tables import NO_LINK_DB
from ...oscillators import s100_of
from ...plan import Plan
from ...results import stamped
from ...scenario import Scenario
from ...scenario.radio_preset import has_room, pilot_periods
from .devices import Radio, open_radios
from .diagnosis import CLIPPING_PEAK, heard_links, why_unlocked
from .network import RadioNetwork, device_list
from .set_up import Fault, bring_up
from .status import NetworkStatus
from .virtual import VirtualAir

_MEASURED_SECONDS = 0.5
_JOINING_SECONDS = 0.4
_NEVER_LOCKED_DEG = 0.1
_HEARD_SHARE = 0.1  # of a link's pilots
_TOLERATED_LATE_SHARE = 0.01
_TRANSPORT_SECONDS = 0.5e-3  # between host and radio, which the flowgraph cannot see
_GAIN_STEP_DB = 12
_GOOD_GAIN = 0.9


class Finding(NamedTuple):
    radio: int | None  # None for the network
    fault: Fault


class _Run:
    """One run of a network, with all its statuses after the start-up."""

    def __init__(self, scenario: Scenario, air: VirtualAir | None, radios: list[Radio]) -> None:
        network = RadioNetwork(scenario, air, radios=radios)
        plan = self.plan = network.plan
        self.snrs: dict[tuple[int, int], list[float]] = defaultdict(list)  # by sender and receiver
        self.statuses: list[NetworkStatus] = []
        self.slacks: list[float] = []
        self.corrections: dict[str, Any] = {}
        corrections = _native.mailbox(plan)
        network.top.msg_connect(network.central.block, "corrections", corrections, "in")
        for station in network.aps:
            station.on_reports = self._note_reports

        slots = plan.settling_slots + startup_slots(plan, lockstep=False)
        start = slots * plan.slot_samples / plan.sample_rate + _JOINING_SECONDS * (
            scenario.sync == "air"
        )

        def note(status: NetworkStatus) -> None:
            slacks = [slack for station in network.aps for slack in station.former.take_slacks()]
            for message in corrections.take()[-1:]:
                self.corrections = from_pmt(message, ("phase_noise", "locked"))
            if status.seconds > start:
                self.statuses.append(status)
                self.slacks += slacks

        self.result = network.run(start + _MEASURED_SECONDS, note)
        if not self.statuses:
            raise KeyboardInterrupt

    def _note_reports(self, reports: list[Any]) -> None:
        for message in reports:
            report = from_pmt(message, ("slot", "rx", "tx", "variance", "delay"))
            for link in heard_links(self.plan, report):
                self.snrs[link.sender, report["rx"]].append(10 ** (link.snr_db / 10))

    def peaks(self) -> list[float]:
        """Of the APs, and then of the first UE if there is one."""
        rows = [
            [each.peak for each in (*status.aps, status.ue) if each] for status in self.statuses
        ]
        return np.max(rows, axis=0).tolist()

    def hearing_db(self) -> list[list[float | None]]:
        """[sender][receiver]: the mean SNR, or None."""
        least = (
            _HEARD_SHARE * max(ap.slots for ap in self.result.status.aps) / self.plan.frame_slots
        )
        heard = {
            link: float(10 * np.log10(np.mean(each)))
            for link, each in self.snrs.items()
            if len(each) > least
        }
        return [[heard.get((tx, rx)) for rx in range(self.plan.aps)] for tx in range(self.plan.aps)]

    def late_share(self) -> float:
        first, last = self.statuses[0].aps, self.statuses[-1].aps

        def grown(name: str) -> int:
            return sum(
                getattr(after, name) - getattr(before, name)
                for before, after in zip(first, last, strict=True)
            )

        return min(grown("late_bursts") / max(grown("slots"), 1), 1)

    def needed_lead_s(self) -> float:
        s = self.plan.scenario
        spare = float(np.percentile(self.slacks or [0], 0.5)) / s.sample_rate
        needed = max(s.lead_time_s - spare + _TRANSPORT_SECONDS, 2 * s.slot_samples / s.sample_rate)
        return (
            max(needed, 2 * s.lead_time_s) if self.late_share() > _TOLERATED_LATE_SHARE else needed
        )


def _with_lead(s: Scenario, lead_s: float) -> Scenario:
    if lead_s <= s.lead_time_s:
        return s
    slot_s = s.slot_samples / s.sample_rate
    lead_s = min(math.ceil(lead_s * 1e4) / 1e4, 250 * slot_s)
    return s.replace(lead_time_s=lead_s, latency_slots=math.ceil(lead_s / slot_s) + 1)


def _two_way(hearing: list[list[float | None]]) -> nx.Graph:
    graph = nx.empty_graph(len(hearing))
    for a, row in enumerate(hearing):
        for b, there in enumerate(row[:a]):
            if there is not None and (back := hearing[b][a]) is not None:
                graph.add_edge(a, b, weight=min(there, back))
    return graph


class Check:
    """Runs the checks in order, as far as the faults that it finds allow."""

    def __init__(
        self, scenario: Scenario, air: VirtualAir | None, say: Callable[[str], None]
    ) -> None:
        self.tuned = self._given = scenario
        self.findings: list[Finding] = []
        self.network: dict[str, Any] = dict.fromkeys(
            (
                "hears_snr_db",
                "lead_time_s",
                "late_share",
                "expected_phase_error_deg",
                "coherent_gain_ratio",
            )
        )
        devices = device_list(scenario, air)
        Plan(scenario)  # refuses what no radio could run, before any is opened
        say("Setting the radios up")
        self._air, self._radios = air, open_radios(scenario, devices)
        facts = bring_up(
            scenario, [each.source for each in self._radios], [each.sink for each in self._radios]
        )
        self.radios: list[dict[str, Any]] = []
        for radio, ((address, _), each) in enumerate(zip(devices, facts, strict=True)):
            self.findings += [Finding(radio, fault) for fault in each.faults]
            known = {
                name: value for name, value in dataclasses.asdict(each).items() if name != "faults"
            }
            unknown = dict.fromkeys(("front_end_delay_samples", "peak", "offset_hz", "s100"))
            self.radios.append(
                {"name": self.name_of(radio), "address": address, **known, **unknown}
            )
        if self.findings or scenario.aps < 2:
            return
        say("Listening to every pair of APs")
        if self._survey():
            say("Calibrating")
            self._calibrate()

    def name_of(self, radio: int) -> str:
        aps = self._given.aps
        return f"AP {radio}" if radio < aps else f"UE {radio - aps}"

    def _find(self, radio: int | None, name: str, cause: str, remedy: str) -> None:
        self.findings.append(Finding(radio, Fault(name, cause, remedy)))

    def _judge_host(self, run: _Run) -> None:
        lead_s, late = run.needed_lead_s(), run.late_share()
        self.network |= {
            "lead_time_s": max(lead_s, self.network["lead_time_s"] or 0),
            "late_share": late,
        }
        self.tuned = _with_lead(self.tuned, lead_s)
        if late > _TOLERATED_LATE_SHARE:
            remedy = f"set lead_time_s to {self.tuned.lead_time_s:g}"
            remedy += f" and latency_slots to {self.tuned.latency_slots}"
            self._find(None, "late", f"{late:.0%} of the bursts were late", remedy)

    def _judge_levels(self, run: _Run) -> None:
        lower = max(self._given.rx_gain_db - _GAIN_STEP_DB, -100)
        for radio, peak in enumerate(run.peaks()):
            self.radios[radio]["peak"] = peak
            if peak > CLIPPING_PEAK:
                self._find(
                    radio,
                    "clipping",
                    "its receiver clips",
                    f"lower rx_gain_db to {lower:g}, or tx_gain_db",
                )
                self.tuned = self.tuned.replace(rx_gain_db=lower)

    def _survey(self) -> bool:
        """Every AP sends pilots to every other, and nothing else. False if that found a fault."""
        s = self._given
        run = _Run(
            s.replace(
                schedule="two-group",
                graph="complete",
                edges=None,
                tracker="oscillator",
                mute_unlocked=True,
                lock_threshold_deg=_NEVER_LOCKED_DEG,
            ),
            self._air,
            self._radios,
        )
        self._judge_host(run)
        self._judge_levels(run)
        hearing = self.network["hears_snr_db"] = run.hearing_db()
        graph = _two_way(hearing)
        joined = max(nx.connected_components(graph), key=len)
        for ap in range(s.aps):
            if graph.degree[ap]:
                self.radios[ap]["front_end_delay_samples"] = run.result.status.aps[
                    ap
                ].front_end_delay_samples
        if self.findings:
            return False
        for ap in range(s.aps):
            if ap not in joined or len(joined) < 2:
                self._find_cut_off(ap, hearing)
        if not self.findings:
            self._tune_to_links(graph)
        return not self.findings

    def _find_cut_off(self, ap: int, hearing: list[list[float | None]]) -> None:
        hears, is_heard = (
            any(snr is not None for snr in row)
            for row in ([row[ap] for row in hearing], hearing[ap])
        )
        remedy = "check its antenna on antenna_port, raise tx_gain_db and rx_gain_db, or move it"
        if not self._given.pilot_period:
            remedy += "; set pilot_period, since plain pilots cannot find a front end's delay"
        if not hears:
            self._find(
                ap,
                "deaf",
                "it hears no other AP" + ("" if is_heard else ", and none hears it"),
                remedy,
            )
        elif not is_heard:
            self._find(ap, "unheard", "no other AP hears it", remedy)
        else:
            self._find(ap, "cut_off", "no link joins it to the largest group both ways", remedy)

    def _tune_to_links(self, graph: nx.Graph) -> None:
        s = self.tuned
        delay = np.mean([radio["front_end_delay_samples"] for radio in self.radios[: s.aps]])
        snr_db = nx.to_numpy_array(graph, nonedge=np.nan)
        gains_db = np.nan_to_num(
            snr_db + s.noise_dbm - 10 * np.log10(s.ap_power_mw), nan=NO_LINK_DB
        )
        self.tuned = s = s.replace(
            front_end_delay_samples=round(max(float(delay), 0), 1),
            ap_gains_db=np.clip(gains_db, NO_LINK_DB, 0).round(1),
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
                    self.tuned = longer

    def _calibrate(self) -> None:
        run = _Run(self.tuned, self._air, self._radios)
        self._judge_host(run)
        self._judge_levels(run)
        s, aps, errors = self.tuned, run.result.status.aps, []
        for ap, status in enumerate(aps):
            seen = [each.aps[ap] for each in run.statuses]
            locked = [each for each in seen if each.locked]
            errors += [each.predicted_error_deg for each in locked]
            # A correction's phase noise is that of two chains at each end of a link.
            if (
                run.corrections
                and (rate := run.corrections["phase_noise"][ap] * s.sample_rate / 4) > 0
            ):
                self.radios[ap]["s100"] = s100_of(rate)
            if locked:
                self.radios[ap]["offset_hz"] = locked[-1].offset_hz
            if 2 * len(locked) < len(seen):
                unlocked = [each for each in seen if not each.locked][-1]
                self.findings.append(
                    Finding(
                        ap,
                        why_unlocked(
                            run.plan, unlocked, [each for each in aps if each is not status]
                        ),
                    )
                )
        gain = self.network["coherent_gain_ratio"] = run.result.gain.coherent_gain_ratio
        if errors:
            self.network["expected_phase_error_deg"] = float(np.sqrt(np.mean(np.square(errors))))
        if self.findings or gain is None:
            return
        if missing := run.result.gain.missing_aps:
            self._find(
                s.aps,
                "deaf",
                f"it does not hear AP {', '.join(map(str, missing))}",
                "check its antenna, or move it",
            )
        elif gain < _GOOD_GAIN:
            remedy = "use a radio of the APs' model for it, and keep it still"
            self._find(s.aps, "gain", f"it gets only {gain:.2f} of the ideal gain", remedy)

    def as_dict(self) -> dict[str, Any]:
        from gnuradio import gr, uhd

        faults = [
            {"radio": None if radio is None else self.name_of(radio), **fault._asdict()}
            for radio, fault in self.findings
        ]
        given = self._given.as_dict()
        tuned = {
            name: value for name, value in self.tuned.as_dict().items() if value != given[name]
        }
        software = {"gnuradio": gr.version(), "uhd": uhd.get_version_string()}
        return stamped(
            {"faults": faults, "radios": self.radios, **self.network, "tuned": tuned, **software},
            self._given,
        )
