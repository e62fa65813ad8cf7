# SPDX-License-Identifier: GPL-3.0-or-later
"""Schedules as plain numbers and lists, for JSON."""

from typing import Any, cast

import numpy as np

from .plan import AnyPlan
from .schedule import Pilot, Reception, Schedule, Slot


def complex_to_lists(values: Any) -> list[Any]:
    """Each number becomes [real, imaginary]."""
    values = np.asarray(values, complex)
    return cast(list[Any], np.stack([values.real, values.imag], axis=-1).tolist())


def complex_from_lists(lists: Any, dimensions: int) -> np.ndarray:
    parts = np.array(lists, float)
    if parts.ndim != dimensions + 1 or parts.shape[-1] != 2 or not np.all(np.abs(parts) < 1e30):
        raise ValueError("expected pairs of finite numbers")
    return parts[..., 0] + 1j * parts[..., 1]


def _slot_to_dict(slot: Slot) -> dict[str, Any]:
    return {
        "window": slot.window,
        **({"second_window": slot.second_window} if slot.second_window else {}),
        "shifted_aps": slot.shifted_aps,
        "dedicated": slot.dedicated,
        "pilots": [
            [each.tx, each.start, complex_to_lists(each.sequence), complex_to_lists(each.beam)]
            for each in slot.pilots
        ],
        "receptions": [
            [each.pilot, each.rx, complex_to_lists(each.combiner), each.variance]
            for each in slot.receptions
        ],
    }


def schedule_to_dict(schedule: Schedule) -> dict[str, Any]:
    return {
        "edges": schedule.edges,
        "frame": [_slot_to_dict(slot) for slot in schedule.frame],
        "tx_compensation": complex_to_lists(schedule.tx_compensation),
        "soundings": [_slot_to_dict(slot) for slot in schedule.soundings],
        "sounding_period": schedule.sounding_period,
        "spare_edges": schedule.spare_edges,
    }


def count(value: Any, limit: int = 2**31) -> int:
    if type(value) is not int or not 0 <= value < limit:
        raise ValueError("expected a whole number in range")
    return value


def _slot_from_dict(values: dict[str, Any]) -> Slot:
    return Slot(
        window=count(values["window"]),
        shifted_aps=tuple(map(count, values["shifted_aps"])),
        pilots=tuple(
            Pilot(
                count(tx),
                count(start),
                complex_from_lists(sequence, 1),
                complex_from_lists(beam, 1),
            )
            for tx, start, sequence, beam in values["pilots"]
        ),
        receptions=tuple(
            Reception(count(pilot), count(rx), complex_from_lists(combiner, 1), float(variance))
            for pilot, rx, combiner, variance in values["receptions"]
        ),
        dedicated=bool(values["dedicated"]),
        second_window=count(values.get("second_window", 0)),
    )


def plan_from_dict(first: AnyPlan, values: Any) -> AnyPlan:
    """Raises ValueError unless the values are a schedule for the first plan's network."""
    try:
        schedule = Schedule(
            edges=tuple((count(a), count(b)) for a, b in values["edges"]),
            frame=tuple(map(_slot_from_dict, values["frame"])),
            tx_compensation=complex_from_lists(values["tx_compensation"], 2),
            soundings=tuple(map(_slot_from_dict, values["soundings"])),
            sounding_period=count(values["sounding_period"]),
            spare_edges=tuple((count(a), count(b)) for a, b in values.get("spare_edges", ())),
        )
        return first._rescheduled(schedule)
    except (TypeError, AttributeError, LookupError, OverflowError) as error:
        raise ValueError(f"invalid plan: {error!r}") from None
