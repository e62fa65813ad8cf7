# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph that grcc made, and prints what reaches its displays, as JSON.

Usage: example_driver.py FILE [PARAMETER=VALUE ...]
"""

import ast
import json
import os
import runpy
import sys
from pathlib import Path

import numpy as np
from helpers import wait_until
from PyQt5 import Qt

from gnuradio import blocks

# For each example: the outputs to tap, as (block, port, floats in an item), and how many items.
TAPS = {
    "two_aps": ({"error": ("monitor", 0, 2), "symbols": ("ue_rx", 0, 0)}, 600),
    "many_aps": ({"error": ("network", 1, 8), "symbols": ("all_ues", 0, 0)}, 400),
    "qpsk_chain": ({"log_ber": ("ber", 0, 1), "symbols": ("ue_rx", 0, 0)}, 300),
    "two_usrps": (
        {"predicted": ("state", 0, 2), "offset": ("state", 1, 2), "locked": ("state", 2, 2)},
        600,
    ),
    "replay": (
        {"predicted": ("state", 0, 2), "offset": ("state", 1, 2), "locked": ("state", 2, 2)},
        600,
    ),
}


def main(path, *settings):
    application = Qt.QApplication([])
    parameters = {
        name: ast.literal_eval(value) for name, value in (each.split("=") for each in settings)
    }
    top = runpy.run_path(path)[Path(path).stem](**parameters)
    taps, count = TAPS[Path(path).stem]
    sinks = {}
    for name, (block, port, width) in taps.items():
        sinks[name] = blocks.vector_sink_f(width) if width else blocks.vector_sink_c()
        top.connect((getattr(top, block), port), sinks[name])

    def latest():
        first = next(iter(sinks.values()))
        goal = first.nitems_read(0) + count
        wait_until(lambda: application.processEvents() or first.nitems_read(0) >= goal)
        seen = {}
        for name, (_, _, width) in taps.items():
            data = np.array(sinks[name].data())
            # QPSK to the fourth power is -1, so a clean constellation at full gain gives 1.
            seen[name] = (
                data.reshape(-1, width)[-count // 2 :].tolist()
                if width
                else -np.mean(data[-4000:] ** 4).real
            )
        return seen

    top.start()
    top.show()
    results = [latest()]
    if screenshot := os.environ.get("TDDCAL_SCREENSHOT"):
        top.resize(1000, 520)
        latest()
        top.grab().save(screenshot)
    if hasattr(top, "set_s100"):
        top.set_s100(-75)
        top.set_calibrate(False)
        results.append(latest())
    top.stop()
    top.wait()
    print("\n" + json.dumps(results), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
