# SPDX-License-Identifier: GPL-3.0-or-later
"""A new plan as a message: JSON, which hosts and recordings pass on as it is."""

import json
from typing import Any

import pmt

from ..design import Schedule
from ..design.encoding import count, schedule_to_dict

SLOT_LIMIT = 2**60


def plan_to_text(schedule: Schedule, slot: int) -> str:
    return json.dumps({"slot": slot, "schedule": schedule_to_dict(schedule)})


def plan_to_pmt(schedule: Schedule, slot: int) -> pmt.pmt_base:
    """The body of a `plan` message, as JSON in a u8vector."""
    text = plan_to_text(schedule, slot).encode()
    return pmt.init_u8vector(len(text), list(text))


def plan_from_pmt(message: pmt.pmt_base) -> dict[str, Any]:
    if not pmt.is_u8vector(message):
        raise ValueError("malformed plan")
    return plan_from_text(bytes(pmt.u8vector_elements(message)))


def _refuse(constant: str) -> None:
    raise ValueError(f"{constant} is not JSON")


def plan_from_text(text: str | bytes) -> dict[str, Any]:
    """Its `slot` and its `schedule`. Raises ValueError if it is malformed."""
    try:
        body = json.loads(text, parse_constant=_refuse)
    except RecursionError:
        raise ValueError("nested too deeply") from None
    if not (isinstance(body, dict) and isinstance(body.get("schedule"), dict)):
        raise ValueError("a plan needs a schedule")
    return {"slot": count(body.get("slot"), SLOT_LIMIT), "schedule": body["schedule"]}
