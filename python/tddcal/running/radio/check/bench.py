# SPDX-License-Identifier: GPL-3.0-or-later
"""What a check asks of a lab, and a lab whose radios are all in this process."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from ....scenario import Scenario
from ..devices import open_radios, radio_name
from ..interface import Ethernet, Radio, RadioFacts
from ..network import RadioNetwork
from ..set_up import configure_radios
from ..status import ApStatus, NetworkStatus, ProbeStatus, UeStatus
from ..virtual import VirtualAir
from .instruments import CentralInstruments, Instruments
from .occupancy import Occupancy, listen
from .trial import Trial


@dataclass(frozen=True, kw_only=True)
class Probe:
    """Of one radio, before any sends."""

    address: str
    computer: str | None = None
    facts: RadioFacts
    ethernet: Ethernet | None
    occupancy: Occupancy | None  # unless a radio in its process has a fault


class Bench(Protocol):
    def probe(self) -> list[Probe]:
        """Set each radio up, and have it listen."""

    def trial(self, scenario: Scenario, with_ues: bool) -> Trial: ...


def run_trial(scenario: Scenario, air: VirtualAir | None, radios: list[Radio]) -> Trial:
    network = RadioNetwork(scenario, air, radios=radios)
    trial = Trial(network.plan, [None] * len(radios))
    central = CentralInstruments(network.top, network.plan, network.central.block)
    instruments = [Instruments(network.top, station) for station in network.stations]

    def note(status: NetworkStatus) -> None:
        trial.central = central.read() or trial.central
        statuses: list[ApStatus | UeStatus | ProbeStatus] = [*status.aps]
        statuses += status.wideband.ues if status.wideband else network.probes
        for radio, own in enumerate(statuses):
            trial.add(radio, instruments[radio].read(own), status.seconds)

    network.run(trial.end_s, note)
    if not all(trial.readings):
        raise KeyboardInterrupt
    return trial


class OneProcess:
    """`devices` are each radio's address and antennas, by its number."""

    def __init__(
        self, scenario: Scenario, air: VirtualAir | None, devices: dict[int, tuple[str, int]]
    ) -> None:
        self._scenario, self._air, self._devices = scenario, air, devices
        self._radios: Sequence[Radio] = []

    def probe(self) -> list[Probe]:
        s, numbers, devices = self._scenario, list(self._devices), list(self._devices.values())
        radios = self._radios = open_radios(s, devices, numbers)
        facts = configure_radios(s, radios, numbers, self._air)
        heard: Sequence[Occupancy | None] = [None] * len(radios)
        if not any(each.faults for each in facts):
            names = [radio_name(s, number) for number in numbers]
            heard = listen(radios, names, s.sample_rate, self._air)
        return [
            Probe(address=address, facts=own, ethernet=radio.ethernet(address), occupancy=occupancy)
            for (address, _), radio, own, occupancy in zip(
                devices, radios, facts, heard, strict=True
            )
        ]

    def trial(self, scenario: Scenario, with_ues: bool) -> Trial:
        radios = self._radios if with_ues else self._radios[: scenario.aps]
        return run_trial(scenario, self._air, list(radios))
