# SPDX-License-Identifier: GPL-3.0-or-later
"""All APs and the tracker in one process, on radios."""

import dataclasses
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gnuradio import gr

from ... import _native
from ...blocks.access_point import share_estimates
from ...blocks.central_node import central_node, connect_fronthaul, must_replan
from ...blocks.coordination.durations import startup_slots
from ...blocks.hier_block import release
from ...blocks.messages import offsets_hz
from ...blocks.own_beams import Beams
from ...blocks.streams import qpsk_source
from ...errors import InputError
from ...plan import Plan
from ...results import plain, stamped
from ...scenario import Scenario
from ...world.randomness import Draw
from ..csi import CsiOutput, CsiRecorder, needs_meter
from ..load import LoadMeter
from ..recording.recorder import Recorder
from ..wideband.traffic import Links, Traffic, scenario_traffic
from .central import CentralStation, without_aps
from .devices import ready_radios
from .diagnosis import explained
from .flows import FlowMeter
from .interface import Radio
from .scoring import TrueErrors, TruthScore
from .stations import ApStation, Station, UeStation, WidebandUe, load_of, run_stations
from .status import ApStatus, Counts, Gain, NetworkStatus, ProbeStatus, Service, WidebandStatus
from .virtual import VirtualAir

_LATEST_START_SECONDS = 0.3


def ue_addresses(scenario: Scenario) -> tuple[str, ...]:
    named = scenario.ue_device or ()
    return (named,) if isinstance(named, str) else named


def device_list(scenario: Scenario, air: VirtualAir | None) -> list[tuple[str, int]]:
    """Each radio's address and antennas: the APs', then the UEs' if they have any."""
    if air:
        addresses = [air.device(radio) for radio in range(scenario.aps + scenario.ues)]
    elif not scenario.devices:
        raise InputError("devices: name each AP's radio in the scenario, or use --virtual")
    else:
        addresses = [*scenario.devices, *ue_addresses(scenario)]
        if scenario.ue_device and len(addresses) != scenario.aps + scenario.ues:
            raise InputError(f"ues: is {scenario.ues}, so ue_device must list as many radios")
    computers = [scenario.radio_settings(radio).computer for radio in range(len(addresses))]
    if len(set(zip(computers, addresses, strict=True))) < len(addresses):
        raise InputError("devices: each AP and each UE needs a radio of its own")
    return [
        (address, scenario.antennas if radio < scenario.aps else 1)
        for radio, address in enumerate(addresses)
    ]


def _start_at_random_times(plan: Plan, radios: list[Radio]) -> None:
    delays = plan.drop.random(Draw.STARTS).uniform(0, _LATEST_START_SECONDS, len(radios))
    for radio, delay in zip(radios, delays, strict=True):
        radio.start_after(delay)


@dataclass(frozen=True, kw_only=True)
class RadioRun:
    """What a run on radios came to."""

    scenario: Scenario
    warmup_slots: int
    status: NetworkStatus  # the last
    truth: TrueErrors
    gain: Gain
    leakage_ratios: list[float | None] | None  # of the first UE's joint beam, at the others
    never_locked_aps: list[int]
    totals: Counts  # of all radios

    def as_dict(self) -> dict[str, Any]:
        totals = {name: count for name, count in vars(self.totals).items() if name != "slots"}
        figures = {**plain(self.truth), **plain(self.gain), **totals, **plain(self.status)}
        del figures["central"]["constellations"]
        figures |= {"never_locked_aps": self.never_locked_aps, "warmup_slots": self.warmup_slots}
        if self.leakage_ratios is not None:
            figures["leakage_ratios"] = self.leakage_ratios
        return stamped(figures, self.scenario)


