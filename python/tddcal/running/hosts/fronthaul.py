# SPDX-License-Identifier: GPL-3.0-or-later
"""A wideband network's grids between hosts, on the link that carries the calibration.

A frame has two parts: its complex vectors as pairs of little-endian 16-bit integers, and then a
JSON header with the TDD period, the AP, and each vector's length and scale.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

import pmt
from gnuradio import gr
from gnuradio.pdu import pdu_to_tagged_stream, tagged_stream_to_pdu

from ... import _native
from ...blocks.plan_messages import SLOT_LIMIT
from ...design.encoding import count
from ...plan import Plan
from ...scenario import Scenario
from ...scenario.wideband import period_of
from .links import ap_link, tracker_link
from .wire import Codec

_FULL_SCALE = 32767
_GRID_LENGTH = "tdd_grid_length"
_REPORT_VECTORS = ("channel", "grid", "chains")
_VECTORS = {"downlink": ("grid",), "estimates": _REPORT_VECTORS, "uplink": _REPORT_VECTORS}
_AGREED = ("bandwidth_mhz", "comb", "sounding_symbols", "pilot_slots", "modulation")


def _value(message: pmt.pmt_base, key: str) -> pmt.pmt_base:
    return pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)


def _dict(entries: dict[str, pmt.pmt_base]) -> pmt.pmt_base:
    message = pmt.make_dict()
    for key, value in entries.items():
        message = pmt.dict_add(message, pmt.intern(key), value)
    return message


def _number(value: Any, least: float = 0) -> float:
    if type(value) not in (int, float) or not least <= value < 1e30:
        raise ValueError("expected a finite number")
    return float(value)


class FronthaulCodec(Codec):
    """Between frames and the blocks' messages. Decoding raises ValueError, naming the fault."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        agreed = [self._network, period_of(scenario).pattern]
        agreed += [getattr(scenario, name) for name in _AGREED]
        self._network = hashlib.sha256(json.dumps(agreed).encode()).hexdigest()[:12]

    def _pack(self, kind: str, header: dict[str, Any], vectors: list[pmt.pmt_base]) -> list[bytes]:
        parts = [_native.complex_array(each).view(np.float32) for each in vectors]
        scales = [float(np.abs(part).max(initial=0)) / _FULL_SCALE or 1.0 for part in parts]
        header |= {"lengths": [len(part) // 2 for part in parts], "scales": scales}
        levels = [np.rint(part / scale) for part, scale in zip(parts, scales, strict=True)]
        return [np.concatenate(levels).astype("<i2").tobytes(), self.encode(kind, header)]

    def pack_downlink(self, pdu: pmt.pmt_base) -> tuple[int, list[bytes]]:
        """One slot of one of the precoder's outputs, with its tags. Returns its AP too."""
        slot, ap = (pmt.to_uint64(_value(pmt.car(pdu), key)) for key in ("tdd_slot", "tdd_ap"))
        return ap, self._pack("downlink", {"slot": slot, "ap": ap}, [pmt.cdr(pdu)])

    def pack_report(self, kind: str, message: pmt.pmt_base) -> list[bytes]:
        names = ("slot", "ap", "noise", "variance", "frequency", "tx", "chain_noise")
        header = {name: np.asarray(pmt.to_python(_value(message, name))).tolist() for name in names}
        return self._pack(kind, header, [_value(message, name) for name in _REPORT_VECTORS])

    def unpack(self, payload: bytes, data: bytes) -> tuple[str, int, pmt.pmt_base]:
        """The kind of a frame, its AP, and its PDU or message."""
        header = self.opened(data)
        try:
            kind, ap = header["type"], count(header["ap"], self._aps)
            slot = pmt.from_uint64(count(header["slot"], SLOT_LIMIT))
            lengths = [count(length) for length in header["lengths"]]
            if 4 * sum(lengths) != len(payload):
                raise ValueError("a frame is not as long as its header says")
            parts = np.split(np.frombuffer(payload, "<i2"), 2 * np.cumsum(lengths)[:-1])
            vectors = {
                name: _native.complex_vector((part * np.float32(_number(scale))).view(np.complex64))
                for name, part, scale in zip(_VECTORS[kind], parts, header["scales"], strict=True)
            }
            if kind == "downlink":
                return kind, ap, pmt.cons(_dict({"tdd_slot": slot}), vectors["grid"])
            senders = [count(tx, self._aps) for tx in header["tx"]]
            noises = [_number(each) for each in header["chain_noise"]]
            entries = {
                "slot": slot,
                "ap": pmt.from_long(ap),
                "noise": pmt.from_double(_number(header["noise"])),
                "variance": pmt.from_double(_number(header["variance"])),
                "frequency": pmt.from_double(_number(header.get("frequency", 0), -4)),
                "tx": pmt.init_s32vector(len(senders), senders),
                "chain_noise": pmt.init_f64vector(len(noises), noises),
            }
            return kind, ap, _dict(entries | vectors)
        except (LookupError, TypeError, OverflowError):
            raise ValueError("a field is missing, or of the wrong type") from None


class wideband_ap_link(ap_link):
    """Also takes its demodulator's `estimates` and `uplink`, and gives `downlink` PDUs."""

    codec_type = FronthaulCodec
    _codec: FronthaulCodec

    def __init__(self, plan: Plan, ap: int, address: str, keys: str | Path | None) -> None:
        period = period_of(plan.scenario)
        self._ap, self._largest = ap, 4 * len(period.symbols) * period.subcarriers * plan.antennas
        self.bytes_down = self.bytes_up = 0
        super().__init__(plan, address, keys)
        self.message_port_register_out(pmt.intern("downlink"))
        self._listen("estimates", "_forward_estimates")
        self._listen("uplink", "_forward_uplink")

    def connect_ap(self, top: gr.top_block, ap: gr.hier_block2) -> None:
        """To the wideband ports of a `radio_access_point`."""
        grids = pdu_to_tagged_stream(gr.types.complex_t, _GRID_LENGTH)
        top.msg_connect(self, "downlink", grids, "pdus")
        top.connect(grids, ap)
        for port in ("estimates", "uplink"):
            top.msg_connect(ap, port, self, port)

    def _forward_report(self, kind: str, message: pmt.pmt_base) -> None:
        frames = self._codec.pack_report(kind, message)
        self.bytes_up += sum(map(len, frames))
        self._send(*frames)

    def _forward_estimates(self, message: pmt.pmt_base) -> None:
        self._forward_report("estimates", message)

    def _forward_uplink(self, message: pmt.pmt_base) -> None:
        self._forward_report("uplink", message)

    def _receive(self, frames: list[bytes]) -> None:
        if len(frames) != 2:
            super()._receive(frames)
            return
        kind, ap, pdu = self._codec.unpack(*frames)
        if (kind, ap) != ("downlink", self._ap) or not 0 < len(frames[0]) <= self._largest:
            raise ValueError("an AP takes only its own downlink, a slot at a time")
        self.bytes_down += sum(map(len, frames))
        self.message_port_pub(pmt.intern("downlink"), pdu)


class wideband_tracker_link(tracker_link):
    """Also gives all APs' `estimates` and `uplink`, and sends each its `downlink` PDUs."""

    codec_type = FronthaulCodec
    _codec: FronthaulCodec

    def __init__(self, plan: Plan, address: str, keys: str | Path | None) -> None:
        self._hosts: dict[int, bytes] = {}  # whence each AP's estimates last came
        super().__init__(plan, address, keys)
        for port in ("estimates", "uplink"):
            self.message_port_register_out(pmt.intern(port))
        self._listen("downlink", "_forward_downlink")

    def connect_shares(self, top: gr.top_block, central: gr.hier_block2) -> None:
        """From a `central_node`'s output for each AP."""
        for ap in range(self._plan.aps):
            slots = tagged_stream_to_pdu(gr.types.complex_t, _GRID_LENGTH)
            top.connect((central, ap), slots)
            top.msg_connect(slots, "pdus", self, "downlink")

    def _forward_downlink(self, pdu: pmt.pmt_base) -> None:
        ap, frames = self._codec.pack_downlink(pdu)
        if (peer := self._hosts.get(ap)) in self._peers:
            self._send(peer, *frames)

    def _receive(self, frames: list[bytes]) -> None:
        if len(frames) != 3:
            super()._receive(frames)
            return
        kind, ap, message = self._codec.unpack(*frames[1:])
        if kind == "downlink":
            raise ValueError("the tracker takes no downlink")
        self._hosts[ap] = frames[0]
        self.message_port_pub(pmt.intern(kind), message)
