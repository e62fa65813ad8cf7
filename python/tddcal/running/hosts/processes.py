# SPDX-License-Identifier: GPL-3.0-or-later
"""What `tddcal ap` and `tddcal tracker` run."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gnuradio import gr

from ... import _native
from ...blocks.messages import from_pmt, offsets_hz
from ...blocks.network_manager import network_manager
from ...plan import Plan
from ..radio.devices import ready_radios
from ..radio.stations import ApStation, UeStation, run_stations
from ..radio.wideband import WidebandUe
from ..watching import run_watched
from .fronthaul import wideband_ap_link, wideband_tracker_link
from .links import ap_link, tracker_link
from .wideband import NO_UDP, ApHost, CentralHost, UdpPorts, UeHost

Show = Callable[[dict[str, Any]], None]


def _link_status(link: ap_link | tracker_link) -> dict[str, Any]:
    return {"dropped_messages": link.dropped_messages(), "last_fault": link.last_fault}


def run_ap(
    plan: Plan,
    radio_index: int,
    device: str,
    address: str,
    keys: Path | None,
    seconds: float | None,
    show: Show,
    ports: UdpPorts = NO_UDP,
) -> None:
    """Run one AP, or a UE, which count on from the APs, once the tracker has sent its plan."""
    ap, ue = radio_index, radio_index - plan.aps
    link = (
        wideband_ap_link(plan, ap, address, keys)
        if plan.scenario.period
        else ap_link(plan, address, keys)
    )
    try:
        (radio,) = ready_radios(plan, [(device, 1 if ue >= 0 else plan.antennas)])
        while not link.has_plan.wait(0.5):
            show({"waiting_for": "the tracker", **_link_status(link)})
        top = gr.top_block("ap")
        station: ApStation | UeStation | WidebandUe
        traffic: Callable[[], dict[str, Any]] = dict
        if ue >= 0 and plan.scenario.period:
            station = WidebandUe(top, plan, ue, radio)
            traffic = UeHost(top, station, ports).status
        elif ue >= 0:
            station = UeStation(top, plan, ue, radio)
        else:
            station = ApStation(top, plan, ap, radio)
            top.msg_connect(station.block, "measurements", link, "measurements")
            if isinstance(link, wideband_ap_link):
                traffic = ApHost(top, station, link).status
        top.msg_connect(link, "corrections", station.steered, "corrections")
        run_stations(
            top,
            [station],
            seconds,
            lambda: show({**station.status(), **traffic(), **_link_status(link)}),
        )
    finally:
        link.stop()


def run_tracker(
    plan: Plan,
    address: str,
    keys: Path | None,
    seconds: float | None,
    show: Show,
    ports: UdpPorts = NO_UDP,
) -> None:
    link = (wideband_tracker_link if plan.scenario.period else tracker_link)(plan, address, keys)
    manager, tracker = network_manager(plan, lockstep=False), _native.tracker(plan, lockstep=False)
    mailbox = _native.mailbox(plan)
    top = gr.top_block("tracker")
    top.msg_connect(link, "measurements", manager, "measurements")
    top.msg_connect(manager, "measurements", tracker, "measurements")
    top.msg_connect(manager, "plans", link, "plans")
    top.msg_connect(tracker, "corrections", link, "corrections")
    top.msg_connect(tracker, "corrections", mailbox, "in")
    traffic: Callable[[], dict[str, Any]] = dict
    started = time.monotonic()

    def watch() -> bool:
        status: dict[str, Any] = {
            "address": link.address,
            "edges": manager.latest.plan.edges,
            "plan_slot": manager.latest.slot,
        }
        for message in mailbox.take()[-1:]:
            newest = from_pmt(message, ("slot", "locked", "variance", "frequency"))
            status["slot"] = newest["slot"]
            status["locked"] = [bool(flag) for flag in newest["locked"]]
            status["predicted_error_deg"] = np.degrees(np.sqrt(newest["variance"])).tolist()
            status["offset_hz"] = offsets_hz(plan, newest["frequency"])
        show({**status, **traffic(), "refused_peers": link.refused_peers(), **_link_status(link)})
        return seconds is None or time.monotonic() < started + seconds

    try:
        if isinstance(link, wideband_tracker_link):
            traffic = CentralHost(top, plan, tracker, link, ports).status
        run_watched(top, watch)
    finally:
        link.stop()
