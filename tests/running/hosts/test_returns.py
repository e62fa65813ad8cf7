# SPDX-License-Identifier: GPL-3.0-or-later
"""Each part of a lab dies and comes back, and no other is started again."""

from contextlib import ExitStack

import pytest
from host_processes import Lab

from gnuradio import tddcal

pytestmark = pytest.mark.virtual


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


class Cell:
    """A lab at 5 MHz whose links are full."""

    def __init__(self, stack, folder, started=(0, 1), **fields):
        fields = {"aps": 2, "ues": 1, "bandwidth_mhz": 5, "traffic": "packets"} | fields
        scenario = tddcal.load_scenario("nr", **fields)
        self.lab = Lab(stack, folder, scenario)
        self.tracker = self.lab.tracker()
        self.aps = {ap: self.lab.radio(ap) for ap in started}
        self.ues = [self.lab.ue(ue) for ue in range(scenario.ues)]

    def _received(self):
        ends = [*self.tracker.status["ues"], *(ue.status for ue in self.ues)]
        return [end["received_packets"] for end in ends]

    def serves_with(self, aps, within=2):
        """Until these APs alone are locked, and new packets have come both ways for every UE."""
        self.lab.run(0.05)  # for what was under way
        self.lab.look()
        before = self._received()

        def is_served():
            locked = [ap for ap, flag in enumerate(self.tracker.status.get("locked") or []) if flag]
            flows = all(now > then + 3 for now, then in zip(self._received(), before, strict=True))
            return locked == aps and self.tracker.status["serving_aps"] == aps and flows

        self.lab.run_until(is_served, within)

    def kill_aps(self, *aps):
        for ap in aps:
            self.lab.kill(self.aps.pop(ap))

    def start_aps(self, *aps):
        self.aps |= {ap: self.lab.radio(ap) for ap in aps}


@pytest.mark.parametrize("with_tracker", [False, True])
def test_all_aps_start_again(stack, tmp_path, with_tracker):
    cell = Cell(stack, tmp_path, (0, 1, 2), aps=3)
    cell.serves_with([0, 1, 2])
    cell.lab.run(0.4)  # so that the old count is well ahead of the new one
    cell.kill_aps(0, 1, 2)
    if with_tracker:
        cell.lab.kill(cell.tracker)
    cell.lab.run_until(lambda: not cell.ues[0].status["link_up"], within=0.3)
    if with_tracker:
        cell.tracker = cell.lab.tracker()
    cell.start_aps(2, 1, 0)
    cell.serves_with([0, 1, 2])


def test_the_tracker_and_then_a_ue_start_again(stack, tmp_path):
    cell = Cell(stack, tmp_path)
    cell.serves_with([0, 1])
    cell.lab.kill(cell.tracker)
    cell.lab.run(0.2)
    cell.tracker = cell.lab.tracker()
    cell.serves_with([0, 1])
    cell.lab.kill(cell.ues[0])
    cell.ues[0] = cell.lab.ue(0)
    cell.serves_with([0, 1])
    assert not cell.tracker.status["ues"][0]["duplicate_ue"]


@pytest.mark.parametrize("survivor", [0, 1])
def test_the_last_ap_serves_both_ues_and_takes_the_other_back(stack, tmp_path, survivor):
    cell = Cell(stack, tmp_path, ues=2)
    cell.serves_with([0, 1])
    cell.kill_aps(1 - survivor)
    cell.serves_with([survivor], within=0.3)
    cell.lab.run(0.5)  # for longer than a filter would coast
    cell.serves_with([survivor], within=0.3)
    cell.start_aps(1 - survivor)
    cell.serves_with([0, 1])


def test_an_ap_other_than_the_first_is_a_network_alone(stack, tmp_path):
    cell = Cell(stack, tmp_path, (1,))
    cell.serves_with([1], within=4)
    cell.start_aps(0)
    cell.serves_with([0, 1])
