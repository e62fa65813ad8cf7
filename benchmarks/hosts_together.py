# SPDX-License-Identifier: GPL-3.0-or-later
"""The cores of a tracker, an AP and a UE that carry encrypted packets on one virtual air, as JSON.

`checkouts` runs this file in each checkout's environment, so it uses only what 27a92f4 has too.
"""

import json
import sys
from contextlib import ExitStack, closing

from gnuradio.tddcal import VirtualAir, load_scenario
from gnuradio.tddcal.cli.benchmarks.host_process import Host
from gnuradio.tddcal.running.load import ProcessorTimes

_SETTLING_SECONDS, _MEASURED_SECONDS = 0.5, 1.5


def cores_of_hosts(aps: int, ues: int, mhz: int) -> dict[str, float]:
    s = load_scenario("nr", aps=aps, ues=ues, bandwidth_mhz=mhz, traffic="packets")
    with ExitStack() as stack:
        air = stack.enter_context(closing(VirtualAir(s, held=True)))
        tracker = Host(stack, "tracker", s, "--air", air.port(), "--bind", "tcp://127.0.0.1:0")
        peers = ("--air", air.port(), "--connect", tracker.status()["address"])
        names = [*range(aps), *(f"ue{ue}" for ue in range(ues))]
        radios = [Host(stack, "ap", s, *peers, "--index", name) for name in names]
        for host in radios:
            host.status()
        hosts = {"tracker": tracker, "AP": radios[1], "UE": radios[-1]}

        def times_after(seconds: float) -> list[ProcessorTimes]:
            air.run_until(air.seconds() + seconds)
            return [ProcessorTimes.of(host.process.pid) for host in hosts.values()]

        first, last = times_after(_SETTLING_SECONDS), times_after(_MEASURED_SECONDS)
        if not all(ue["delivered_packets"] for ue in tracker.status()["ues"]):
            sys.exit("a link has carried no packet")
    return {
        name: sum(after.cores_since(before, _MEASURED_SECONDS).values())
        for name, before, after in zip(hosts, first, last, strict=True)
    }


if __name__ == "__main__":
    print(json.dumps(cores_of_hosts(*map(int, sys.argv[1:]))))
