# SPDX-License-Identifier: GPL-3.0-or-later
"""What fills a wideband network's links in a run, and the figures that come of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gnuradio import blocks, gr

from ... import _native
from ...blocks.packet_link import packet_link
from ...errors import InputError
from ...files.key_folder import new_secret
from ...plan import Plan

_PATTERN_ELEMENTS = 20011  # a prime, so that the pattern falls on every place of every slot


def qam_source(seed: Sequence[int]) -> gr.sync_block:
    """Endless random 16QAM of power 1."""
    levels = 2 * np.random.default_rng(seed).integers(4, size=(2, _PATTERN_ELEMENTS)) - 3
    return blocks.vector_source_c(((levels[0] + 1j * levels[1]) / np.sqrt(10)).tolist(), True)


@dataclass(frozen=True)
class Quality:
    """How one direction of a link runs at present, as in `link_quality`."""

    sinr_db: float | None
    modulation: str
    rate_bps: float

    @classmethod
    def of(cls, way: _native.link_quality) -> "Quality":
        return cls(way.sinr_db, way.modulation, way.rate_bps)


@dataclass(frozen=True)
class Packets:
    """The packets of one direction. Each array has an entry for each UE."""

    modulation: tuple[str, ...]  # the newest
    sinr_db: tuple[float | None, ...]  # the newest that the link has measured
    goodput_bps: np.ndarray  # of payload, in packets that came whole
    received: np.ndarray
    lost: np.ndarray  # for good
    sent_again: np.ndarray  # at least in part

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
            "sinr_db": list(self.sinr_db),
            "packets_sent_again": int(self.sent_again.sum()),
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


def link_end(
    plan: Plan,
    ue: int,
    at_ue: bool,
    lockstep: bool,
    warmup_slots: int = 0,
    keys: Path | _native.link_keys | None = None,
) -> packet_link:
    """As the scenario has it. With `traffic: packets` it keeps its direction full."""
    s = plan.scenario
    fill = s.packet_bytes if s.traffic == "packets" else 0
    try:
        return packet_link(
            plan,
            ue,
            at_ue,
            lockstep,
            s.modulation,
            fill_bytes=fill,
            warmup_slots=warmup_slots,
            keys=keys,
        )
    except ValueError as error:
        raise InputError(str(error)) from None


def _one_time_keys() -> tuple[_native.link_keys, _native.link_keys]:
    """For both ends of a link that are in one process."""
    first, second = new_secret(), new_secret()
    return (
        _native.link_keys(first, _native.public_key(second), []),
        _native.link_keys(second, _native.public_key(first), []),
    )


class Traffic:
    """Fills one direction, and measures what arrives.

    It sends random 16QAM, or packets if it is given the two ends of each UE's link.
    """

    def __init__(
        self,
        plan: Plan,
        uplink: bool,
        warmup_slots: int,
        senders: Sequence[packet_link] = (),
        receivers: Sequence[packet_link] = (),
    ) -> None:
        s, ues = plan.scenario, range(plan.ues)
        self._plan, self._uplink = plan, uplink
        self.monitors = [_native.grid_monitor(plan, ue, uplink, warmup_slots) for ue in ues]
        self.senders, self._receivers = senders, receivers
        self._sources = senders or [qam_source((s.seed, ue, uplink)) for ue in ues]

    def connect(
        self, top: gr.top_block, ue: int, sender: Any, sent: tuple[Any, str], receiver: Any
    ) -> None:
        """To a UE's input, the message port that says what went into which slot, and its output."""
        top.connect(self._sources[ue], sender)
        top.connect(receiver, self.monitors[ue])
        top.msg_connect(*sent, self.monitors[ue], "sent")
        if self._receivers:
            top.connect(receiver, self._receivers[ue])

    def _seconds(self, counts: Sequence[Any]) -> np.ndarray:
        slots = np.array([max(each.slots, 1) for each in counts])
        return slots * self._plan.slot_samples / self._plan.sample_rate

    def _packets(self) -> Packets | None:
        if not self.senders:
            return None
        sent, got = ([end.status() for end in ends] for ends in (self.senders, self._receivers))
        ways = [Quality.of(each.uplink if self._uplink else each.downlink) for each in sent]
        return Packets(
            modulation=tuple(way.modulation for way in ways),
            sinr_db=tuple(way.sinr_db for way in ways),
            goodput_bps=8 * np.array([each.received_bytes for each in got]) / self._seconds(got),
            received=np.array([each.received for each in got]),
            lost=np.array([each.lost for each in sent]),
            sent_again=np.array([each.sent_again for each in sent]),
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


def scenario_traffic(plan: Plan, warmup_slots: int, lockstep: bool) -> tuple[Traffic, Traffic]:
    """The downlink's and the uplink's. After a run, `release` their `senders`."""
    s = plan.scenario
    # A UE on a radio has no slots until the APs serve, so their start-up is not of its warm-up.
    starts_late = not lockstep and s.sync == "air" and s.warmup_slots is None
    ue_warmup = plan.settling_slots if starts_late else warmup_slots
    linked = range(plan.ues if s.traffic == "packets" else 0)
    keys = [(None, None) if lockstep else _one_time_keys() for _ in linked]
    central = [link_end(plan, ue, False, lockstep, warmup_slots, keys[ue][0]) for ue in linked]
    far = [link_end(plan, ue, True, lockstep, ue_warmup, keys[ue][1]) for ue in linked]
    return (
        Traffic(plan, False, ue_warmup, central, far),
        Traffic(plan, True, warmup_slots, far, central),
    )
