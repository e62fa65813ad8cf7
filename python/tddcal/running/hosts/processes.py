# SPDX-License-Identifier: GPL-3.0-or-later
"""What `tddcal ap`, `tddcal ue` and `tddcal tracker` run."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from gnuradio import gr

from ...blocks.central_node import central_node
from ...blocks.own_beams import Beams
from ...design.unwired import unwired_plan
from ...plan import Plan
from ..csi import CsiRecorder
from ..load import LoadMeter, Timeliness
from ..radio.central import CentralStation
from ..radio.devices import ready_radios
from ..radio.stations import ApStation, UeStation, WidebandUe, load_of, run_stations
from ..watching import run_watched
from .fronthaul import wideband_ap_link, wideband_tracker_link
from .links import ap_link, tracker_link
from .packets import NO_PORTS, Grids, HostLinks, PacketPorts
from .status import (
    FronthaulStatus,
    PacketCounts,
    RadioHostStatus,
    TrackerHostStatus,
    UeHostStatus,
    Waiting,
)


def _fronthaul_status(station: ApStation, link: wideband_ap_link) -> FronthaulStatus:
    plan = station.plan
    seconds = max(station.aligner.slots(), 1) * plan.slot_samples / plan.sample_rate
    return FronthaulStatus(
        late_grids=station.late_grids(),
        fronthaul_down_bps=8 * link.data.bytes_taken() / seconds,
        fronthaul_up_bps=8 * link.data.bytes_sent() / seconds,
    )


def _ue_link(
    stack: ExitStack, top: gr.top_block, station: WidebandUe, ports: PacketPorts
) -> Callable[[], PacketCounts]:
    grids = {station.ue: Grids(station.block, (station.block, 1))}
    links = stack.enter_context(closing(HostLinks(top, station.plan, True, ports, grids)))
    return lambda: links.status()[0]


def run_ap(
    plan: Plan,
    radio_index: int,
    device: str,
    address: str,
    keys: Path | None,
    seconds: float | None,
    show: Callable[[RadioHostStatus | Waiting], None],
    ports: PacketPorts = NO_PORTS,
) -> None:
    """Run one AP, or a UE, which count on from the APs, once the tracker has sent its plan."""
    ap, ue = radio_index, radio_index - plan.aps
    link = (
        wideband_ap_link(plan, ap, address, keys)
        if plan.scenario.period
        else ap_link(plan, address, keys)
    )
    with ExitStack() as stack:
        stack.callback(link.stop)
        (radio,) = ready_radios(plan, [(device, 1 if ue >= 0 else plan.antennas)], ues=int(ue >= 0))
        while not link.has_plan.wait(0.5):
            show(Waiting(waiting_for="the tracker", **vars(link._status())))
        top = gr.top_block("ap")
        station: ApStation | UeStation | WidebandUe
        data: Callable[[], FronthaulStatus | PacketCounts] | None = None
        if ue >= 0 and plan.scenario.period:
            station = WidebandUe(top, plan, ue, radio)
            data = _ue_link(stack, top, station, ports)
        elif ue >= 0:
            station = UeStation(top, plan, ue, radio)
        else:
            station = ApStation(top, plan, ap, radio)
            top.msg_connect(station.block, "measurements", link, "measurements")
            if isinstance(link, wideband_ap_link):
                link.connect_ap(top, station.block)
                data = partial(_fronthaul_status, station, link)
        top.msg_connect(link, "corrections", station.steered, "corrections")
        meter = LoadMeter(plan.scenario, is_central=False)

        def poll() -> None:
            counts = data() if data else None
            if load := load_of(meter, [station]):
                link._timeliness = Timeliness(load.slack_s, load.late_share)
            show(
                RadioHostStatus(
                    radio=station.status(), data=counts, load=load, **vars(link._status())
                )
            )

        run_stations(top, [station], seconds, poll)


def run_ue(
    plan: Plan,
    ue: int,
    device: str,
    seconds: float | None,
    show: Callable[[UeHostStatus], None],
    ports: PacketPorts = NO_PORTS,
) -> None:
    """Run a wideband UE that hears all from the air."""
    plan = unwired_plan(plan)
    with ExitStack() as stack:
        (radio,) = ready_radios(plan, [(device, 1)], ues=1)
        top = gr.top_block("ue")
        station = WidebandUe(top, plan, ue, radio)
        counts = _ue_link(stack, top, station, ports)
        meter = LoadMeter(plan.scenario, is_central=False)

        def poll() -> None:
            load = load_of(meter, [station])
            show(UeHostStatus(radio=station.status(), data=counts(), load=load))

        run_stations(top, [station], seconds, poll)


def run_tracker(
    plan: Plan,
    address: str,
    keys: Path | None,
    seconds: float | None,
    show: Callable[[TrackerHostStatus], None],
    ports: PacketPorts = NO_PORTS,
    csi: Path | None = None,
    beams: Beams | None = None,
) -> None:
    link = (wideband_tracker_link if plan.scenario.period else tracker_link)(plan, address, keys)
    with ExitStack() as stack:
        stack.callback(link.stop)
        top, central = gr.top_block("tracker"), central_node(plan, beams=beams)
        station, links = CentralStation(top, plan, central), None
        top.msg_connect(link, "measurements", central, "measurements")
        for port in ("corrections", "plans"):
            top.msg_connect(central, port, link, port)
        if isinstance(link, wideband_tracker_link):
            link.connect_central(top, central)
            grids = {ue: Grids((central, ue), (central, plan.aps + ue)) for ue in range(plan.ues)}
            links = stack.enter_context(closing(HostLinks(top, plan, False, ports, grids)))
        recorder = CsiRecorder(top, plan, csi, lockstep=False) if csi else None
        if recorder and isinstance(link, wideband_tracker_link):
            recorder.take("corrections", central)
            recorder.take("measurements", link)
            recorder.take("estimates", link.data)
        started, meter = time.monotonic(), LoadMeter(plan.scenario, is_central=True)

        def watch() -> bool:
            if recorder:
                recorder.check()
            status = station.status()
            if status.locks and meter.is_due(status.locks.slot):
                meter.measure(status.locks.slot, link._worst_radio())
            show(
                TrackerHostStatus(
                    address=link.address,
                    refused_peers=link.refused_peers(),
                    ues=links.status() if links else [],
                    unrouted_packets=links.unrouted() if links else None,
                    central=status,
                    load=meter.newest,
                    **vars(link._status()),
                )
            )
            return seconds is None or time.monotonic() < started + seconds

        run_watched(top, watch)
