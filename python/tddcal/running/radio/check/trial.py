# SPDX-License-Identifier: GPL-3.0-or-later
"""One run of a network, and what was measured in it after its start-up."""

from collections import defaultdict

import numpy as np

import pmt

from .... import _native
from ....blocks.coordination.durations import startup_slots
from ....blocks.messages import from_pmt
from ....scenario import Scenario
from ..diagnosis import heard_links
from ..interface import Radio
from ..network import RadioNetwork
from ..status import Counts, NetworkStatus
from ..virtual import VirtualAir
from .report import Hearing

MEASURED_SECONDS = 0.5
_JOINING_SECONDS = 0.4
_HEARD_SHARE = 0.1  # of a link's pilots or soundings
_SOUNDINGS_IN_A_POLL = 8  # that are read; a UE's channel changes slowly
_LEAST_UE_SNR = 0.25  # below that, an estimate is mostly its own noise
_SINK_CHUNK = 8192  # items; the slack of a longer one would include the wait for its end

_Snrs = dict[tuple[int, int], list[float]]  # by sender and receiver


def _mean_db(snrs: _Snrs, senders: int, receivers: int, least: float) -> Hearing:
    heard = {
        link: float(10 * np.log10(np.mean(each)))
        for link, each in snrs.items()
        if len(each) > least
    }
    return [[heard.get((tx, rx)) for rx in range(receivers)] for tx in range(senders)]


class Trial:
    """Making one runs it.

    Attributes:
        statuses: From the end of the start-up on.
        counts: At each of those, for each radio.
        peaks: For each radio.
        formed_slacks: In samples, for bursts as they left the network's own blocks.
        handed_slacks: The same, as the sinks handed them to the radios.
        phase_noise: For each AP, as the tracker last gave it.
        network_offset_hz: The carrier that the APs send together, against AP 0's own.
    """

    def __init__(self, scenario: Scenario, air: VirtualAir | None, radios: list[Radio]) -> None:
        network = self._network = RadioNetwork(scenario, air, radios=radios)
        plan = self.plan = network.plan
        self.radios = radios
        self.statuses: list[NetworkStatus] = []
        self.counts: list[list[Counts]] = []
        self.peaks = [0.0] * len(radios)
        self.formed_slacks: list[float] = []
        self.handed_slacks: list[float] = []
        self.phase_noise: list[float] = []
        self.network_offset_hz = 0.0
        self._ap_snrs: _Snrs = defaultdict(list)
        self._ue_snrs: _Snrs = defaultdict(list)
        self._soundings_read = 0
        self._connect_instruments()

        slots = plan.settling_slots + startup_slots(plan, lockstep=False)
        self._start_s = slots * plan.slot_samples / plan.sample_rate
        self._start_s += _JOINING_SECONDS * (scenario.sync == "air")
        self.result = network.run(self._start_s + MEASURED_SECONDS, self._note)
        if not self.statuses:
            raise KeyboardInterrupt

    def _connect_instruments(self) -> None:
        network, plan, top = self._network, self.plan, self._network.top
        self._corrections = _native.mailbox(plan)
        top.msg_connect(network.central.block, "corrections", self._corrections, "in")
        self._soundings = [_native.mailbox(plan) for _ in network.aps if network.wideband_ues]
        for ap, mailbox in zip(network.aps, self._soundings, strict=False):
            top.msg_connect(ap.block, "estimates", mailbox, "in")
        for ap in network.aps:
            ap.on_reports = self._note_reports
        self._meters = []
        for station in network.stations:
            station.radio.sink.set_max_noutput_items(_SINK_CHUNK)
            self._meters.append(_native.slack_meter(plan, station.former, station.radio.sink))
            top.connect(station.radio.source, self._meters[-1])

    def _note(self, status: NetworkStatus) -> None:
        stations = self._network.stations
        formed = [slack for each in stations for slack in each.slacks]
        handed = [slack for each in self._meters for slack in each.take_slacks()]
        soundings = [each.take()[-_SOUNDINGS_IN_A_POLL:] for each in self._soundings]
        peaks = [each.peak for each in (*status.aps, status.ue) if each]
        peaks += [each.aligner.take_peak() for each in self._network.wideband_ues]
        for message in self._corrections.take()[-1:]:
            newest = from_pmt(message, ("phase_noise", "frequency"))
            self.phase_noise = newest["phase_noise"]
            self.network_offset_hz = newest["frequency"][0] * self.plan.sample_rate / (2 * np.pi)
        if status.seconds <= self._start_s:
            return
        self.statuses.append(status)
        self.counts.append([each.counts() for each in stations])
        self.formed_slacks += formed
        self.handed_slacks += handed
        for radio, peak in enumerate(peaks):
            self.peaks[radio] = max(self.peaks[radio], peak)
        self._soundings_read += max(map(len, soundings), default=0)
        for ap, messages in enumerate(soundings):
            for message in messages:
                self._note_sounding(ap, message)

    def _note_reports(self, reports: list[pmt.pmt_base]) -> None:
        for message in reports:
            report = from_pmt(message, ("slot", "rx", "tx", "variance", "delay"))
            for link in heard_links(self.plan, report):
                self._ap_snrs[link.sender, report["rx"]].append(10 ** (link.snr_db / 10))

    def _note_sounding(self, ap: int, message: pmt.pmt_base) -> None:
        noise, variance, channel = (
            pmt.to_python(pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL))
            for key in ("noise", "variance", "channel")
        )
        if noise > 0:
            powers = np.mean(np.abs(np.reshape(channel, (self.plan.ues, -1))) ** 2, axis=1)
            for ue, snr in enumerate((powers - variance) / noise):
                if snr > _LEAST_UE_SNR:
                    self._ue_snrs[ue, ap].append(snr)

    def ap_hearing(self) -> Hearing:
        frames = max(ap.slots for ap in self.result.status.aps) / self.plan.frame_slots
        return _mean_db(self._ap_snrs, self.plan.aps, self.plan.aps, _HEARD_SHARE * frames)

    def ue_hearing(self) -> Hearing:
        least = _HEARD_SHARE * self._soundings_read
        return _mean_db(self._ue_snrs, self.plan.ues, self.plan.aps, least)

    def grown(self, name: str) -> list[int]:
        """One of each radio's counts, since the start-up."""
        first, last = self.counts[0], self.counts[-1]
        return [getattr(b, name) - getattr(a, name) for a, b in zip(first, last, strict=True)]
