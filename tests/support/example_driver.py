# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph that grcc made, and prints what reaches its displays, as JSON.

Usage: example_driver.py FILE [PARAMETER=VALUE ...]

One that it has no script for runs until its standard input ends, and prints its tables as they
change. With TDDCAL_SCREENSHOTS, a picture of the window goes into that folder.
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
from companion import table_of
from helpers import wait_until
from PyQt5 import Qt

from gnuradio import blocks

# For each example: the outputs to tap, as (block, port, floats in an item), and how many items.
TAPS = {
    "two_aps": ({"error": ("monitor", 0, 2), "symbols": ("ue_rx", 0, 0)}, 600),
    "many_aps": ({"error": ("network", 1, 8), "symbols": ("all_ues", 0, 0)}, 400),
    "qpsk_chain": ({"log_ber": ("ber", 0, 1), "symbols": ("ue_rx", 0, 0)}, 300),
    "coherent_streams": ({"ap1": ("degrees1", 0, 1), "ap2": ("degrees2", 0, 1)}, 500),
    "nr_usrps": ({"down": ("ue", 1, 0), "up": ("central", 2, 0)}, 200_000),
    "nr_parts": ({"down": ("ue_rx", 0, 0), "up": ("combiner", 0, 0)}, 400_000),
    "ldpc": ({"wrong": ("count", 0, 1), "received": ("add", 0, 1)}, 40_000),
    "replay": (
        {"predicted": ("state", 0, 2), "offset": ("state", 1, 2), "locked": ("state", 2, 2)},
        600,
    ),
}
SWITCHED = ("two_aps", "many_aps", "coherent_streams")  # looked at again without calibration


def wait_for(condition):
    return wait_until(lambda: Qt.QApplication.processEvents() or condition())


def photograph(top):
    if folder := os.environ.get("TDDCAL_SCREENSHOTS"):
        top.resize(1000, 680)
        for _ in range(2):  # to lay it out, and to fill it
            loop = Qt.QEventLoop()
            Qt.QTimer.singleShot(400, loop.quit)
            loop.exec()
        top.grab().save(f"{folder}/{type(top).__name__}.png")


def tables(top):
    return {name: table_of(getattr(top, name)) for name in ("aps", "links") if hasattr(top, name)}


def tap_streams(top):
    taps, count = TAPS[type(top).__name__]
    sinks = {}
    for name, (block, port, width) in taps.items():
        sinks[name] = blocks.vector_sink_f(width) if width else blocks.vector_sink_c()
        top.connect((getattr(top, block), port), sinks[name])

    def latest():
        first = next(iter(sinks.values()))
        goal = first.nitems_read(0) + count
        wait_for(lambda: first.nitems_read(0) >= goal)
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
    results = [latest()]
    photograph(top)
    if hasattr(top, "set_s100"):
        top.set_s100(-75)
    if type(top).__name__ in SWITCHED:
        top.set_calibrate(False)
        results.append(latest())
    return results


def send_packets(top):
    """How many of 50 datagrams reach each UE, with calibration and then without."""
    inlet = socket.socket(type=socket.SOCK_DGRAM)
    outlets = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(2)]
    for ue, outlet in enumerate(outlets):
        outlet.bind(("127.0.0.1", top.port + 2 + ue))
        outlet.setblocking(False)

    def run(slots):
        goal, heard = top.cell.monitor.slots() + slots, [[], []]
        while top.cell.monitor.slots() < goal:
            Qt.QApplication.processEvents()
            for outlet in select.select(outlets, [], [], 0.05)[0]:
                heard[outlets.index(outlet)].append(outlet.recv(2000))
        return [[each.decode() for each in own] for own in heard]

    top.start()
    results = []
    for calibrate, settling in ((True, 50), (False, 5)):
        top.set_calibrate(calibrate)
        run(settling)
        for ue, index in itertools.product(range(2), range(50)):
            inlet.sendto(f"{index} for {ue}".encode(), ("127.0.0.1", top.port + ue))
        results.append(run(20))
        if calibrate:
            photograph(top)
    return results


def await_lock(top):
    """The tables, once every AP has been locked for a while and every link is up."""

    def good_tables():
        found = tables(top)
        states = [row[0] for table in found.values() for row in table.values()]
        return all(found.values()) and set(states) <= {"locked", "up"} and found

    top.start()
    wait_for(good_tables)
    goal = top.ap0.aligner.slots() + 300
    found = wait_for(lambda: top.ap0.aligner.slots() > goal and good_tables())
    photograph(top)
    return [found]


def follow_walk(top):
    """The place on the map and its time, and how many channels are drawn."""
    top.start()
    slot_s = top.plan.slot_samples / top.plan.sample_rate
    wait_for(lambda: top.cell.monitor.slots() * slot_s > 0.6)
    (mark,) = top.places._marks
    top.places._redraw()
    top.channels._redraw()
    wait_for(lambda: mark.getData()[0] is not None)
    place = [each[0] for each in mark.getData()]
    drawn = sum(phase.getData()[0] is not None for _, phase in top.channels._curves)
    seconds = top.cell.monitor.slots() * slot_s
    photograph(top)
    return [place, seconds, drawn]


def serve(top):
    top.start()
    shown = None
    while True:
        Qt.QApplication.processEvents()
        if shown != (shown := tables(top)):
            print("\n" + json.dumps(shown), flush=True)
        if select.select([sys.stdin], [], [], 0.1)[0]:
            if not sys.stdin.readline():
                return shown
            photograph(top)


SCRIPTS = {
    **dict.fromkeys(TAPS, tap_streams),
    "nr_packets": send_packets,
    "nr_channels": follow_walk,
    "two_usrps": await_lock,
    "radio_parts": await_lock,
}


def main(path, *settings):
    application = Qt.QApplication([])
    parameters = {
        name: ast.literal_eval(value) for name, value in (each.split("=") for each in settings)
    }
    module = runpy.run_path(path)
    top = module[Path(path).stem](**parameters)
    if "snippets_main_after_init" in module:  # as in older flowgraphs
        module["snippets_main_after_init"](top)
    top.show()
    results = SCRIPTS.get(Path(path).stem, serve)(top)
    top.stop()
    top.wait()
    application.quit()
    print("\n" + json.dumps(results), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
