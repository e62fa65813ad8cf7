# SPDX-License-Identifier: GPL-3.0-or-later
"""A lab's status for Prometheus. What is not known has no sample."""

from collections.abc import Iterable, Iterator
from typing import Any

from prometheus_client import CollectorRegistry
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

from ...results import plain
from .events import KINDS
from .monitor import Monitor

# Each metric's name, the status's field, and its help. A name in _total is a counter's.
_Table = tuple[tuple[str, str, str], ...]
_LAB: _Table = (
    ("calibrating", "calibrating", "Whether calibration is switched on."),
    ("faults", "faults", "The faults that the page shows."),
)
_AP: _Table = (
    ("ap_present", "present", "Whether it runs and reports."),
    ("ap_locked", "locked", "Whether it has a lock."),
    ("ap_locked_ratio", "locked_share", "Its share of the time in lock."),
    ("ap_phase_error_degrees", "predicted_error_deg", "Its predicted phase error, RMS."),
    ("ap_offset_hertz", "offset_hz", "Its carrier against AP 0's."),
    ("ap_rx_gain_db", "rx_gain_db", "Its receiver's gain."),
    ("ap_late_bursts_total", "late_bursts", "Bursts that missed their time."),
)
_LINK: _Table = (("link_snr_db", "snr_db", "Of the pilots between two APs, in one sample."),)
_UE: _Table = (
    ("ue_connected", "connected", "Whether its link is up, or it hears the probe."),
    ("ue_coherent_gain_ratio", "coherent_gain_ratio", "Narrowband: against the ideal gain."),
)
_FLOW: _Table = (
    ("ue_sinr_db", "sinr_db", "As the receiver measures it."),
    ("ue_goodput_bits_per_second", "goodput_bps", "Of the last 0.1 s."),
    ("ue_payload_bytes_total", "payload_bytes", "The payload that has arrived whole."),
    ("ue_rate_bits_per_second", "rate_bps", "What the link has room for."),
)
_HOST: _Table = (
    ("host_up", "up", "Whether it gives its status."),
    ("host_load_cores", "cores", "Processor seconds for each second of the radios' time."),
    ("host_slack_seconds", "slack_s", "The least by which a burst was ready before its time."),
    ("host_late_ratio", "late_share", "The share of its recent slots that were late."),
)
_EVENTS: _Table = (("events_total", "count", "Events since the start."),)


def _families(table: _Table, labels: list[str], rows: Iterable[dict[str, Any]]) -> Iterator[Metric]:
    rows = list(rows)
    for name, field, text in table:
        kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
        family = kind(f"tddcal_{name}", text, labels=labels)
        for row in rows:
            if row.get(field) is not None:
                family.add_metric([str(row[label]) for label in labels], row[field])
        yield family


class Metrics(Collector):
    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._registry = monitor, CollectorRegistry()
        self._registry.register(self)

    def encoded(self, accept: str) -> tuple[bytes, str]:
        """In the format that a request's Accept header asks for, with its content type."""
        encode, content_type = choose_encoder(accept)
        return encode(self._registry), content_type

    def collect(self) -> Iterator[Metric]:
        lab, counts = plain(self._monitor.status), self._monitor.event_counts()
        links = ({**link, "to": ap["ap"]} for ap in lab["aps"] for link in ap["hears"] or ())
        flows = (
            {**(ue[way] or {}), "ue": ue["ue"], "direction": way}
            for ue in lab["ues"]
            for way in ("downlink", "uplink")
        )
        hosts = (
            {**(host["load"] or {}), "host": host["name"], "up": not host["problem"]}
            for host in lab["hosts"]
        )
        events = ({"kind": kind, "count": counts.get(kind, 0)} for kind in KINDS)
        yield from _families(_LAB, [], [lab | {"faults": len(lab["faults"])}])
        yield from _families(_AP, ["ap"], lab["aps"])
        yield from _families(_LINK, ["from", "to"], links)
        yield from _families(_UE, ["ue"], lab["ues"])
        yield from _families(_FLOW, ["ue", "direction"], flows)
        yield from _families(_HOST, ["host"], hosts)
        yield from _families(_EVENTS, ["kind"], events)
