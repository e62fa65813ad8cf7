# SPDX-License-Identifier: GPL-3.0-or-later
"""Each radio takes what it was asked for, or the run ends before anything is sent."""

import json
from contextlib import closing, contextmanager

import numpy as np
import pytest
from helpers import command, command_json
from usrp_bench import UsrpBench

from gnuradio import tddcal
from gnuradio.tddcal.running.radio.devices import ready_radios
from gnuradio.tddcal.running.radio.ethernet import ethernet_to
from gnuradio.tddcal.running.radio.network import RadioNetwork, device_list
from gnuradio.tddcal.scenario.usrps import USRPS

pytestmark = pytest.mark.virtual


@contextmanager
def opened(**fields):
    scenario = tddcal.load_scenario("radio", sync="air", **fields)
    with closing(tddcal.VirtualAir(scenario, held=True)) as air:
        yield air, ready_radios(tddcal.Plan(scenario), device_list(scenario, air), 1, air)


@pytest.mark.parametrize("name", ["radio", "check", "simulate"])
@pytest.mark.parametrize(
    ("world", "setting", "words"),
    [
        ("b210", "frequency_hz=9.15e6", "to 6e+09, not 9.15e+06"),
        ("x310", "tx_gain_db=60", "tx_gain_db: it can do 0 to 31.5, not 60"),
    ],
)
def test_a_command_refuses_what_a_radio_cannot_do(name, world, setting, words):
    virtual = ["--virtual"] * (name != "simulate")
    done = command(name, "radio", *virtual, "--world", world, "--set", setting, status=2)
    assert words in done.stderr
    assert done.stdout == ""


def test_one_radio_that_cannot_keeps_all_from_running():
    world = {"preset": "b210", "ue_radio": "x310"}
    scenario = tddcal.load_scenario("radio", world=world, sync="air", tx_gain_db=60)
    with (
        closing(tddcal.VirtualAir(scenario, held=True)) as air,
        pytest.raises(tddcal.InputError, match="radio 2: tx_gain_db: it can do 0 to 31.5"),
    ):
        RadioNetwork(scenario, air)


def test_a_virtual_radio_clips_with_no_error_as_a_real_one_does():
    with UsrpBench("b210") as bench:
        bench.sinks[0].set_center_freq(24e9)
        bench.sinks[0].set_gain(95)
        assert bench.sinks[0].get_center_freq() == pytest.approx(6e9, abs=1e6)
        assert bench.sinks[0].get_gain() == 89.75


def test_each_radio_has_settings_of_its_own():
    fields = {"tx_gain_db": [40, 30], "ue_tx_gain_db": [20], "rx_gain_db": ["auto", 33]}
    fields |= {"rx_port": [None, "RX1"], "radio_channels": [3, 0, 1]}
    with opened(world="x410", **fields) as (_, radios):
        assert [each.sink.get_gain() for each in radios] == [40, 30, 20]
        assert [each.source.get_gain() for each in radios] == [40, 33, 40]
        assert [each.source.get_antenna() for each in radios] == ["TX/RX0", "RX1", "TX/RX0"]
        assert [list(each.channels) for each in radios] == [[3], [0], [1]]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"radio_channels": [0, 2]}, "it has no channel 2"),
        ({"radio_channels": [0, [0, 1]]}, "radio 1 needs a channel for each of 1"),
        ({"rx_port": "RX9"}, "RX9 does not receive; use one that does .RX2, TX/RX."),
        ({"tx_gain_db": [1, 2, 3]}, "has 3 entries, but aps is 2"),
    ],
)
def test_settings_that_do_not_fit_are_named(fields, words):
    with pytest.raises(tddcal.InputError, match=words), opened(world="b210", **fields):
        pass


def test_a_b205mini_cannot_share_a_clock():
    with pytest.raises(tddcal.InputError, match="set sync to air"):
        tddcal.load_scenario("radio", world="b205mini")


@pytest.mark.parametrize(
    ("world", "address", "samples"),
    [
        ("b210", "", 300),
        ("x310", "", 1996),
        ("x310", "recv_frame_size=1216", 300),
        ({"preset": "x310", "mtu_bytes": 1500}, "", 364),
    ],
)
def test_only_the_frame_size_reaches_an_rfnoc_radio(world, address, samples):
    with UsrpBench(world, stream_args="spp=300", address=address, sync="air") as bench:
        bench.listen()
        counts, start = set(), bench.air.seconds()
        for step in range(1, 40):
            bench.air.run_until(start + step * 0.7e-3)
            counts.add(bench.sources[0].nitems_written(0))
    assert np.gcd.reduce(list(counts)) == samples


