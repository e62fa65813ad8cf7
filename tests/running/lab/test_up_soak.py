# SPDX-License-Identifier: GPL-3.0-or-later
"""Hosts are killed, ended and stopped at random. TDDCAL_SOAK_FAULTS says how often."""

import os
import random
import signal
import time
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from computers import lab_on_air, processes_of
from running_lab import Datagrams, Up

from gnuradio import tddcal

FAULTS = int(os.environ.get("TDDCAL_SOAK_FAULTS", 200))
RADIOS = ["AP 0", "AP 1", "AP 2", "UE 0"]
KINDS = {"kill": 8, "end": 5, "pause": 6, "hang": 1, "away": 2}  # and their weights
SIGNALS = {"kill": signal.SIGKILL, "end": signal.SIGTERM, "away": signal.SIGKILL}
PAUSE_SECONDS = 1.5  # of the wall's
AWAY_SECONDS, OVERFLOW_SECONDS = 1.2, 0.1  # of the air's


def wall_time(record):
    return datetime.fromisoformat(record["time"].replace("Z", "+00:00")).timestamp()


def relies_on(status, host):
    """Whether it shows anything that cannot be true without that host."""
    locked = [f"AP {ap['ap']}" for ap in status["aps"] if ap["locked"]]
    served = [f"UE {ue['ue']}" for ue in status["ues"] if ue["connected"]]
    is_named = any(each["problem"] for each in status["hosts"] if each["name"] == host)
    return not is_named or (bool(locked + served) if host == "tracker" else host in locked + served)


def held(process):
    """MiB and open files."""
    pages = int(Path(f"/proc/{process}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20, len(os.listdir(f"/proc/{process}/fd"))


def strike(up, air, kind, victims):
    """Returns, once all are back, for how long the status relied on one that was away."""
    restarts = {host: len(up.restarts(host)) for host in victims}
    before = {host: up.process_of(host) for host in victims}
    for host in victims:
        up.signal(host, SIGNALS.get(kind, signal.SIGSTOP))
    struck = time.time()
    if kind == "away":  # its successor is held up before it has opened its radio
        for host in victims:
            up.wait_until(lambda host=host: up.process_of(host) not in (None, before[host]))
            up.signal(host, signal.SIGSTOP)
        end = air.seconds() + AWAY_SECONDS
        up.wait_until(lambda: air.seconds() > end)
        for host in victims:
            up.signal(host, signal.SIGCONT)
    if kind == "pause":
        up.wait_until(lambda: wall_time(up.statuses[-1]) > struck + PAUSE_SECONDS)
        returns = dict.fromkeys(victims, time.time())
        for host in victims:
            if host in RADIOS:  # a real radio would not have waited
                air.overflow(RADIOS.index(host), OVERFLOW_SECONDS)
            up.signal(host, signal.SIGCONT)
    else:
        up.wait_until(lambda: all(len(up.restarts(host)) > restarts[host] for host in victims))
        newest = {each["subject"]: each for each in up.events if each["kind"] == "restarted"}
        returns = {host: wall_time(newest[host]) for host in victims}
    untrue = [
        wall_time(status) - struck
        for status in list(up.statuses)[-1500:]
        for host in victims
        if struck < wall_time(status) < returns[host] and relies_on(status, host)
    ]
    return max(untrue, default=0)


@pytest.mark.soak
@pytest.mark.virtual
@pytest.mark.timeout(300 + 60 * FAULTS)
def test_the_cell_is_back_after_each_fault(tmp_path):
    chance, rounds = random.Random(1), []
    with ExitStack() as stack:
        scenario = tddcal.load_scenario("nr", aps=3, ues=1, bandwidth_mhz=5)
        air, datagrams = lab_on_air(stack, tmp_path, scenario), Datagrams(stack)
        up = Up(stack, tmp_path, "lab.yaml", *datagrams.options)
        up.wait_until(lambda: datagrams.have_crossed(air) and up.is_whole())
        for number in range(FAULTS):
            (kind,) = chance.choices(list(KINDS), list(KINDS.values()))
            # In the last third two are spared, so that their memory can grow.
            hosts = RADIOS[1:] if 3 * number >= 2 * FAULTS else ["tracker", *RADIOS]
            victims = chance.sample(hosts, chance.choice([1, 1, 1, 1, 2, 3]))
            untrue_s = strike(up, air, kind, victims)
            returned = air.seconds()
            if kind == "pause":  # until the overflow has had its effect
                up.wait_until(lambda start=returned: air.seconds() > start + OVERFLOW_SECONDS)
            returned_at = time.time()
            datagrams.forget()
            up.wait_until(
                lambda at=returned_at, start=returned: air.seconds() > start + 5
                or (
                    datagrams.have_crossed(air)
                    and wall_time(up.statuses[-1]) > at
                    and up.is_whole()
                )
            )
            back_s = air.seconds() - returned
            print(f"{number}: {kind} {victims}: untrue {untrue_s:.2f} s, back in {back_s:.2f} s")
            assert back_s < 5, up.text[-4000:]
            spared = map(up.process_of, ("tracker", "AP 0"))
            rounds.append((untrue_s, back_s, [held(each) for each in (up.process.pid, *spared)]))
        up.process.terminate()
        assert up.process.wait(120) == 0
        assert processes_of(tmp_path) == {}

    untrue_s, back_s, holdings = map(np.array, zip(*rounds, strict=True))
    grown = holdings[-1] - holdings[3 * FAULTS // 4]
    grown[0] = holdings[-1, 0] - holdings[FAULTS // 4, 0]
    print(
        f"{FAULTS} faults: back in {np.median(back_s):.2f} s at the median and {back_s.max():.2f} s"
        f" at most; untrue for {untrue_s.max():.2f} s at most. MiB and files that up, the tracker"
        f" and AP 0 have gained: {grown.round(1).tolist()}, of {holdings[-1].round().tolist()}"
    )
    assert back_s.max() < 2
    assert untrue_s.max() < 1
    assert (grown < [8, 3]).all()
