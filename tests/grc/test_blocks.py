# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that are there for Companion's sake."""

import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from companion import table_of
from helpers import make_plan, wait_until
from namespaces import NAMES, inside, make_namespaces, socket_in

import pmt
from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal import _native
from gnuradio.tddcal.blocks.messages import to_pmt

NR = make_plan("nr", aps=2, bandwidth_mhz=5)


def feed(display, message):
    """Through a flowgraph, until it has been drawn."""
    top = gr.top_block()
    port = display._own_edges[0][1]
    top.msg_connect(blocks.message_strobe(message, 10), "strobe", display, port)
    top.start()
    heard_at = display._heard_at
    wait_until(lambda: display._redraw() or display._heard_at != heard_at)
    top.stop()
    top.wait()


@pytest.mark.parametrize(
    ("fields", "arguments", "complaint"),
    [
        ({}, {}, "devices: name the radio in the scenario, or give it a device"),
        ({}, {"at_ue": True}, "ue_device: name the radio"),
        ({}, {"index": 2}, "there is no AP 2"),
        ({}, {"device": "type=b200"}, "UHD would search"),
        ({}, {"device": "type=b200,serial=1"}, "frequency_hz: must be set"),
        ({"frequency_hz": 2.4e9}, {"device": "type=b200,serial=1"}, "tx_gain_db: must be set"),
    ],
)
def test_a_radio_opens_nothing_that_was_not_named_and_allowed(
    fields, arguments, complaint, monkeypatch
):
    monkeypatch.setattr("gnuradio.tddcal.running.radio.usrp.Usrp.open", pytest.fail)
    with pytest.raises(tddcal.InputError, match=complaint):
        tddcal.radio(make_plan("radio", **fields), **({"index": 0} | arguments))


@pytest.mark.virtual
@pytest.mark.slow
def test_the_radios_of_a_flowgraph_get_one_time_whatever_the_hosts_clock_says(monkeypatch):
    plan, seconds = make_plan("radio", world="b210", sync="shared"), iter([100, 500])
    monkeypatch.setattr(
        "gnuradio.tddcal.running.radio.usrp._UsrpClock.present_second", lambda *_: next(seconds)
    )
    with closing(tddcal.VirtualAir(plan.scenario, speed=10)) as air:
        radios = [tddcal.radio(plan, ap, air=air) for ap in range(2)]
        air.run_until(air.seconds() + 0.1)
        first, second = (each._radio.seconds() for each in radios)
    assert 500 < first == pytest.approx(second, abs=0.01)


def test_a_fronthaul_that_is_refused_does_not_start(stack):
    central = tddcal.central_fronthaul(NR, "tcp://127.0.0.1:0")
    stack.callback(central._link.stop)
    with pytest.raises(tddcal.RunError, match="differs from the tracker.*cell_id"):
        tddcal.ap_fronthaul(make_plan("nr", aps=2, bandwidth_mhz=5, cell_id=7), 0, central.address)
    stack.callback(tddcal.ap_fronthaul(NR, 0, central.address)._link.stop)
    with pytest.raises(tddcal.RunError, match="cannot be AP 0"):
        tddcal.ap_fronthaul(NR, 0, central.address)


def test_a_flowgraph_that_fails_after_opening_a_link_exits_with_its_own_error():
    code = (
        "from gnuradio import tddcal; plan = tddcal.Plan(tddcal.load_scenario('nr'));"
        "link = tddcal.central_fronthaul(plan, 'tcp://127.0.0.1:0'); tddcal.radio(plan, 0)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert done.stderr.endswith("give it a device or a virtual air\n")


def test_an_ip_interface_routes_by_what_its_links_statuses_pin(stack):
    make_namespaces(stack)
    cell = inside(NAMES[0], lambda: tddcal.ip_interface(NR, NAMES[0], "10.77.0.1/24"))
    top, boxes = gr.top_block(), [_native.mailbox(NR) for _ in range(2)]
    for ue, box in enumerate(boxes):
        status = {"ue": ue, "up": True, "slots": 1, "pinned": [f"10.77.0.{9 - ue}/32"]}
        strobe = blocks.message_strobe(pmt.to_pmt(status), 10)
        top.msg_connect(strobe, "strobe", cell, f"status{ue}")
        top.msg_connect(cell, f"pdus{ue}", box, "in")
    top.start()
    stack.callback(top.wait)
    stack.callback(top.stop)
    socket_in(stack, NAMES[0]).sendto(b"for UE 1", ("10.77.0.8", 9))

    def has_it(box):
        return any(_native.pdu_head(each, 100).endswith(b"for UE 1") for each in box.take())

    wait_until(lambda: has_it(boxes[1]))
    assert not has_it(boxes[0])


def test_an_ip_interface_names_its_own_parameter():
    with pytest.raises(tddcal.InputError, match="^address: '10.77.0.1' is not an address with"):
        tddcal.ip_interface(NR, "unmade", "10.77.0.1")


def test_the_ap_display_shows_locks_and_forgets_them_in_silence(application):
    plan = make_plan("radio")
    display, hertz = tddcal.ap_display(plan), 2 * np.pi / plan.sample_rate
    variances = np.radians([3, 40]) ** 2
    corrections = {"locked": [1, 0], "variance": [*variances], "frequency": [0, -250 * hertz]}
    feed(display, to_pmt(corrections))
    assert table_of(display) == {
        "AP 0": ["locked", "3.0°", "0 Hz"],
        "AP 1": ["not locked", "40.0°", "250 Hz"],
    }
    wait_until(lambda: display._redraw() or table_of(display)["AP 0"] == ["silent", "", ""])
    feed(display, to_pmt(corrections | {"bypassed": [1, 1]}))
    assert table_of(display)["AP 0"][0] == "calibration is off"


def test_the_channel_display_takes_phases_only_from_locked_aps(application):
    plan = make_plan("nr", aps=3, bandwidth_mhz=5)
    display = tddcal.channel_display(plan, ue=1)
    csi = np.ones((2, 3, len(display._mhz)), np.complex64)
    csi[1] *= [[1], [10j], [-100]]
    flags = {"heard": np.uint8([1, 1]), "locked": np.uint8([0, 1, 1])}
    feed(display, pmt.to_pmt({"csi": csi.ravel()} | flags))
    gains, phases = ([each[plot].getData()[1] for each in display._curves] for plot in range(2))
    assert np.mean(gains, axis=1) == pytest.approx([0, 20, 40])
    assert phases[0] is None
    assert np.mean(phases[1:], axis=1) == pytest.approx([0, 90])


@pytest.mark.parametrize("name", ["ap", "link", "channel", "position"])
@pytest.mark.parametrize("message", [pmt.PMT_T, pmt.to_pmt({"slot": 1})], ids=["flag", "dict"])
def test_a_display_warns_of_messages_that_are_not_for_it(name, message, application):
    with pytest.warns(tddcal.InputWarning, match="connected to the right port"):
        feed(getattr(tddcal, f"{name}_display")(NR), message)
