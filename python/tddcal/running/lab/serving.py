# SPDX-License-Identifier: GPL-3.0-or-later
"""Doing a job, in the host's own process."""

import signal
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from gnuradio import gr

from ...blocks.central_node import central_node
from ...plan import Plan, following_plan
from ..hosts.processes import run_ap, run_tracker, run_ue
from ..hosts.status import AirStatus, RadioHostStatus, TrackerHostStatus, UeHostStatus, Waiting
from ..radio.check.bench import OneProcess
from ..radio.check.instruments import CentralInstruments, Instruments
from ..radio.devices import has_real_radios
from ..radio.set_up import ask_for_priority
from ..radio.stations import Station
from ..radio.virtual import VirtualAir, join_air
from ..watching import WATCH_SECONDS
from .job import Job, in_memory
from .wire import Message

Send = Callable[[Message], None]


def _link(job: Job) -> tuple[str, Path | None]:
    return "tcp://{}:{}".format(*job.tracker), in_memory(job.keys) if job.keys else None


def _air(job: Job, send: Send) -> None:
    with closing(VirtualAir(job.scenario, job.speed, job.elastic, job.air_port or 0)) as air:
        while True:
            send(Message(AirStatus(port=air.port(), seconds=air.seconds())))
            time.sleep(WATCH_SECONDS)


def _probe(job: Job, send: Send) -> None:
    s = job.scenario
    antennas = s.antennas if job.radio < s.aps else 1
    (probe,) = OneProcess(s, None, {job.radio: (job.device, antennas)}).probe()
    send(Message(None, probe))
    signal.pause()


def _tracker(job: Job, send: Send, **arguments: Any) -> None:
    plan, instruments = Plan(job.scenario), list[CentralInstruments]()

    def attach(top: gr.top_block, central: central_node) -> None:
        instruments.append(CentralInstruments(top, plan, central))

    def show(status: TrackerHostStatus) -> None:
        send(Message(status, instruments[0].read() if instruments else None))

    if job.air_port is None and has_real_radios(job.scenario):
        ask_for_priority()
    with join_air(job.air_port):
        run_tracker(
            plan,
            *_link(job),
            None,
            show,
            job.ports,
            attach=attach if job.measures else None,
            **arguments,
        )


def _radio(job: Job, send: Send) -> None:
    s, stations, instruments = job.scenario, list[Station](), list[Instruments]()

    def attach(top: gr.top_block, station: Station) -> None:
        stations.append(station)
        if job.measures:
            instruments.append(Instruments(top, station))

    def show(status: RadioHostStatus | UeHostStatus | Waiting) -> None:
        if stations and stations[0].is_ending:  # what it last knew is no longer so
            return
        if instruments and not isinstance(status, Waiting):
            send(Message(status, instruments[0].read(status.radio)))
        else:
            send(Message(status))

    plan, record = following_plan(s), Path(job.record) if job.record else None
    if job.radio >= s.aps and s.waveform.has_grids:
        run_ue(plan, job.radio - s.aps, job.device, None, show, job.ports, attach=attach)
    else:
        run_ap(plan, job.radio, job.device, *_link(job), None, show, record=record, attach=attach)


def serve(job: Job, send: Send, **arguments: Any) -> None:
    """Until SIGTERM. `arguments` are for `run_tracker`."""
    if job.task == "tracker":
        _tracker(job, send, **arguments)
    else:
        {"air": _air, "probe": _probe, "radio": _radio}[job.task](job, send)
