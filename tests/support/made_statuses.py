# SPDX-License-Identifier: GPL-3.0-or-later
"""A lab's statuses with no lab behind them, on a clock that the test moves."""

from dataclasses import fields, replace
from types import SimpleNamespace

from gnuradio import tddcal
from gnuradio.tddcal.running import silence
from gnuradio.tddcal.running.hosts.status import PacketCounts, RadioHostStatus, TrackerHostStatus
from gnuradio.tddcal.running.live import monitor
from gnuradio.tddcal.running.load import Load
from gnuradio.tddcal.running.radio.status import (
    ApStatus,
    Arrivals,
    CentralStatus,
    Flow,
    Flows,
    HeardLink,
    Locks,
    Service,
)
from gnuradio.tddcal.running.wideband.traffic import Quality

LOAD = Load(
    cores=0.4,
    virtual_cores=0.0,
    available_cores=2,
    busiest_thread="radio",
    busiest_thread_cores=0.2,
    slack_s=1e-3,
    late_share=0.0,
    advice=None,
)


def made(kind, **values):
    """Its counts are 0 unless they are given."""
    return kind(**{each.name: 0 for each in fields(kind) if each.type in (int, float)} | values)


def ap_host(ap, load=LOAD, **changes):
    heard = [HeardLink(sender=ap - 1 if ap else 1, snr_db=30.0, delay_samples=0.0)]
    radio = made(
        ApStatus,
        ap=ap,
        locked=True,
        predicted_error_deg=2.0,
        links=heard,
        timing_error_samples=None,
    )
    radio = replace(radio, **{"slots": 1000, "rx_gain_db": 40.0} | changes)
    return made(
        RadioHostStatus, last_fault="", silent=[], refusal=None, load=load, radio=radio, data=None
    )


def link(up=True):
    return made(
        PacketCounts,
        link_up=up,
        attachment="attached",
        why_unattached=None,
        downlink=Quality(24.0, "256qam-5/6", 30e6),
        uplink=Quality(15.0, "16qam-3/4", 5e6),
        flows=Flows(
            up,
            Flow(sinr_db=24.0, mcs="1024qam-29/40", rate_bps=30e6, goodput_bps=28e6),
            Flow(sinr_db=15.0, mcs="1024qam-29/40", rate_bps=5e6, goodput_bps=4e6),
        ),
        duplicate_ue=False,
    )


def tracker_host(locked, links=(), silent=(), refusals=(), **changes):
    aps = range(len(locked))
    central = CentralStatus(
        edges=tuple((ap - 1, ap) for ap in aps[1:]),
        plan_slot=0,
        locked_after_slots=10,
        arrivals=[made(Arrivals, silent=ap in silent) for ap in aps],
        locks=made(
            Locks,
            locked=list(locked),
            predicted_error_deg=[2.0 for _ in aps],
            offset_hz=[100.0 * ap for ap in aps],
        ),
        service=Service(serving_aps=list(aps), served_ues=[]),
    )
    return made(
        TrackerHostStatus,
        last_fault="",
        address="tcp://127.0.0.1:5731",
        silent=[f"AP {ap}" for ap in silent],
        refusals=list(refusals),
        identity_clashes=[],
        load=LOAD,
        ues=list(links),
        unrouted_packets=None,
        central=replace(central, **changes),
    )


class MadeLab:
    """`statuses` are given again at each step, as running hosts would."""

    def __init__(self, monkeypatch, aps=2, ues=1, is_virtual=False, with_aps=True, **changes):
        self.now = 0.0
        self.clock = SimpleNamespace(monotonic=lambda: self.now)
        for module in (silence, monitor):
            monkeypatch.setattr(module, "time", self.clock)
        self.statuses = {"tracker": tracker_host([True] * aps, [link()] * ues)}
        self.statuses |= {f"AP {ap}": ap_host(ap) for ap in range(aps * with_aps)}
        scenario = tddcal.load_scenario("nr", aps=aps, ues=ues, **changes)
        self.monitor = monitor.Monitor(scenario, is_virtual, list(self.statuses))
        self.look = self.monitor.look
        self._seen = 0

    def run(self, seconds=0.1):
        for _ in range(round(10 * seconds)):
            self.now += 0.1
            for host, status in self.statuses.items():
                self.monitor.take(host, status)
            self.look()
        return self.monitor.status

    def news(self):
        """The events since the last call."""
        events = self.monitor.events_after(self._seen)
        self._seen += len(events)
        return [each.message for each in events]
