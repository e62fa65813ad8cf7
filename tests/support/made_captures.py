# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF captures as other tools write them."""

import json

import numpy as np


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
