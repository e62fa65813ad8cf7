# SPDX-License-Identifier: GPL-3.0-or-later
"""What the hosts of a simulated wideband network would hear, from their radios and each other."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

import pmt
from gnuradio import blocks, gr

from ... import _native
from ...blocks.hier_block import release
from ...blocks.messages import from_pmt
from ...blocks.streams import vector_size
from ...design.layout import Kind
from ...plan import Plan
from ...running.hosts.agreement import Agreement
from ...running.watching import run_watched
from ...running.wideband.network import wideband_network
from ...running.wideband.traffic import scenario_traffic
from ...scenario import Scenario
from ...scenario.wideband import period_of
from .grids import noise, symbols_of

RECORDED_AP = 1  # AP 0 founds the time, and so has less to do
_MCS = "256qam-3/4"  # in place of `auto`, since a recording acknowledges nothing
# When an AP sends each frame, in periods from the start of the one that it is about.
_READY = {"estimates": 0.1, "uplink": 0.3}
_GRID_AHEAD = 0.7  # periods, by which the central node's grid comes before its own period


class Timed(NamedTuple):
    """A message between hosts."""

    slots: float  # when it is sent
    ap: int  # which sends it, or gets it
    parts: list[bytes]


class Recording(NamedTuple):
    scenario: Scenario  # for the hosts
    at_ap: np.ndarray  # samples
    at_ue: np.ndarray
    reports: list[Timed]
    corrections: list[Timed]  # as a UE gets them

    def downlink(self) -> Iterator[Timed]:
        """The recorded AP's. Its work does not depend on the values."""
        plan = Plan(self.scenario)
        codec = _native.host_codec(plan, Agreement(plan).digest)
        symbols = symbols_of(plan, Kind.DOWNLINK) + symbols_of(plan, Kind.DEMOD_PILOT)
        grid = noise(len(symbols) * period_of(self.scenario).subcarriers) / 3
        riders = {int(each.slots) - 1: each.parts for each in self.corrections}
        for slot in range(self.scenario.slots):
            frame = codec.pack_downlink(slot, RECORDED_AP, grid)
            rider = riders.get(slot - self.scenario.latency_slots, [])
            yield Timed(slot - _GRID_AHEAD, RECORDED_AP, [*rider, *frame])


def _simulate(plan: Plan, folder: Path) -> dict[tuple[str, int], list[pmt.pmt_base]]:
    """Writes the samples, and returns the messages by port and AP."""
    top, network = gr.top_block(), wideband_network(plan, plan.scenario.slots, uplink=True)
    downlink, uplink = scenario_traffic(plan, 0, lockstep=True)
    for ue in range(plan.ues):
        down, up = (network, ue), (network, plan.ues + ue)
        downlink.connect(top, ue, down, (network, "sent"), down)
        uplink.connect(top, ue, up, (network, "uplink_sent"), up)
    ports = ("measurements", *_READY)
    senders = {(port, ap): block for port in ports for ap, block in enumerate(network.aps)}
    boxes = {key: _native.mailbox(plan) for key in (*senders, ("corrections", RECORDED_AP))}
    for key, box in boxes.items():
        network.msg_connect(senders.get(key, network.central), key[0], box, "in")
    sinks = [blocks.file_sink(vector_size(1), str(folder / name)) for name in ("ap", "ue")]
    network.connect((network.air, RECORDED_AP), sinks[0])
    network.connect((network.air, plan.aps), sinks[1])
    run_watched(top, lambda: True, network._waiting_blocks, batch=True)
    release(network, *downlink.senders, *uplink.senders)
    for sink in sinks:
        sink.close()
    return {key: box.take() for key, box in boxes.items()}


def record(scenario: Scenario) -> Recording:
    with TemporaryDirectory() as folder:
        messages = _simulate(Plan(scenario), Path(folder))
        at_ap, at_ue = (np.fromfile(Path(folder, name), np.complex64) for name in ("ap", "ue"))
    for samples in (at_ap, at_ue):  # a radio never gives zeros, which cost less
        samples[samples == 0] = np.resize(noise(scenario.slot_samples), np.sum(samples == 0))
    scenario = scenario.replace(modulation=_MCS, rx_gain_db=30)  # a recording obeys no gain
    plan = Plan(scenario)
    codec = _native.host_codec(plan, Agreement(plan).digest)
    packed = {
        (port, ap, from_pmt(each, ("slot",))["slot"]): codec.pack(port, each)
        for (port, ap), sent in messages.items()
        for each in sent
    }
    reports: list[Timed] = []
    corrections: list[Timed] = []
    for (port, ap, slot), parts in packed.items():
        if port in _READY:
            rider = packed.get(("measurements", ap, slot - 1), []) if port == "estimates" else []
            reports.append(Timed(slot + _READY[port], ap, [*rider, *parts]))
        elif port == "corrections":
            corrections.append(Timed(slot + 1 + _READY["estimates"], ap, parts))
    return Recording(scenario, at_ap, at_ue, reports, corrections)
