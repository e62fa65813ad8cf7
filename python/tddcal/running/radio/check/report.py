# SPDX-License-Identifier: GPL-3.0-or-later
"""What a check has found. None is what it did not get to, or what does not apply."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gnuradio import gr

from ....results import plain, stamped
from ....scenario import Scenario
from ..interface import Fault

Hearing = list[list[float | None]]  # [sender][receiver]: the mean SNR in dB, or None if unheard


class Finding(NamedTuple):
    radio: int | None  # the UEs count on from the APs; None for the host
    fault: Fault


@dataclass(kw_only=True)
class RadioReport:
    name: str
    address: str
    computer: str | None = None
    real_rate: float
    reference_locked: bool | None
    sees_pps: bool | None
    front_end_delay_samples: float | None = None
    peak: float | None = None  # of full scale
    rx_gain_db: float | None = None
    offset_hz: float | None = None
    s100: float | None = None
    floor_dbfs: float | None = None  # while the network is silent
    busy_share: float | None = None  # of the time, that others then take
    busy_db: float | None = None  # their power, against the floor
    wire_bps: float | None = None  # that its samples take of its Ethernet
    packets_per_s: float | None = None


@dataclass(kw_only=True)
class NetworkReport:
    hears_snr_db: Hearing | None = None  # between the APs
    hears_ue_snr_db: Hearing | None = None  # from each wideband UE, at each AP
    lead_time_s: float | None = None  # that this host needs
    slack_s: float | None = None  # by which the radios had all but the latest samples early
    late_share: float | None = None
    expected_phase_error_deg: float | None = None
    coherent_gain_ratio: float | None = None
    fronthaul_bps: float | None = (
        None  # that the tracker's host would send, or take if that is more
    )


@dataclass(kw_only=True)
class Report:
    given: Scenario
    tuned: Scenario
    radios: list[RadioReport]  # the APs', then the UEs'
    network: NetworkReport = field(default_factory=NetworkReport)
    findings: list[Finding] = field(default_factory=list)

    def find(self, radio: int | None, name: str, cause: str, remedy: str) -> None:
        self.findings.append(Finding(radio, Fault(name, cause, remedy)))

    def as_dict(self) -> dict[str, Any]:
        from gnuradio import uhd

        faults = [
            {"radio": None if radio is None else self.radios[radio].name, **fault._asdict()}
            for radio, fault in self.findings
        ]
        given = self.given.as_dict()
        tuned = {
            name: value for name, value in self.tuned.as_dict().items() if value != given[name]
        }
        figures = {"faults": faults, "radios": plain(self.radios), **plain(self.network)}
        software = {"gnuradio": gr.version(), "uhd": uhd.get_version_string()}
        return stamped({**figures, "tuned": tuned, **software}, self.given)