def test_a_b210_keeps_a_dc_offset_unless_it_is_set_up():
    def offset(is_set_up):
        world = {"preset": "b210", "dc_offset_dbfs": None, "dc_removal_s": None, "noise_dbfs": -70}
        with UsrpBench(world, sync="air") as bench:
            if is_set_up:
                tddcal.set_up_radios(bench.plan, bench.sources, bench.sinks)
            bench.listen()
            return abs(bench.heard(bench.now(1), 2000).mean())

    assert offset(False) > 0.05
    assert offset(True) < 1e-3


def faults(folder, world, *arguments):
    (folder / "room.yaml").write_text(world)
    line = ("check", "nr", "--virtual", "--world", "room.yaml", "--json", *arguments)
    report = json.loads(command(*line, cwd=folder, status=1).stdout)
    return {each["name"]: each["cause"] for each in report["faults"]}


@pytest.mark.parametrize(
    ("world", "arguments", "name", "words"),
    [
        ("mtu_bytes: 1500", [], "mtu", "42,198 packets a second"),
        ("link_bps: 1.0e+9", ["--set", "bandwidth_mhz=20"], "link", "1 Gbit/s would have to carry"),
        ("socket_buffer_bytes: 212992", [], "socket_buffer", "only 3.5 ms"),
        ("", ["--aps", 11, "--fronthaul-gbps", 1], "fronthaul", "in each period of 2.5 ms"),
    ],
)
def test_check_budgets_the_network(tmp_path, world, arguments, name, words):
    found = faults(tmp_path, f"preset: x310\n{world}", *arguments)
    assert list(found) == [name]
    assert words in found[name]


def test_a_radio_overflows_on_a_link_that_is_too_slow():
    world = {"preset": "x310", "link_bps": 2e7}
    scenario = tddcal.load_scenario("radio", world=world)
    with closing(tddcal.VirtualAir(scenario)) as air:
        assert RadioNetwork(scenario, air).run(0.5).totals.overflows > 0


def test_the_way_to_a_radio_is_read_from_the_kernel():
    way = ethernet_to("127.0.0.1")
    assert (way.interface, way.link_bps) == ("lo", None)


LEVELS = {
    "weaker": lambda world: {"noise_dbfs": world.noise_dbfs - 25},
    "stronger": lambda world: {"noise_dbfs": world.noise_dbfs + 25},
    "nearer": lambda _: {},
    "farther": lambda _: {},
}


@pytest.mark.parametrize(
    ("device", "level"),
    [
        pytest.param(
            device,
            level,
            marks=pytest.mark.slow if (device, level) == ("x410", "nearer") else pytest.mark.soak,
        )
        for device in USRPS
        for level in LEVELS
    ],
)
def test_check_and_radio_need_no_receive_gain(tmp_path, device, level):
    """The links arrive 25 dB from their usual level, at the same SNR or at 25 dB more or less.
    The last is -5 dB, which needs the transmit gain that `check` then asks for."""
    room = {"preset": device, **LEVELS[level](tddcal.load_world(device))}
    (tmp_path / "room.yaml").write_text(json.dumps(room))
    snr_db = {"nearer": 45, "farther": -5}.get(level, 20)
    lab = f"--virtual --speed 10 --sync air --set link_snr_db={snr_db} --set ue_snr_db={snr_db}"
    if level == "farther":
        lab += f" --set tx_gain_db={tddcal.load_world(device).tx_gain_db + 12}"
    command("check", *lab.split(), "--world", "room.yaml", "--out", "tuned.yaml", cwd=tmp_path)
    run = command_json("radio", tmp_path / "tuned.yaml", "--virtual", "--speed", 10, "--seconds", 1)
    assert all(each["locked"] for each in run["aps"])
    assert run["coherent_gain_ratio"] > 0.9


def test_check_names_clipping_that_no_gain_can_mend(tmp_path):
    (tmp_path / "room.yaml").write_text("preset: b210\nrx_gain_range_db: [45, 76]\ndoppler_hz: 0")
    line = "check --virtual --speed 10 --sync air --world room.yaml --set link_snr_db=70"
    assert "clips at its lowest gain" in command(*line.split(), cwd=tmp_path, status=1).stdout
