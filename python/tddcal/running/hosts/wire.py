# SPDX-License-Identifier: GPL-3.0-or-later
"""The messages between hosts: one JSON object each, checked field by field."""

import hashlib
import json
import math
from typing import Any, cast

from ...blocks.messages import CORRECTION_COLUMNS, REPORT_COLUMNS, Message
from ...blocks.plan_messages import SLOT_LIMIT, parse_object, plan_body
from ...design.encoding import complex_from_lists, complex_to_lists, count
from ...scenario import Scenario

VERSION = 1
_COMPLEX = ("sounding", "response")
# Hosts must agree on these fields. Their order is part of the format.
_AGREED = (
    "aps",
    "antennas",
    "ues",
    "precoder",
    "ap_power_mw",
    "ue_power_mw",
    "noise_dbm",
    "sample_rate",
    "slot_samples",
    "guard_samples",
    "uplink_pilot_samples",
    "uplink_pilot_repeats",
    "downlink_samples",
    "demod_pilot_samples",
    "staggered_data",
    "latency_slots",
    "first_slot",
    "schedule",
    "tracker",
    "graph",
    "edges",
    "extra_edges",
    "unbroken_slots",
    "pilot_samples",
    "calibration_power_mw",
    "min_link_sinr_db",
    "lock_threshold_deg",
    "mute_unlocked",
    "channels",
    "sounding_period_slots",
    "sync",
    "max_delay_samples",
)


def _list(values: Any, length: int | None = None) -> list[Any]:
    if not isinstance(values, list) or length not in (None, len(values)):
        raise ValueError("expected a list of another length")
    return values


def _numbers(values: Any, length: int) -> list[float]:
    if not all(
        type(value) in (int, float) and abs(value) < 1e30 for value in _list(values, length)
    ):
        raise ValueError("expected finite numbers")
    return [float(value) for value in values]


class Codec:
    """Encodes and decodes for one network. Decoding raises ValueError, naming the fault."""

    def __init__(self, scenario: Scenario) -> None:
        self._aps = scenario.aps
        agreed = [getattr(scenario, name) for name in _AGREED]
        agreed += [scenario.pilot_period] if scenario.pilot_period else []
        self.network = hashlib.sha256(json.dumps(agreed).encode()).hexdigest()[:12]

    def encode(self, kind: str, body: Message) -> bytes:
        body = {**body, "version": VERSION, "network": self.network, "type": kind}
        if kind == "measurements":
            body["frequency_variance"] = [
                None if math.isinf(each) else each for each in body["frequency_variance"]
            ]
            body |= {name: complex_to_lists(body[name]) for name in _COMPLEX if name in body}
        return json.dumps(body, separators=(",", ":"), allow_nan=False).encode()

    def decode(self, data: bytes) -> tuple[str, Message]:
        body = parse_object(data)
        if body.get("version") != VERSION:
            raise ValueError(f"its format is not version {VERSION}")
        if body.get("network") != self.network:
            raise ValueError("it comes from a host with another scenario")
        readers = {
            "measurements": self._report,
            "corrections": self._corrections,
            "plan": self._plan,
            "plan_request": self._plan_id,
        }
        try:
            return body["type"], readers[body["type"]](body)
        except (LookupError, TypeError, OverflowError):
            raise ValueError("a field is missing, or of the wrong type") from None

    def _report(self, body: dict[str, Any]) -> Message:
        senders = [count(tx, self._aps) for tx in _list(body["tx"])]
        report = {
            "slot": count(body["slot"], SLOT_LIMIT),
            "rx": count(body["rx"], self._aps),
            "tx": senders,
        }
        stated = _list(body["frequency_variance"])
        body["frequency_variance"] = [0 if each is None else each for each in stated]
        columns = {name: _numbers(body[name], len(senders)) for name in REPORT_COLUMNS}
        columns["frequency_variance"] = [
            math.inf if each is None else float(each) for each in stated
        ]
        columns |= {
            name: cast(Any, complex_from_lists(body[name], 1).tolist())
            for name in _COMPLEX
            if name in body
        }
        if "response" in body:
            columns["noise"] = _numbers(body["noise"], len(senders))
        if "astray_tx" in body:
            report["astray_tx"] = strays = [count(tx, self._aps) for tx in _list(body["astray_tx"])]
            columns["astray_delay"] = _numbers(body["astray_delay"], len(strays))
        return {**report, **columns}

    def _corrections(self, body: dict[str, Any]) -> Message:
        timed = "timed" in body
        columns = [*CORRECTION_COLUMNS, *(["timing"] if timed else [])]
        columns += ["front_end_delay"] if "front_end_delay" in body else []
        flags = ("locked", "timed") if timed else ("locked",)
        return {
            "slot": count(body["slot"], SLOT_LIMIT),
            **{name: _numbers(body[name], self._aps) for name in columns},
            **{name: [count(flag, 2) for flag in _list(body[name], self._aps)] for name in flags},
        }

    def _plan(self, body: dict[str, Any]) -> Message:
        return {**plan_body(body), **self._plan_id(body)}

    def _plan_id(self, body: dict[str, Any]) -> Message:
        if not isinstance(body["id"], str) or len(body["id"]) > 64:
            raise ValueError("expected a short id")
        return {"id": body["id"]}
