# SPDX-License-Identifier: GPL-3.0-or-later
"""The messages between hosts: one JSON object each, checked field by field."""

import hashlib
import json
from typing import Any

from ..._native import slot_codec
from ...blocks.messages import Message
from ...blocks.plan_messages import parse_object, plan_body
from ...scenario import Scenario

VERSION = 1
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


def _number(value: Any) -> float:
    if type(value) not in (int, float) or not abs(value) < 1e30:
        raise ValueError("expected a finite number")
    return float(value)


class Codec:
    """For one network's plans and requests. Decoding raises ValueError, naming the fault."""

    def __init__(self, scenario: Scenario) -> None:
        self._aps = scenario.aps
        agreed = [getattr(scenario, name) for name in _AGREED]
        agreed += [scenario.pilot_period] if scenario.pilot_period else []
        agreed += ["simultaneous_pilots"] if scenario.simultaneous_pilots else []
        self.network = hashlib.sha256(json.dumps(agreed).encode()).hexdigest()[:12]

    def for_slots(self) -> slot_codec:
        """The codec of `measurements` and `corrections`."""
        return slot_codec(self.network, self._aps)

    def encode(self, kind: str, body: Message) -> bytes:
        body = {**body, "version": VERSION, "network": self.network, "type": kind}
        return json.dumps(body, separators=(",", ":"), allow_nan=False).encode()

    def decode(self, data: bytes) -> tuple[str, Message]:
        body = parse_object(data)
        if body.get("version") != VERSION:
            raise ValueError(f"its format is not version {VERSION}")
        if body.get("network") != self.network:
            raise ValueError("it comes from a host with another scenario")
        if body.get("type") not in ("plan", "plan_request"):
            raise ValueError("this host takes no message of its type")
        try:
            return body["type"], (self._plan if body["type"] == "plan" else self._request)(body)
        except (LookupError, TypeError, OverflowError):
            raise ValueError("a field is missing, or of the wrong type") from None

    def _plan(self, body: dict[str, Any]) -> Message:
        return {**plan_body(body), **self._plan_id(body)}

    def _request(self, body: dict[str, Any]) -> Message:
        request = self._plan_id(body)
        if "late_share" in body:
            slack = body["slack_s"]
            request["slack_s"] = None if slack is None else _number(slack)
            request["late_share"] = _number(body["late_share"])
        return request

    def _plan_id(self, body: dict[str, Any]) -> Message:
        if not isinstance(body["id"], str) or len(body["id"]) > 64:
            raise ValueError("expected a short id")
        return {"id": body["id"]}
