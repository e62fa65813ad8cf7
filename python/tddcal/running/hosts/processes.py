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
from ...gift import Plan
from ..radio.devices import ready_radios
from ..radio.stations import ApStation, UeStation, run_stations
from ..watching import run_watched
from .links import ap_link, tracker_link

Show = Callable[[dict[str, Any]], None]


def _link_status(link: ap_link | tracker_link) -> dict[str, Any]:
    return {"dropped_messages": link.dropped_messages(), "last_fault": link.last_fault}


def run_ap(
    plan: Plan,
    ap: int | None,
    device: str,
    address: str,
    keys: Path | None,
    seconds: float | None,
    show: Show,
) -> None:
    """Run one AP, or with None the UE, once the tracker has said which plan holds."""
    link = ap_link(plan, address, keys)
    try:
        (radio,) = ready_radios(plan, [(device, 1 if ap is None else plan.antennas)])
        while not link.has_plan.wait(0.5):
            show({"waiting_for": "the tracker", **_link_status(link)})
        top = gr.top_block("ap")
        station: ApStation | UeStation
        if ap is None:
            station = UeStation(top, plan, 0, radio)
        else:
            station = ApStation(top, plan, ap, radio)
            top.msg_connect(station.block, "measurements", link, "measurements")
        top.msg_connect(link, "corrections", station.steered, "corrections")
        run_stations(
            top, [station], seconds, lambda: show({**station.status(), **_link_status(link)})
        )
    finally:
        link.stop()


def run_tracker(
    plan: Plan, address: str, keys: Path | None, seconds: float | None, show: Show
) -> None:
    link = tracker_link(plan, address, keys)
    manager, tracker = network_manager(plan, lockstep=False), _native.tracker(plan, lockstep=False)
    mailbox = _native.mailbox(plan)
    top = gr.top_block("tracker")
    top.msg_connect(link, "measurements", manager, "measurements")
    top.msg_connect(manager, "measurements", tracker, "measurements")
    top.msg_connect(manager, "plans", link, "plans")
    top.msg_connect(tracker, "corrections", link, "corrections")
    top.msg_connect(tracker, "corrections", mailbox, "in")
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
        show({**status, "refused_peers": link.refused_peers(), **_link_status(link)})
        return seconds is None or time.monotonic() < started + seconds

    try:
        run_watched(top, watch)
    finally:
        link.stop()
