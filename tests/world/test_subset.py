# SPDX-License-Identifier: GPL-3.0-or-later
"""Some of a network's APs, in the same room."""

import numpy as np
import pytest

from gnuradio import tddcal
from gnuradio.tddcal.world import draw_drop
from gnuradio.tddcal.world.subset import only_aps, strongest_aps_as_one

TABLE = [[f"ap{ap}", f"ue{ue}", 1e-8 * ap, -70 - ap - ue, 1, 2] for ap, ue in np.ndindex(4, 2)]
TABLE += [[f"ap{ap}", "ap3", 1e-8, -80 - ap, None, None] for ap in range(3)]


@pytest.mark.parametrize(
    "world", ["ideal", "hall", {"paths": TABLE, "no_pps": [0, 3, 5]}], ids=["flat", "hall", "table"]
)
def test_the_aps_that_are_kept_have_the_links_that_they_had(world):
    scenario = tddcal.load_scenario("nr", world=world, antennas=2, s100=[-110, -111, -112, -113])
    whole, part = draw_drop(scenario), draw_drop(only_aps(scenario, [1, 3]))
    assert part.scenario.s100 == (-111, -113)
    assert part.scenario.world.no_pps == (scenario.world.no_pps and (1, 3))
    assert part.uplink_gain == pytest.approx(whole.uplink_gain[[1, 3]])
    assert part.link_gain == pytest.approx(whole.link_gain[[4]])
    before, radios = {(link.a, link.b): link for link in whole.links}, [1, 3, 4, 5]
    assert len(part.links) == (0 if world == "ideal" else 5)
    for link in part.links:
        for now, then in zip(link[2:5], before[radios[link.a], radios[link.b]][2:5], strict=True):
            assert now == pytest.approx(then)


@pytest.mark.parametrize("flat", [False, True])
def test_each_ue_gets_the_link_to_the_ap_that_it_hears_best(flat):
    if flat:
        scenario = tddcal.load_scenario("nr", world="ideal", ue_gains_db=[[-90, -70], [-80, -85]])
        expected_db = [-80, -70]
    else:  # AP 0's two paths to UE 0 are the strongest, but cancel
        paths = [["ap0", "ue0", 0, -60, 0, 0], ["ap0", "ue0", 0, -60, np.pi, 0]]
        paths += [["ap1", "ue0", 0, -80, 0, 0], ["ap0", "ue1", 0, -70, 0, 0]]
        paths += [["ap1", "ue1", 0, -85, 0, 0], ["ap0", "ap1", 0, -70, 0, 0]]
        scenario, expected_db = (
            tddcal.load_scenario("nr", aps=2, world={"paths": paths}),
            [-80, -70],
        )
    one = draw_drop(strongest_aps_as_one(scenario, precoder="in-turn", sync="shared"))
    assert 10 * np.log10(one.uplink_gain[0]) == pytest.approx(np.add(expected_db, 20 + 94))
    assert [(link.a, link.b) for link in one.links] == ([] if flat else [(0, 1), (0, 2)])
