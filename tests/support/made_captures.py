# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF captures as other tools write them."""

import json

import numpy as np
from helpers import noise, run_through, tag

import pmt
from gnuradio import tddcal

FIRST_SLOT = 1200
SKIPPED = 137  # samples of that slot


def heard_periodic(plan, slots=100, snr_db=20):
    """(APs, samples): each hears all, itself loudest, through oscillators some kHz apart."""
    silence = np.zeros((slots * plan.slot_samples, 1))
    first = [tag(0, "tdd_slot", pmt.from_uint64(FIRST_SLOT))]
    turning = np.exp(2j * np.pi * 1234.5e-6 * np.outer(range(plan.aps), range(len(silence))))
    sent = turning * [
        run_through(tddcal.pilot_inserter(plan, ap), silence, tags=first)[0][:, 0]
        for ap in range(plan.aps)
    ]
    signal = (sent.sum(axis=0) + 2 * sent) * turning.conj()
    return 0.1 * (signal + 10 ** (-snr_db / 20) * noise(*signal.shape))[:, SKIPPED:]


def encoded(samples, datatype="cf32_le"):
    kind, bits = datatype[1], int(datatype[2:].split("_")[0])
    parts = np.ascontiguousarray(samples, np.complex64).view(np.float32).astype(float)
    if kind != "f":
        parts = np.round((parts + (kind == "u")) * 2.0 ** (bits - 1))
    return parts.astype(f"{'>' if datatype.endswith('be') else '<'}{kind}{bits // 8}").tobytes()


def write(folder, name, data, captures=({},), datatype="cf32_le", **fields):
    """A SigMF recording. Keys go without their `core:`."""

    def core(values):
        return {f"core:{key}": value for key, value in values.items()}

    meta = {
        "global": core({"datatype": datatype, "version": "1.2.0", "sample_rate": 1e6, **fields}),
        "captures": [core({"sample_start": 0, **capture}) for capture in captures],
        "annotations": [],
    }
    (folder / f"{name}.sigmf-meta").write_text(json.dumps(meta))
    (folder / fields.get("dataset", f"{name}.sigmf-data")).write_bytes(
        data if isinstance(data, bytes) else encoded(data, datatype)
    )


def stamp(sample, digits=9):
    moment = np.datetime64("2026-03-01T23:59:59.99", "ns") + np.timedelta64(sample, "us")
    return str(moment)[: 20 + digits].rstrip(".") + "Z"
