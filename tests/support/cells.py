# SPDX-License-Identifier: GPL-3.0-or-later
"""Several networks on one virtual air, whose parts a test starts and stops one by one."""

import itertools
from contextlib import closing

import numpy as np

from gnuradio import gr, tddcal
from gnuradio.tddcal.blocks.central_node import central_node, connect_fronthaul
from gnuradio.tddcal.blocks.hier_block import release
from gnuradio.tddcal.running.radio.central import CentralStation
from gnuradio.tddcal.running.radio.devices import ready_radios
from gnuradio.tddcal.running.radio.stations import ApStation, WidebandUe

STEP_S = 0.05


def two_labs(own, folder, below_db=10):
    """A room with the radios of a scenario twice over. Every link within a lab has 20 dB, and
    every link between the labs exactly so much less."""
    labs = {f"ap{ap}": ap // own.aps for ap in range(2 * own.aps)}
    labs |= {f"ue{ue}": ue // own.ues for ue in range(2 * own.ues)}
    gain_db = 20 + own.noise_dbm - 10 * np.log10(own.ap_power_mw)
    random, rows = np.random.default_rng(own.seed), ["tx,rx,gain_db,delay_ns,phase_deg,doppler_hz"]
    for tx, rx in itertools.combinations(labs, 2):
        delay_ns, phase_deg = random.uniform(10, 100), random.uniform(-180, 180)
        link_db = gain_db - below_db * (labs[tx] != labs[rx])
        rows += [f"{tx},{rx},{link_db},{delay_ns},{phase_deg},0"] * tx.startswith("ap")
    (table := folder / "two_labs.csv").write_text("\n".join(rows))
    world = tddcal.load_world(own.world.name, paths=table)
    return own.replace(aps=2 * own.aps, ues=2 * own.ues, world=world)


class Room:
    """Its air stands still except in `run`."""

    def __init__(self, stack, scenario):
        self.stack, self._aps = stack, scenario.aps
        self.air = stack.enter_context(closing(tddcal.VirtualAir(scenario, held=True)))

    def ap_radios(self, plan, radios):
        return ready_radios(plan, [(self.air.device(each), 1) for each in radios], 0, self.air)

    def ue_radio(self, plan, radio):
        return ready_radios(plan, [(self.air.device(self._aps + radio), 1)], 1, self.air)[0]

    def run(self, seconds):
        self.air.run_until(self.air.seconds() + seconds)

    def run_until(self, condition, within):
        """Returns the seconds of the air's time that it took."""
        for step in range(1, round(within / STEP_S) + 1):
            self.run(STEP_S)
            if condition():
                return step * STEP_S
        raise AssertionError(f"not within {within} s")


class _Part:
    """A flowgraph of its own, as on a host of its own."""

    def _start(self, room, blocks):
        self._blocks = blocks
        room.stack.callback(self.stop)
        self.top.start()

    def stop(self):
        if self.top:
            self.top.stop()
            self.top.wait()
            self.top.disconnect_all()
            release(*self._blocks)
            self.top = None


class Cell(_Part):
    """A central node and some of its APs; `radios` gives each AP's."""

    def __init__(self, room, scenario, radios, fill_bytes=0):
        plan, self.top = tddcal.Plan(scenario), gr.top_block()
        self.aps = [
            ApStation(self.top, plan, ap, radio)
            for ap, radio in enumerate(room.ap_radios(plan, radios))
        ]
        block = central_node(plan)
        self.central = CentralStation(self.top, plan, block)
        connect_fronthaul(self.top, block, [each.block for each in self.aps])
        self.links = [
            tddcal.packet_link(plan, ue, False, False, fill_bytes=fill_bytes)
            for ue in range(plan.ues if scenario.period else 0)
        ]
        for ue, link in enumerate(self.links):
            self.top.connect((block, plan.aps + ue), link, (block, ue))
        self._start(room, [block, *self.links, *(each.block for each in self.aps)])

    def is_locked(self):
        locks = self.central.status().locks
        return bool(locks) and all(locks.locked)

    def heard(self):
        return [each.aligner.cell() for each in self.aps]


class Ue(_Part):
    def __init__(self, room, scenario, ue, radio, fill_bytes=0, keys=None):
        plan, self.top = tddcal.Plan(scenario), gr.top_block()
        self.station = WidebandUe(self.top, plan, ue, room.ue_radio(plan, radio))
        self.link = tddcal.packet_link(plan, ue, True, False, fill_bytes=fill_bytes, keys=keys)
        self.top.connect((self.station.block, 1), self.link, self.station.block)
        self._start(room, [self.link, self.station.block])

    def is_up(self):
        return self.link.status().up
