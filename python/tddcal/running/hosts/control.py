# SPDX-License-Identifier: GPL-3.0-or-later
"""The messages that keep hosts together. Decoding raises ValueError, naming the fault."""

import math
from typing import NamedTuple

from ..._native import decode_fields, encode_fields

HEARTBEAT_SECONDS = 0.2


class Heartbeat(NamedTuple):
    """From a radio's host. Any release must send the first three, to be told how it differs."""

    network: str  # the digest
    settings: str  # that it comes from, as JSON
    host: str  # for people: its name, its process and its radio's address
    radio: int | None = None  # which it wants to be; the UEs count on from the APs
    plan_id: str = ""
    stalled: bool = False  # it lives, but has ceased to measure
    identity_clash: str | None = None
    slack_s: float | None = None
    late_share: float | None = None


class TrackerHeartbeat(NamedTuple):
    """To each host that the tracker has admitted."""

    absent_aps: str  # those that no living host runs, with spaces between
    calibrating: bool = True


class NewPlan(NamedTuple):
    id: str
    plan: str  # as `plan_to_text` writes it


class Refusal(NamedTuple):
    cause: str
    is_duplicate: bool  # another host has its index; otherwise its settings differ


Control = Heartbeat | TrackerHeartbeat | NewPlan | Refusal

_KINDS: dict[str, type[Control]] = {
    "heartbeat": Heartbeat,
    "tracker_heartbeat": TrackerHeartbeat,
    "plan": NewPlan,
    "refusal": Refusal,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}


def encode(message: Control) -> bytes:
    return encode_fields({"type": _NAMES[type(message)], **message._asdict()})


def decode(data: bytes) -> Control:
    found = decode_fields(data)
    if not (kind := _KINDS.get(str(found.get("type")))):
        raise ValueError("this host takes no message of its type")
    values = {name: found.get(name, kind._field_defaults.get(name)) for name in kind._fields}
    for name, value in values.items():
        is_finite = not isinstance(value, float) or math.isfinite(value)
        if not (isinstance(value, kind.__annotations__[name]) and is_finite):
            raise ValueError(f"{name} is missing, or of the wrong type")
    return kind._make(values.values())
