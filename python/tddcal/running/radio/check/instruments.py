# SPDX-License-Identifier: GPL-3.0-or-later
"""What a check adds to a flowgraph, and reads at each look."""

from dataclasses import dataclass

import numpy as np

import pmt
from gnuradio import gr

from .... import _native
from ....blocks.central_node import central_node
from ....blocks.messages import from_pmt, offsets_hz
from ....plan import Plan
from ..diagnosis import heard_links
from ..stations import ApStation, Station
from ..status import ApStatus, ProbeStatus, UeStatus

_SOUNDINGS_IN_A_POLL = 8  # that are read; a UE's channel changes slowly
_LEAST_UE_SNR = 0.25  # below that, an estimate is mostly its own noise


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Of one radio, since the last."""

    status: ApStatus | UeStatus | ProbeStatus
    streamed_s: float  # in all, whether or not it has found the slots
    late_grids: int  # in all
    peak: float
    rx_gain_db: float
    lowest_rx_gain_db: float
    tx_buffer_samples: int | None
    slacks: list[float]  # in samples, as the bursts were handed to the radio
    ap_snrs: list[tuple[int, float]]  # each with its sender
    ue_snrs: list[tuple[int, float]]
    soundings: int  # that those come from


@dataclass(frozen=True, kw_only=True)
class CentralReading:
    phase_noise: list[float]  # for each AP
    offsets_hz: list[float]
    network_offset_hz: float  # the carrier that the APs send together, against AP 0's own


class Instruments:
    def __init__(self, top: gr.top_block, station: Station) -> None:
        plan, radio = station.plan, station.radio
        self._station, self._soundings = station, _native.mailbox(plan)
        self._ap_snrs: list[tuple[int, float]] = []
        self._first_gain_db = radio.read_back(False)[0].gain_db
        self._lowest_gain_db = radio.limits(False).gain_db[0]
        if isinstance(station, ApStation):
            station.give_reports_to(self._note_reports)
            if plan.design.waveform.has_grids:
                top.msg_connect(station.block, "estimates", self._soundings, "in")

    def _note_reports(self, reports: list[pmt.pmt_base]) -> None:
        for message in reports:
            report = from_pmt(message, ("slot", "tx", "variance", "delay"))
            links = heard_links(self._station.plan, report)
            self._ap_snrs += [(link.sender, 10 ** (link.snr_db / 10)) for link in links]

    def _ue_snrs(self, sounding: pmt.pmt_base) -> list[tuple[int, float]]:
        noise, variance, channel = (
            pmt.to_python(pmt.dict_ref(sounding, pmt.intern(key), pmt.PMT_NIL))
            for key in ("noise", "variance", "channel")
        )
        powers = np.mean(np.abs(np.reshape(channel, (self._station.plan.ues, -1))) ** 2, axis=1)
        snrs = (powers - variance) / noise if noise > 0 else []
        return [(ue, float(snr)) for ue, snr in enumerate(snrs) if snr > _LEAST_UE_SNR]

    def read(self, status: ApStatus | UeStatus | ProbeStatus) -> Reading:
        """With the status that its station has just given."""
        station, soundings = self._station, self._soundings.take()[-_SOUNDINGS_IN_A_POLL:]
        ap_snrs, self._ap_snrs, gain_db = self._ap_snrs, [], station.aligner.gain_db()
        return Reading(
            status=status,
            streamed_s=station.samples() / station.plan.sample_rate,
            late_grids=station.late_grids(),
            peak=station.aligner.take_peak() if isinstance(status, UeStatus) else status.peak,
            rx_gain_db=self._first_gain_db if gain_db is None else gain_db,
            lowest_rx_gain_db=self._lowest_gain_db,
            tx_buffer_samples=station.radio.tx_buffer_samples,
            slacks=station.slacks,
            ap_snrs=ap_snrs,
            ue_snrs=[snr for each in soundings for snr in self._ue_snrs(each)],
            soundings=len(soundings),
        )


class CentralInstruments:
    def __init__(self, top: gr.top_block, plan: Plan, central: central_node) -> None:
        self._plan, self._corrections = plan, _native.mailbox(plan)
        top.msg_connect(central, "corrections", self._corrections, "in")

    def read(self) -> CentralReading | None:
        """None if it has said nothing new."""
        if not (messages := self._corrections.take()):
            return None
        newest = from_pmt(messages[-1], ("phase_noise", "frequency"))
        return CentralReading(
            phase_noise=newest["phase_noise"],
            offsets_hz=offsets_hz(self._plan, newest["frequency"]),
            network_offset_hz=newest["frequency"][0] * self._plan.sample_rate / (2 * np.pi),
        )
