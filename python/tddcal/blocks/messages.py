# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks' messages as Python values. The block headers define them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import pmt

from ..design import BasePlan

Message = dict[str, Any]

REPORT_COLUMNS = ("time", "phase", "variance", "frequency", "frequency_variance", "delay")
CORRECTION_COLUMNS = (
    "phase",
    "frequency",
    "variance",
    "phase_noise",
    "frequency_variance",
    "wander",
)

_SCALARS = {
    "slot": (pmt.to_uint64, pmt.from_uint64),
    "rx": (pmt.to_long, pmt.from_long),
    "gain_steps": (pmt.to_long, pmt.from_long),
    "gain": (pmt.to_double, pmt.from_double),
}
_FLAGS = (pmt.u8vector_elements, pmt.init_u8vector)
_VECTORS = {
    **dict.fromkeys(
        (
            *REPORT_COLUMNS,
            *CORRECTION_COLUMNS,
            "timing",
            "noise",
            "astray_delay",
            "front_end_delay",
        ),
        (pmt.f64vector_elements, pmt.init_f64vector),
    ),
    "tx": (pmt.s32vector_elements, pmt.init_s32vector),
    "astray_tx": (pmt.s32vector_elements, pmt.init_s32vector),
    "response": (pmt.c32vector_elements, pmt.init_c32vector),
    "locked": _FLAGS,
    "timed": _FLAGS,
    "bypassed": _FLAGS,
    "sounding": (pmt.c32vector_elements, pmt.init_c32vector),
}
_REPORT_OPTIONS = (
    "sounding",
    "response",
    "noise",
    "astray_tx",
    "astray_delay",
    "gain_steps",
    "gain",
)
_CORRECTION_OPTIONS = ("timing", "timed", "front_end_delay", "bypassed")
_OPTIONAL = (*_REPORT_OPTIONS, *_CORRECTION_OPTIONS)
_KEYS = {name: pmt.intern(name) for name in (*_SCALARS, *_VECTORS)}

REPORT_FIELDS = ("slot", "rx", "tx", *REPORT_COLUMNS, *_REPORT_OPTIONS)
CORRECTION_FIELDS = ("slot", *CORRECTION_COLUMNS, "locked", *_CORRECTION_OPTIONS)


def from_pmt(message: pmt.pmt_base, fields: tuple[str, ...]) -> Message:
    """Some fields of a message. Raises ValueError if one is malformed or missing."""
    values = {}
    try:
        for name in fields:
            value = pmt.dict_ref(message, _KEYS[name], pmt.PMT_NIL)
            if name not in _OPTIONAL or not pmt.is_null(value):
                values[name] = (_SCALARS.get(name) or _VECTORS[name])[0](value)
    except (RuntimeError, TypeError) as error:
        raise ValueError("malformed message") from error
    return values


def to_pmt(values: Message) -> pmt.pmt_base:
    message = pmt.make_dict()
    for name, value in values.items():
        encoded = (
            _SCALARS[name][1](value) if name in _SCALARS else _VECTORS[name][1](len(value), value)
        )
        message = pmt.dict_add(message, _KEYS[name], encoded)
    return message


def applied_from_pmt(message: pmt.pmt_base) -> Message:
    """A corrector's `applied` message."""
    return dict(pmt.to_python(message))


def offsets_hz(plan: BasePlan, frequencies: Sequence[float]) -> list[float]:
    """CFOs against AP 0's, from the tracker's frequencies."""
    return [(frequencies[0] - each) * plan.sample_rate / (2 * np.pi) for each in frequencies]
