# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph that grcc made, and prints what reaches its displays, as JSON.

Usage: example_driver.py FILE [PARAMETER=VALUE ...]
"""

import ast
import itertools
import json
import os
import runpy
import select
import socket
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
    "coherent_streams": ({"ap1": ("degrees1", 0, 1), "ap2": ("degrees2", 0, 1)}, 500),
    "nr_usrps": ({"down": ("ue", 1, 0), "up": ("central", 2, 0)}, 200_000),
    "replay": (
        {"predicted": ("state", 0, 2), "offset": ("state", 1, 2), "locked": ("state", 2, 2)},
        600,
    ),
}
SWITCHED = ("two_aps", "many_aps", "coherent_streams")  # looked at again without calibration


def send_packets(application, top):
    """How many of 50 datagrams reach each UE, with calibration and then without."""
    inlet = socket.socket(type=socket.SOCK_DGRAM)
    outlets = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(2)]
    for ue, outlet in enumerate(outlets):
        outlet.bind(("127.0.0.1", top.port + 2 + ue))
        outlet.setblocking(False)

    def run(slots):
        goal, heard = top.cell.monitor.slots() + slots, [[], []]
        while top.cell.monitor.slots() < goal:
            application.processEvents()
            for outlet in select.select(outlets, [], [], 0.05)[0]:
                heard[outlets.index(outlet)].append(outlet.recv(2000))
        return [[each.decode() for each in own] for own in heard]

    top.start()
    top.show()
    results = []
    for calibrate, settling in ((True, 50), (False, 5)):
        top.set_calibrate(calibrate)
        run(settling)
        for ue, index in itertools.product(range(2), range(50)):
            inlet.sendto(f"{index} for {ue}".encode(), ("127.0.0.1", top.port + ue))
        results.append(run(20))
        if calibrate and (screenshot := os.environ.get("TDDCAL_SCREENSHOT")):
            top.resize(1000, 520)
            run(20)
            top.grab().save(screenshot)
    top.stop()
    top.wait()
    print("\n" + json.dumps(results), flush=True)


def main(path, *settings):
    application = Qt.QApplication([])
    parameters = {
        name: ast.literal_eval(value) for name, value in (each.split("=") for each in settings)
    }
    module = runpy.run_path(path)
    top = module[Path(path).stem](**parameters)
    if "snippets_main_after_init" in module:
        module["snippets_main_after_init"](top)
    if Path(path).stem == "nr_packets":
        send_packets(application, top)
        return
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
    if Path(path).stem in SWITCHED:
        top.set_calibrate(False)
        results.append(latest())
    top.stop()
    top.wait()
    print("\n" + json.dumps(results), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
