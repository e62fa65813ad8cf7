# SPDX-License-Identifier: GPL-3.0-or-later
"""The locator as a block, and on radios."""

import numpy as np
import pytest
from helpers import command_json, make_plan, post, wait_until
from made_rooms import MadeRoom

import pmt
from gnuradio import gr, tddcal
from gnuradio.tddcal import _native


def csi_message(slot, csi):
    values = {
        "slot": pmt.from_uint64(slot),
        "csi": pmt.init_c32vector(csi.size, csi.ravel().tolist()),
        "locked": pmt.init_u8vector(8, [1] * 8),
        "heard": pmt.init_u8vector(2, [1, 0]),
        "epoch": pmt.init_s32vector(8, [0] * 8),
    }
    message = pmt.make_dict()
    for key, value in values.items():
        message = pmt.dict_add(message, pmt.intern(key), value)
    return message


def test_the_block_follows_a_walk_from_the_reference():
    room = MadeRoom(4)
    walk = room.wander(2.4)
    places = {"ap_positions": room.measured_m, "ue_positions": [walk[0], [1, 1, 1]]}
    plan, top = make_plan("nr", bandwidth_mhz=5, **places), gr.top_block()
    block, box, found = tddcal.locator(plan, 0), _native.mailbox(plan), []
    top.msg_connect(block, "positions", box, "in")
    top.start()
    post(block, "csi", pmt.intern("no channels"))
    for slot, csi in enumerate(room.csi(np.stack([walk, walk], axis=1))):
        post(block, "csi", csi_message(slot, np.repeat(csi, 132, axis=-1)))
    wait_until(lambda: found.extend(map(pmt.to_python, box.take())) or len(found) == 30)
    top.stop()
    top.wait()
    for each in found:
        error_m = np.linalg.norm(each["places_m"][:3] - walk[each["slot"]])
        assert error_m < min(each["errors_m"][0], 0.15)
        assert np.isnan(each["errors_m"][1])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [({"world": "lab", "tracker": "off"}, "calibration is off"), ({}, "give its x, y and z")],
)
def test_the_block_refuses_what_it_cannot_locate(fields, cause):
    with pytest.raises(tddcal.InputError, match=cause):
        tddcal.locator(make_plan("nr", bandwidth_mhz=5, **fields), 0)


@pytest.mark.virtual
@pytest.mark.soak
@pytest.mark.timeout(3600)
def test_eight_virtual_b210s(tmp_path):
    def run(name, seconds, *walks):
        rows = [[0, 0, 7, 2, 1.2], *([*each, 1.2] for each in walks)]
        (world := tmp_path / f"{name}.yaml").write_text(f"preset: lab\nwalks: {rows}\n")
        lab = ("--virtual", "--aps", 8, "--ues", 3, "--bandwidth-mhz", 5, "--world", world)
        flags = ("--seconds", seconds, "--csi", tmp_path / name, "--set", "locate_reference=0")
        return command_json("radio", "nr", *lab, *flags)

    across = [[1.5, 1, 2, 2], [4.1, 1, 5.5, 3], [6, 1, 6.5, 5.5]]
    within = [[1.5, 2, 3.1, 5.03], [3, 2, 4.3, 5.25], [4.5, 2, 3.2, 5.47], [6, 2, 4.1, 5.08]]
    live = run("walk.h5", 5.7, *across, *within)["central"]["ue_positions"][1]
    assert np.hypot(live["x_m"] - 6.5, live["y_m"] - 5.5) < live["error_m"] < 0.3
    lanes = [
        [1.5 + n % 3 + 0.9 * end, 1 + n // 3, (3, 4.4)[(n % 3 + end) % 2], round(5 + 0.1 * n, 1)]
        for n in range(6)
        for end in (0, 1)
    ]
    run("survey.h5", 4.2, *lanes)
    for ue, most_m, flags in ((1, 0.1, ()), (2, 0.05, ("--survey", tmp_path / "survey.h5"))):
        figures = command_json("locate", tmp_path / "walk.h5", "--reference", 0, *flags)["ues"][ue]
        print(figures)
        assert figures["true_median_m"] < most_m
        assert figures["covered_share"] >= 0.9
