# SPDX-License-Identifier: GPL-3.0-or-later
"""Each slot's messages between hosts, against Python's own JSON."""

import json

import numpy as np
import pytest
from helpers import noise
from made_messages import correction, report

from gnuradio.tddcal import _native
from gnuradio.tddcal.blocks.messages import from_pmt, to_pmt

CODEC = _native.slot_codec("net", 2)
TONES = noise(6).astype(np.complex64).tolist()
FULL = {
    "measurements": report(2**59, 1, -1 / 3)
    | {"response": TONES, "noise": [1e-17], "sounding": TONES[:1]}
    | {"astray_tx": [0], "astray_delay": [-30.5]},
    "corrections": correction(5, np.pi)
    | {"timing": [0.0, 0.1], "timed": [1, 0], "front_end_delay": [7.25, 1e22]},
}


def as_json(kind, body):
    fields = {"version": 1, "network": "net", "type": kind, **body}
    text = json.dumps(fields, default=lambda value: [value.real, value.imag])
    return text.replace("Infinity", "null").encode()


@pytest.mark.parametrize(
    ("kind", "body"),
    [*FULL.items(), ("measurements", report(0, 0)), ("corrections", correction(0, 0.0))],
)
def test_every_value_crosses_exactly_both_ways(kind, body):
    assert from_pmt(CODEC.decode(kind, as_json(kind, body)), tuple(body)) == body
    written, wanted = json.loads(CODEC.encode(kind, to_pmt(body))), json.loads(as_json(kind, body))
    for name in {"response", "sounding"} & set(body):
        assert np.array_equal(np.float32(written.pop(name)), wanted.pop(name))
    assert written == wanted


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("measurements", {"tx": [2]}),
        ("measurements", {"phase": [np.inf]}),
        ("measurements", {"noise": []}),
        ("measurements", {"response": [[1.0]]}),
        ("measurements", {"astray_delay": 3}),
        ("corrections", {"locked": [1, 2]}),
        ("corrections", {"timing": [0.0]}),
        ("corrections", {"slot": 0.5}),
    ],
)
def test_a_wrong_field_is_refused(kind, change):
    with pytest.raises(ValueError, match="expected"):
        CODEC.decode(kind, as_json(kind, FULL[kind] | change))


def test_a_value_that_is_not_finite_is_not_sent():
    with pytest.raises(ValueError, match="not finite"):
        CODEC.encode("corrections", to_pmt(correction(1, np.nan)))


def test_any_layout_and_any_unknown_field_is_read_past():
    body = FULL["corrections"]
    odd = {"note": ['a "],\\', {"slot": [[], {}]}], **json.loads(as_json("corrections", body))}
    text = json.dumps(odd, indent="\t", separators=(" , ", " : ")).encode()
    assert from_pmt(CODEC.decode("corrections", text + b"\n"), tuple(body)) == body
