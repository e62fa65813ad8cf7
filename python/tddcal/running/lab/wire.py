# SPDX-License-Identifier: GPL-3.0-or-later
"""A host's reports as lines of JSON. Reading one can make no object but these records."""

import dataclasses
import json
import typing
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..hosts.status import AirStatus, RadioHostStatus, TrackerHostStatus, UeHostStatus, Waiting
from ..radio.check.bench import Probe
from ..radio.check.instruments import CentralReading, Reading

Status = AirStatus | RadioHostStatus | TrackerHostStatus | UeHostStatus | Waiting
Measured = Probe | Reading | CentralReading


class Message(NamedTuple):
    status: Status | None
    measured: Measured | None = None  # for a check


def _is_record(kind: Any) -> bool:
    return isinstance(kind, type) and (dataclasses.is_dataclass(kind) or hasattr(kind, "_fields"))


def _records_in(kind: Any) -> Iterator[type]:
    if _is_record(kind):
        yield kind
    for part in typing.get_type_hints(kind).values() if _is_record(kind) else typing.get_args(kind):
        yield from _records_in(part)


_RECORDS = {kind.__name__: kind for kind in _records_in(Message)}


def _tagged(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if _is_record(type(value)):
        fields = value._asdict() if hasattr(value, "_asdict") else vars(value)
        return {"@": type(value).__name__, **{key: _tagged(each) for key, each in fields.items()}}
    if isinstance(value, tuple):
        return {"@": list(map(_tagged, value))}
    return list(map(_tagged, value)) if isinstance(value, list) else value


def _untagged(fields: dict[str, Any]) -> Any:
    tag = fields.pop("@")
    return tuple(tag) if isinstance(tag, list) else _RECORDS[tag](**fields)


def encode(message: Message) -> str:
    return json.dumps(_tagged(message))


def decode(line: bytes) -> Message | None:
    """None for any other line, such as a login script's."""
    try:
        message = json.loads(line, object_hook=_untagged)
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
    return message if isinstance(message, Message) else None