class RadioNetwork:
    """With `air` on its virtual radios, and otherwise on the scenario's `devices`.

    `radios` are those, if they are already open and set up.
    """

    def __init__(
        self,
        scenario: Scenario,
        air: VirtualAir | None = None,
        record: Path | None = None,
        radios: list[Radio] | None = None,
        csi: CsiOutput | None = None,
        beams: Beams | None = None,
    ) -> None:
        devices, self._air = device_list(scenario, air), air
        plan = self.plan = Plan(scenario)
        self._recorder = Recorder(record, plan, range(plan.aps)) if record else None
        top = self.top = gr.top_block("radio")
        self._csi = (
            CsiRecorder(top, plan, csi, lockstep=False, is_virtual=bool(air))
            if needs_meter(scenario, csi)
            else None
        )
        radios = radios or ready_radios(plan, devices, len(devices) - plan.aps, air)
        if air and scenario.sync == "air":
            _start_at_random_times(plan, radios)

        self.aps = [
            ApStation(top, plan, ap, radios[ap], received=bool(record)) for ap in range(plan.aps)
        ]
        share_estimates(top, plan, [station.block for station in self.aps])
        ues = list(enumerate(radios[plan.aps :]))
        self.ues = [UeStation(top, plan, *each) for each in ues if not scenario.waveform.has_grids]
        self.wideband_ues = [
            WidebandUe(top, plan, *each) for each in ues if scenario.waveform.has_grids
        ]
        self.ue = self.ues[0] if self.ues else None  # the one that measures the gain
        block = central_node(
            plan, uplink=bool(self.wideband_ues), replan=must_replan(plan), beams=beams
        )
        self.central = CentralStation(top, plan, block)
        connect_fronthaul(top, block, [station.block for station in self.aps])
        for each in self.ues:
            top.msg_connect(block, "corrections", each.steered, "corrections")
        if self._csi:
            self._csi.connect(block, *(station.block for station in self.aps))
            self.central.locator = self._csi.locator

        settled = plan.settling_slots + startup_slots(plan, lockstep=False)
        self._warmup_slots = settled if scenario.warmup_slots is None else scenario.warmup_slots
        self._traffic = self._connect_traffic() if scenario.waveform.has_grids else []
        self._flows = [FlowMeter(plan, ue.ue, *self._traffic) for ue in self.wideband_ues]
        self._warm = False
        self.probes: list[ProbeStatus] = []  # the narrowband UEs' newest statuses
        self._meter = LoadMeter(scenario, is_central=True)
        self.truth = TruthScore(self._warmup_slots)
        self._monitor = (
            _native.virtual_monitor(plan, air, [station.block.clock for station in self.aps])
            if air
            else None
        )
        if self._monitor and self._csi:
            self._csi.air_seconds = self._monitor.air_seconds
        if self._monitor:
            for station in self.aps:
                top.msg_connect(station.block, "applied", self._monitor, "applied")
        if self._recorder:
            self._recorder.connect(top, [each.block for each in self.aps], block)
            for station in self.aps:
                station.give_reports_to(self._recorder.take_reports)

    def _connect_traffic(self) -> list[Traffic]:
        """The downlink's and the uplink's, if the UEs are in this process."""
        plan, central = self.plan, self.central.block
        if not self.wideband_ues:
            for ue in range(plan.ues):
                self.top.connect(qpsk_source(1, seed=ue), (central, ue))
            return []
        down, up = scenario_traffic(plan, self._warmup_slots, lockstep=False)
        for ue, each in enumerate(self.wideband_ues):
            down.connect(self.top, ue, (central, ue), (central, "sent"), (each.block, 1))
            up.connect(self.top, ue, each.block, (each.block, "sent"), (central, plan.aps + ue))
        return [down, up]

    @property
    def stations(self) -> list[Station]:
        return [*self.aps, *self.ues, *self.wideband_ues]

    def _ap_statuses(self, calibrating: bool) -> list[ApStatus]:
        aps = [station.status() for station in self.aps]
        offsets = offsets_hz(self.plan, [station.applied["frequency"] for station in self.aps])
        return [
            explained(
                self.plan,
                dataclasses.replace(each, offset_hz=offset),
                [other for other in aps if other is not each],
                calibrating=calibrating,
            )
            for each, offset in zip(aps, offsets, strict=True)
        ]

    def _wideband_status(self, service: Service) -> WidebandStatus:
        ues = [each.status() for each in self.wideband_ues]
        return WidebandStatus(
            late_grids=sum(each.late_grids() for each in self.aps),
            ues=ues,
            flows=[meter.flows(ue.locked) for meter, ue in zip(self._flows, ues, strict=True)],
            service=service,
            links=Links(*(each.measured() for each in self._traffic)) if self._traffic else None,
        )

    def _status(self) -> NetworkStatus:
        central = self.central.status()
        aps = self._ap_statuses(central.calibrating)
        central = without_aps(central, [ap.ap for ap in aps if ap.silent_radio or ap.index_taken])
        probes = self.probes = [ue.status(counted=self._warm) for ue in self.ues]
        self._warm = all(station.aligner.slots() >= self._warmup_slots for station in self.stations)
        if self._monitor:
            self.truth.add(self._monitor.take())
        if self._recorder:
            self._recorder.poll()
        if self._csi:
            self._csi.check()
        return NetworkStatus(
            seconds=max(ap.slots for ap in aps) * self.plan.slot_samples / self.plan.sample_rate,
            silent=[f"the radio of {each.name}" for each in self.stations if each.watch.is_silent],
            aps=aps,
            ue=probes[0] if probes else None,
            central=central,
            load=load_of(self._meter, self.stations),
            wideband=self._wideband_status(central.service) if central.service else None,
        )

    def run(
        self, seconds: float | None, show: Callable[[NetworkStatus], None] | None = None
    ) -> RadioRun:
        """Run for some seconds of the radios' time, or until Ctrl-C."""
        newest: deque[NetworkStatus] = deque(maxlen=1)

        def poll() -> None:
            newest.append(self._status())
            if show:
                show(newest[0])

        with ExitStack() as stack:
            if self._recorder:
                stack.enter_context(self._recorder)
            stack.callback(release, self.central.block, *(each.block for each in self.aps))
            stack.callback(release, *(each.block for each in self.wideband_ues))
            stack.callback(release, *(end for each in self._traffic for end in each.senders))
            stack.callback(self.top.disconnect_all)  # so that the radios can be used again
            run_stations(self.top, self.stations, seconds, poll, self._air)
        if self._csi:
            self._csi.check()  # its file is closed only now
        return self._outcome(newest[0])

    def _outcome(self, status: NetworkStatus) -> RadioRun:
        counts = [vars(station.counts()) for station in self.stations]
        gains = [ue.mean_gain() for ue in self.ues]
        # The probe is the first UE's stream, of which the others should hear nothing.
        nulled = gains[1:] if self.plan.scenario.precoder == "joint" else []
        return RadioRun(
            scenario=self.plan.scenario,
            warmup_slots=self._warmup_slots,
            status=status,
            truth=self.truth.figures(),
            gain=gains[0] if gains else Gain(coherent_gain_ratio=None, missing_aps=[]),
            leakage_ratios=[each.coherent_gain_ratio for each in nulled] or None,
            never_locked_aps=[each.ap for each in self.aps if not each.has_locked],
            totals=Counts(**{name: sum(each[name] for each in counts) for name in counts[0]}),
        )
