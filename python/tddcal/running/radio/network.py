# SPDX-License-Identifier: GPL-3.0-or-later
"""All APs and the tracker in one process, on radios."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from gnuradio import gr

from ... import _native
from ...blocks.access_point import share_estimates
from ...blocks.coordination.coordinator import startup_slots
from ...blocks.hier_block import release
from ...blocks.messages import offsets_hz
from ...blocks.network_manager import network_manager
from ...errors import InputError
from ...plan import Plan
from ...results import stamped
from ...scenario import Scenario
from ...world.randomness import Draw
from ..recording.recorder import Recorder
from .devices import Radio, ready_radios
from .scoring import TruthScore
from .stations import ApStation, Station, UeStation, explained, run_stations
from .virtual import VirtualAir
from .wideband import CentralNode, WidebandUe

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
    if len(set(addresses)) < len(addresses):
        raise InputError("devices: each AP and each UE needs a radio of its own")
    return [
        (address, scenario.antennas if radio < scenario.aps else 1)
        for radio, address in enumerate(addresses)
    ]


def _start_at_random_times(plan: Plan, radios: list[Radio]) -> None:
    from gnuradio import uhd

    delays = plan.drop.random(Draw.STARTS).uniform(0, _LATEST_START_SECONDS, len(radios))
    for radio, delay in zip(radios, delays, strict=True):
        radio.source.set_start_time(radio.source.get_time_now() + uhd.time_spec(delay))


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
    ) -> None:
        devices = device_list(scenario, air)
        plan = self.plan = Plan(scenario)
        self._recorder = Recorder(record, plan) if record else None
        radios = radios or ready_radios(plan, devices)
        if air and scenario.sync == "air":
            _start_at_random_times(plan, radios)

        top = self.top = gr.top_block("radio")
        self.aps = [
            ApStation(top, plan, ap, radios[ap], received=bool(record)) for ap in range(plan.aps)
        ]
        share_estimates(top, plan, [station.block for station in self.aps])
        ues = list(enumerate(radios[plan.aps :]))
        self.ues = [UeStation(top, plan, *each) for each in ues if not scenario.period]
        self._wideband_ues = [WidebandUe(top, plan, *each) for each in ues if scenario.period]
        self.ue = self.ues[0] if self.ues else None  # the one that measures the gain
        self.tracker = _native.tracker(plan, lockstep=False)
        self._reports_go_to = self.tracker
        if plan.briefing.must_sound:
            self._reports_go_to = network_manager(plan, lockstep=False)
            top.msg_connect(self._reports_go_to, "measurements", self.tracker, "measurements")
        for station in self.aps:
            top.msg_connect(station.block, "measurements", self._reports_go_to, "measurements")
        for each in self._stations:
            top.msg_connect(self.tracker, "corrections", each.steered, "corrections")

        settled = plan.settling_slots + startup_slots(plan, lockstep=False)
        self._warmup_slots = settled if scenario.warmup_slots is None else scenario.warmup_slots
        self._central = None
        if scenario.period:
            self._central = CentralNode(
                top, plan, self.tracker, self.aps, self._wideband_ues, self._warmup_slots
            )
        self._warm = False
        self.truth = TruthScore(self._warmup_slots)
        self._monitor = (
            _native.virtual_monitor(plan, air, [station.block.clock for station in self.aps])
            if air
            else None
        )
        if self._monitor:
            for station in self.aps:
                top.msg_connect(station.block, "applied", self._monitor, "applied")
        if self._recorder:
            self._recorder.connect(top, [each.block for each in self.aps], self._reports_go_to)
            for station in self.aps:
                station.on_reports = self._recorder.take_reports

    @property
    def _stations(self) -> list[Station]:
        return [*self.aps, *self.ues, *self._wideband_ues]

    def _status(self) -> dict[str, Any]:
        aps = [station.status() for station in self.aps]
        for status, offset in zip(
            aps,
            offsets_hz(self.plan, [station.applied["frequency"] for station in self.aps]),
            strict=True,
        ):
            status["offset_hz"] = offset
        aps = [
            explained(self.plan, each, [other for other in aps if other is not each])
            for each in aps
        ]
        ue = self.ue.status(counted=self._warm) if self.ue else None
        for other in self.ues[1:]:
            other.status(counted=self._warm)
        self._warm = all(
            station.aligner.slots() >= self._warmup_slots for station in self._stations
        )
        if self._monitor:
            self.truth.add(self._monitor.take())
        if self._recorder:
            self._recorder.poll()
        slots = max(status["slots"] for status in aps)
        return {
            "seconds": slots * self.plan.slot_samples / self.plan.sample_rate,
            "aps": aps,
            "ue": ue,
            **(self._central.status() if self._central else {}),
        }

    def run(
        self, seconds: float | None, show: Callable[[dict[str, Any]], None] | None = None
    ) -> dict[str, Any]:
        """Run for some seconds of the radios' time, or until Ctrl-C, and return the figures."""
        status: dict[str, Any] = {}

        def poll() -> None:
            status.update(self._status())
            if show:
                show(status)

        with ExitStack() as stack:
            if self._recorder:
                stack.enter_context(self._recorder)
            stack.callback(release, *(station.block for station in self.aps))
            stack.callback(self.top.disconnect_all)  # so that the radios can be used again
            run_stations(self.top, self._stations, seconds, poll)
        totals = {
            name: sum(station.counts()[name] for station in self._stations)
            for name in ("late_bursts", "underflows", "overflows")
        }
        gain = (
            self.ue.mean_figures() if self.ue else {"coherent_gain_ratio": None, "missing_aps": []}
        )
        if self.plan.scenario.precoder == "joint" and len(self.ues) > 1:
            # The probe is the first UE's stream, of which the others should hear nothing.
            gain["leakage_ratios"] = [
                ue.mean_figures()["coherent_gain_ratio"] for ue in self.ues[1:]
            ]
        never = {"never_locked_aps": [each.ap for each in self.aps if not each.has_locked]}
        return stamped(
            {**self.truth.figures(), **gain, **never, **totals, **status}, self.plan.scenario
        )
