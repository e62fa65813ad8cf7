# SPDX-License-Identifier: GPL-3.0-or-later
"""What fills a wideband network's links in a run, and the figures that come of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnuradio import blocks, gr

from ... import _native
from ...design.modulation import modulation_of
from ...plan import Plan

_PATTERN_ELEMENTS = 20011  # a prime, so that the pattern falls on every place of every slot


def qam_source(seed: Sequence[int]) -> gr.sync_block:
    """Endless random 16QAM of power 1."""
    levels = 2 * np.random.default_rng(seed).integers(4, size=(2, _PATTERN_ELEMENTS)) - 3
    return blocks.vector_source_c(((levels[0] + 1j * levels[1]) / np.sqrt(10)).tolist(), True)


@dataclass(frozen=True)
class Packets:
    """The packets of one direction. Each array has an entry for each UE."""

    modulation: tuple[str, ...]
    goodput_bps: np.ndarray  # of payload, in packets that came whole
    received: np.ndarray
    lost: np.ndarray

    @property
    def error_rate(self) -> float:
        sent = (self.received + self.lost).sum()
        return float(self.lost.sum() / sent) if sent else 1.0

    def as_dict(self) -> dict[str, Any]:
        sent = self.received + self.lost
        rates = np.where(sent > 0, self.lost / np.maximum(sent, 1), 1)
        return {
            "goodput_bps": float(self.goodput_bps.sum()),
            "packet_error_rate": self.error_rate,
            "goodput_bps_per_ue": self.goodput_bps.tolist(),
            "packet_error_rate_per_ue": rates.tolist(),
            "packets": int(sent.sum()),
            "modulation": list(self.modulation),
        }


@dataclass(frozen=True)
class Link:
    """One direction, as it was received. Each array has a row for each UE."""

    bits_per_ue: np.ndarray  # the mean log2(1 + SINR) of a data element
    rate_bps_per_ue: np.ndarray  # those bits, over all of the time
    error_by_subcarrier: np.ndarray  # (UEs, subcarriers), against the power sent; NaN if none was
    symbols: tuple[np.ndarray, ...]  # some thousand elements, equalised
    packets: Packets | None  # with `traffic: packets`

    @property
    def bits_per_element(self) -> float:
        return float(self.bits_per_ue.sum())

    @property
    def rate_bps(self) -> float:
        return float(self.rate_bps_per_ue.sum())

    @property
    def evm_percent(self) -> list[float | None]:
        """For each UE; None for one that was never served."""
        evm = 100 * np.sqrt(self.error_by_subcarrier.mean(axis=1))
        return [float(each) if np.isfinite(each) else None for each in evm]

    def as_dict(self) -> dict[str, Any]:
        return {
            "bits_per_element": self.bits_per_element,
            "bits_per_ue": self.bits_per_ue.tolist(),
            "evm_percent": self.evm_percent,
            **(self.packets.as_dict() if self.packets else {}),
        }


@dataclass(frozen=True)
class Links:
    downlink: Link
    uplink: Link

    def as_dict(self) -> dict[str, Any]:
        """The downlink's figures under plain names, and the uplink's under `uplink`."""
        rates = {"downlink_bps": self.downlink.rate_bps, "uplink_bps": self.uplink.rate_bps}
        return {**self.downlink.as_dict(), **rates, "uplink": self.uplink.as_dict()}


class Traffic:
    """Fills one direction with the scenario's `traffic`, and measures what arrives."""

    def __init__(self, plan: Plan, uplink: bool, warmup_slots: int) -> None:
        s, ues = plan.scenario, range(plan.ues)
        self._plan = plan
        self.monitors = [_native.grid_monitor(plan, ue, uplink, warmup_slots) for ue in ues]
        self._modulation = tuple(modulation_of(plan, ue, uplink) for ue in ues)
        self._decoders = []
        if s.traffic == "elements":
            self._sources = [qam_source((s.seed, ue, uplink)) for ue in ues]
            return
        self._sources = [
            _native.packet_encoder(plan, ue, self._modulation[ue], fill_bytes=s.packet_bytes)
            for ue in ues
        ]
        self._decoders = [
            _native.packet_decoder(plan, ue, self._modulation[ue], warmup_slots) for ue in ues
        ]

    def connect(
        self, top: gr.top_block, ue: int, sender: Any, sent: tuple[Any, str], receiver: Any
    ) -> None:
        """To a UE's input, the message port that says what went into which slot, and its output."""
        top.connect(self._sources[ue], sender)
        top.connect(receiver, self.monitors[ue])
        top.msg_connect(*sent, self.monitors[ue], "sent")
        if self._decoders:
            top.connect(receiver, self._decoders[ue])

    def _seconds(self, counts: Sequence[Any]) -> np.ndarray:
        slots = np.array([max(each.slots, 1) for each in counts])
        return slots * self._plan.slot_samples / self._plan.sample_rate

    def _packets(self) -> Packets | None:
        if not self._decoders:
            return None
        counts = [decoder.figures() for decoder in self._decoders]
        # The link was kept full, so what has come since the last good packet was lost too.
        size = self._plan.scenario.packet_bytes + _native.packet_overhead
        return Packets(
            modulation=self._modulation,
            goodput_bps=8 * np.array([each.bytes for each in counts]) / self._seconds(counts),
            received=np.array([each.packets for each in counts]),
            lost=np.array([each.lost + each.quiet_bytes // size for each in counts]),
        )

    def measured(self) -> Link:
        sums = [monitor.figures() for monitor in self.monitors]
        bits = np.array([each.bits for each in sums])
        errors = np.array([each.error for each in sums])
        signals = np.array([each.signal or np.nan for each in sums])
        return Link(
            bits_per_ue=bits / [max(each.elements, 1) for each in sums],
            rate_bps_per_ue=bits / self._seconds(sums),
            error_by_subcarrier=errors * errors.shape[1] / signals[:, None],
            symbols=tuple(np.array(each.symbols, complex) for each in sums),
            packets=self._packets(),
        )
