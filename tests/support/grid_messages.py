# SPDX-License-Identifier: GPL-3.0-or-later
"""The wideband blocks' messages, made by hand."""

import numpy as np

import pmt
from gnuradio.tddcal.blocks.messages import to_pmt


def message(**entries):
    made = pmt.make_dict()
    for key, value in entries.items():
        value = pmt.from_uint64(value) if key == "slot" else pmt.to_pmt(value)
        made = pmt.dict_add(made, pmt.intern(key), value)
    return made


def elements(values):
    return np.ravel(values).astype(np.complex64)


def report(slot, ap, channel, grid=(), variance=1e-3, noise=1.0, frequency=0.0):
    return message(
        slot=slot,
        ap=ap,
        channel=elements(channel),
        grid=elements(grid),
        noise=noise,
        frequency=frequency,
        variance=variance,
        tx=np.empty(0, np.int32),
        chain_noise=np.empty(0),
        chains=elements([]),
    )


def corrections(plan, slot, phase=0.0, frequency=0.0, locked=True):
    zeros = ("variance", "phase_noise", "frequency_variance", "wander")
    columns = {"phase": phase, "frequency": frequency, **dict.fromkeys(zeros, 0.0)}
    body = {name: np.broadcast_to(value, plan.aps).tolist() for name, value in columns.items()}
    return to_pmt({**body, "slot": slot, "locked": np.broadcast_to(locked, plan.aps).tolist()})
