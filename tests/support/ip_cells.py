# SPDX-License-Identifier: GPL-3.0-or-later
"""A cell between the interfaces of namespaces.py. Times are in seconds of the radios."""

import select
import threading
import time
from contextlib import closing

import numpy as np
from host_processes import Lab
from namespaces import NAMES, move_interfaces

from gnuradio import gr, tddcal
from gnuradio.tddcal.blocks.hier_block import release
from gnuradio.tddcal.running.hosts.ip_blocks import ip_router, ip_terminal, link_port
from gnuradio.tddcal.running.hosts.ip_routes import Member
from gnuradio.tddcal.running.hosts.tun import Tun

SCENARIO = tddcal.load_scenario("nr", aps=3, bandwidth_mhz=5)
SLOT_S = 2.5e-3


class HostsWithIp:
    """A process for each radio and the tracker."""

    def __init__(self, stack, folder):
        self.stack, self.lab = stack, Lab(stack, folder, SCENARIO)
        self.tracker = self.lab.tracker("--tun", NAMES[0])
        for ap in range(SCENARIO.aps):
            self.lab.radio(ap)
        self.ues = [self.lab.ue(ue, "--tun", name) for ue, name in enumerate(NAMES[1:])]
        self.run, self.seconds = self.lab.run, self.lab.air.seconds
        self.wait_for_links()
        move_interfaces()

    def wait_for_links(self):
        self.lab.run_until(
            lambda: all(ue["link_up"] for ue in self.tracker.status["ues"]), within=3
        )

    def waiting(self):
        """The packets at each end of each link."""
        self.lab.look()
        ends = (*self.tracker.status["ues"], *(ue.status for ue in self.ues))
        return [end["waiting_packets"] for end in ends]


class Gate(gr.sync_block):
    """Passes its stream while `is_open()`. Set `changed` when that may have begun."""

    def __init__(self, is_open):
        super().__init__("gate", [np.complex64], [np.complex64])
        self.is_open, self.changed = is_open, threading.Event()

    def work(self, inputs, outputs):
        self.changed.clear()
        if not self.is_open():
            self.changed.wait(0.01)
            return 0
        outputs[0][:] = inputs[0]
        return len(outputs[0])


class SimulationWithIp:
    """Far quicker, and with the round trip of radios. It runs only as far as it is told, since a
    test that fell behind would make up for that with bursts, which the kernel drops."""

    def __init__(self, stack):
        self.stack = stack
        plan = tddcal.Plan(SCENARIO.replace(latency_slots=SCENARIO.latency_slots + 1))
        top, network = gr.top_block(), tddcal.wideband_network(plan, uplink=True)
        self._until, self._gate = 0, Gate(lambda: self.seconds() < self._until)
        self._tuns = tuns = [stack.enter_context(closing(Tun(name))) for name in NAMES]
        move_interfaces()
        router, self._ends = ip_router(plan, tuns[0]), []
        router.update(0, [Member(True)] * plan.ues)
        for ue, tun in enumerate(tuns[1:]):
            near, far = (tddcal.packet_link(plan, ue, at_ue) for at_ue in (False, True))
            gates = [self._gate] * (ue == 0)
            top.connect(near, (network, ue), far, (network, plan.ues + ue), *gates, near)
            for end, block, port in ((near, router, ue), (far, ip_terminal(plan, tun), 0)):
                top.msg_connect(end, "pdus", block, link_port(port))
                top.msg_connect(block, link_port(port), end, "pdus")
                self._ends.append(end)
        stack.callback(release, network, *self._ends)
        stack.callback(top.wait)
        stack.callback(top.stop)
        top.start()
        while not all(end.status().attachment == "attached" for end in self._ends):
            self.run(SLOT_S)

    def seconds(self):
        return self._ends[0].status().slots * SLOT_S

    def run(self, seconds):
        self._until = self.seconds() + seconds - SLOT_S / 2
        self._gate.changed.set()
        while self.seconds() < self._until or select.select(self._tuns, [], [], 0)[0]:
            time.sleep(SLOT_S / 5)

    def waiting(self):
        return [end.status().waiting for end in self._ends]
