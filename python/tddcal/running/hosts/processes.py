# SPDX-License-Identifier: GPL-3.0-or-later
"""What `tddcal ap`, `tddcal ue` and `tddcal tracker` run."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

import pmt
from gnuradio import gr

from ...blocks.central_node import central_node
from ...blocks.own_beams import Beams
from ...errors import InputError
from ...plan import Plan
from ..csi import CsiOutput, CsiRecorder, needs_meter
from ..load import LoadMeter, Timeliness
from ..radio.central import CentralStation, without_aps
from ..radio.devices import radio_name, ready_radios
from ..radio.diagnosis import explained, without_tracker
from ..radio.sample_watch import check_air
from ..radio.stations import ApStation, Station, UeStation, WidebandUe, load_of, run_stations
from ..radio.status import ApStatus
from ..rates import RateMeter
from ..recording.recorder import Recorder
from ..watching import run_watched
from .fronthaul import wideband_ap_link, wideband_tracker_link
from .keys import checked_address, read_keys
from .links import radio_link, tracker_link
from .packets import NO_PORTS, Grids, HostLinks, PacketPorts
from .status import (
    FronthaulStatus,
    PacketCounts,
    RadioHostStatus,
    TrackerHostStatus,
    UeHostStatus,
    Waiting,
)

_WAITING_SECONDS = 0.25


class _FronthaulMeter:
    """An AP's rates over the last moments of its radio's time."""

    def __init__(self, station: ApStation, link: wideband_ap_link) -> None:
        self._station, self._link = station, link
        self._down, self._up = RateMeter(), RateMeter()

    def status(self) -> FronthaulStatus:
        station, data = self._station, self._link.data
        seconds = station.samples() / station.plan.sample_rate
        bits = 0 if station.watch.is_silent or self._link._tracker_is_silent() else 8
        return FronthaulStatus(
            late_grids=station.late_grids(),
            fronthaul_down_bps=bits * self._down.rate(data.bytes_taken(), seconds),
            fronthaul_up_bps=bits * self._up.rate(data.bytes_sent(), seconds),
        )


def _ue_link(
    stack: ExitStack, top: gr.top_block, station: WidebandUe, ports: PacketPorts
) -> Callable[[], PacketCounts]:
    grids = {station.ue: Grids(station.block, (station.block, 1))}
    links = stack.enter_context(closing(HostLinks(top, station.plan, True, ports, grids)))

    def counts() -> PacketCounts:
        (found,) = links.poll()
        return found if station.status().locked else found.gone_down()

    return counts


def _ap_status(station: ApStation, link: radio_link, refusal: str | None) -> ApStatus:
    status = station.status()
    link._is_stalled = station.is_stalled or status.index_taken
    link._identity_clash = status.identity_clash
    if link._tracker_is_silent() and not status.silent_radio:
        return without_tracker(status, refusal)
    return explained(station.plan, status, None, link._absent_aps, link._calibrating)


def run_ap(
    plan: Plan,
    radio_index: int,
    device: str,
    address: str,
    keys: Path | None,
    seconds: float | None,
    show: Callable[[RadioHostStatus | Waiting], None],
    ports: PacketPorts = NO_PORTS,
    record: Path | None = None,
    attach: Callable[[gr.top_block, Station], None] | None = None,
) -> None:
    """Run one AP, or a UE, which count on from the APs, once the tracker has sent its plan.

    `attach` may add blocks to the flowgraph before it starts.
    """
    ap, ue = radio_index, radio_index - plan.aps
    link_type = wideband_ap_link if plan.design.waveform.has_grids and ue < 0 else radio_link
    checked_address(address, bool(keys and read_keys(keys)))  # before any radio is opened
    if record and ue >= 0:
        raise InputError("--record: is for APs")
    recorder = Recorder(record, plan, [ap]) if record else None
    with ExitStack() as stack:
        antennas = 1 if ue >= 0 else plan.antennas
        (radio,) = ready_radios(plan, [(device, antennas)], numbers=[radio_index])
        link = link_type(plan, radio_index, device, address, keys)
        stack.callback(link.stop)
        while not link.has_plan.wait(_WAITING_SECONDS):
            link.checked_refusal()
            check_air(radio, radio_name(plan, radio_index))
            show(Waiting(waiting_for="the tracker", **vars(link._status())))
        top = gr.top_block("ap")
        station: ApStation | UeStation | WidebandUe
        data: Callable[[], FronthaulStatus | PacketCounts] | None = None
        if ue >= 0 and plan.design.waveform.has_grids:
            station = WidebandUe(top, plan, ue, radio)
            data = _ue_link(stack, top, station, ports)
        elif ue >= 0:
            station = UeStation(top, plan, ue, radio)
        else:
            station = ApStation(top, plan, ap, radio, received=bool(recorder))
            if recorder:
                stack.enter_context(recorder).connect(top, [station.block])
                station.give_reports_to(recorder.take_reports)
            top.msg_connect(station.block, "measurements", link, "measurements")
            if isinstance(link, wideband_ap_link):
                link.connect_ap(top, station.block)
                data = _FronthaulMeter(station, link).status
        if not isinstance(station, WidebandUe):
            top.msg_connect(link, "corrections", station.steered, "corrections")
        if attach:
            attach(top, station)
        meter = LoadMeter(plan.scenario, is_central=False)

        def poll() -> None:
            if station.is_ending and isinstance(station, UeStation):  # no block feeds its link
                link._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
            if recorder:
                while link._followed_plans:
                    recorder.write_plan(link._followed_plans.popleft())
                recorder.poll()
            refusal, load = link.checked_refusal(), load_of(meter, [station])
            link._timeliness = Timeliness(load.slack_s, load.late_share) if load else None
            is_alone = link._tracker_is_silent() and not refusal
            show(
                RadioHostStatus(
                    radio=_ap_status(station, link, refusal)
                    if isinstance(station, ApStation)
                    else station.status(),
                    silent=station.silent() + ["the tracker"] * is_alone,
                    refusal=refusal,
                    data=data() if data else None,
                    load=load,
                    **vars(link._status()),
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
    attach: Callable[[gr.top_block, Station], None] | None = None,
) -> None:
    """Run a wideband UE that hears all from the air."""
    with ExitStack() as stack:
        (radio,) = ready_radios(plan, [(device, 1)], numbers=[plan.aps + ue])
        top = gr.top_block("ue")
        station = WidebandUe(top, plan, ue, radio)
        counts = _ue_link(stack, top, station, ports)
        if attach:
            attach(top, station)
        meter = LoadMeter(plan.scenario, is_central=False)

        def poll() -> None:
            load = load_of(meter, [station])
            radio, data = station.status(), counts()
            show(UeHostStatus(silent=station.silent(), radio=radio, data=data, load=load))

        run_stations(top, [station], seconds, poll)


def run_tracker(
    plan: Plan,
    address: str,
    keys: Path | None,
    seconds: float | None,
    show: Callable[[TrackerHostStatus], None],
    ports: PacketPorts = NO_PORTS,
    csi: CsiOutput | None = None,
    beams: Beams | None = None,
    attach: Callable[[gr.top_block, central_node], None] | None = None,
    calibrates: Callable[[], bool] = lambda: True,
) -> None:
    """`calibrates` is asked at each look whether the corrections are to be on."""
    link = (wideband_tracker_link if plan.design.waveform.has_grids else tracker_link)(
        plan, address, keys
    )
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
        metered = needs_meter(plan.scenario, csi)
        recorder = CsiRecorder(top, plan, csi, lockstep=False) if metered else None
        if recorder and isinstance(link, wideband_tracker_link):
            station.locator = recorder.locator
            recorder.take("corrections", central)
            recorder.take("measurements", link)
            recorder.take("estimates", link.data)
        if attach:
            attach(top, central)
        started, meter = time.monotonic(), LoadMeter(plan.scenario, is_central=True)

        def follow_switch() -> None:
            link._calibrating = calibrates()
            station.calibrate(link._calibrating)

        def watch() -> bool:
            if recorder:
                recorder.check()
            follow_switch()
            status = station.status()
            heard = {ap for ap in link._reporting_aps() if not status.arrivals[ap].silent}
            silent = [ap for ap in range(plan.aps) if ap not in heard]
            ues = links.poll() if links else []
            if not heard:
                meter.forget()
                ues = [each.gone_down() for each in ues]
            elif status.locks and meter.is_due(status.locks.slot):
                meter.measure(status.locks.slot, link._worst_radio())
            show(
                TrackerHostStatus(
                    address=link.address,
                    refused_peers=link.refused_peers(),
                    silent=[f"AP {ap}" for ap in silent],
                    refusals=link._refusals(),
                    identity_clashes=link._identity_clashes(),
                    ues=ues,
                    unrouted_packets=links.unrouted() if links else None,
                    central=without_aps(status, silent),
                    load=meter.newest,
                    **vars(link._status()),
                )
            )
            return seconds is None or time.monotonic() < started + seconds

        follow_switch()
        run_watched(top, watch)
        central._check()
        if recorder:
            recorder.check()  # its file is closed only now
