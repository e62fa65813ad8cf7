# SPDX-License-Identifier: GPL-3.0-or-later
"""Each slot's messages between hosts, against another implementation of MessagePack."""

import msgpack
import numpy as np
import pytest
from helpers import make_plan, noise
from made_messages import correction, report

from gnuradio.tddcal import _native
from gnuradio.tddcal.blocks.messages import from_pmt, to_pmt

CODEC = _native.host_codec(make_plan("radio"), "net")
TONES = noise(6).astype(np.complex64).tolist()
FULL = {
    "measurements": report(2**59, 1, -1 / 3)
    | {"response": TONES, "noise": [1e-17], "sounding": TONES[:1]}
    | {"astray_tx": [0], "astray_delay": [-30.5], "gain_steps": 3, "gain": 41.5},
    "corrections": correction(5, np.pi)
    | {"timing": [0.0, 0.1], "timed": [1, 0], "front_end_delay": [7.25, 1e22]},
}
TYPES = {"tx": "<i4", "astray_tx": "<i4", "locked": "u1", "timed": "u1"}
TYPES |= {"response": "<c8", "sounding": "<c8"}


def as_fields(kind, body):
    vectors = {
        name: np.array(value, TYPES.get(name, "<f8")).tobytes()
        for name, value in body.items()
        if isinstance(value, list)
    }
    return {"network": "net", "type": kind, **body, **vectors}


@pytest.mark.parametrize(
    ("kind", "body"),
    [*FULL.items(), ("measurements", report(0, 0)), ("corrections", correction(0, 0.0))],
)
def test_every_value_crosses_exactly_both_ways(kind, body):
    fields = as_fields(kind, body)
    assert from_pmt(CODEC.unpack(kind, msgpack.packb(fields | {"new": 1})), tuple(body)) == body
    assert msgpack.unpackb(*CODEC.pack(kind, to_pmt(body))) == fields


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("measurements", {"tx": [2]}),
        ("measurements", {"phase": [np.inf]}),
        ("measurements", {"noise": []}),
        ("measurements", {"response": b"1234"}),
        ("measurements", {"astray_delay": 3}),
        ("corrections", {"phase": [0.0, np.nan]}),
        ("corrections", {"locked": [1, 2]}),
        ("corrections", {"timing": [0.0]}),
        ("corrections", {"slot": 0.5}),
    ],
)
def test_a_wrong_field_is_refused_by_its_name(kind, change):
    with pytest.raises(ValueError, match=f"^{next(iter(change))} "):
        CODEC.unpack(kind, msgpack.packb(as_fields(kind, FULL[kind] | change)))
