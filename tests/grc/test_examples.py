# SPDX-License-Identifier: GPL-3.0-or-later
import json
import socket
import subprocess
import sys
import threading
from contextlib import closing

import h5py
import numpy as np
import pytest
import yaml
from companion import DEFINITIONS, EXAMPLES, grcc
from helpers import ROOT, command, free_udp_ports, make_plan, rms_deg, wait_until
from host_processes import Host
from namespaces import NAMES, ip, make_namespaces

from gnuradio import tddcal

DRIVER = [sys.executable, ROOT / "tests/support/example_driver.py"]
BLOCKS = {path.stem: yaml.safe_load(path.read_text())["blocks"] for path in EXAMPLES.glob("*.grc")}


def check_simulation(calibrated, uncalibrated):
    assert rms_deg(np.radians(calibrated["error"])[:, 1:]) < 15
    assert calibrated["symbols"] > 0.5
    assert rms_deg(np.radians(uncalibrated["error"])[:, 1:]) > 70
    assert uncalibrated["symbols"] < 0.7 * calibrated["symbols"]


def check_bits(seen):
    assert -5 < seen["log_ber"][-1][0] < -2
    assert seen["symbols"] > 0.7


def check_radios(seen):
    assert np.all(seen["locked"])
    assert np.max(seen["predicted"]) < 10
    assert seen["offset"][-1][1] == pytest.approx(
        np.diff(make_plan("radio").drop.offsets_hz)[0], abs=10
    )


def check_packets(calibrated, uncalibrated):
    assert calibrated == [[f"{index} for {ue}" for index in range(50)] for ue in range(2)]
    assert sum(map(len, uncalibrated)) <= 50  # chance may leave one UE its beam


def check_both_ways(seen):
    assert seen["down"] == pytest.approx(1, abs=0.2)
    assert seen["up"] == pytest.approx(1, abs=0.2)


def check_steady_phases(calibrated, uncalibrated):
    def spread_deg(degrees):
        turns = np.exp(1j * np.radians(degrees))
        return rms_deg(np.angle(turns * turns.mean().conj()))

    for degrees in calibrated.values():
        assert 0.1 < spread_deg(degrees) < 8  # with the noise, which is 5 dB below the tone
    assert min(map(spread_deg, uncalibrated.values())) > 60


def check_tables(tables):
    _, (_, error, offset) = tables["aps"].values()
    assert float(error.removesuffix("°")) < 10
    true_hz = np.diff(make_plan("radio").drop.offsets_hz)[0]
    assert float(offset.removesuffix(" Hz")) == pytest.approx(true_hz, abs=10)


def check_code(seen):
    assert np.mean(np.abs(np.abs(seen["received"]) - 1) > 1) > 0.05  # the noise flips as many
    assert not np.any(seen["wrong"])


def check_walk(place, seconds, drawn):
    assert place == pytest.approx([np.interp(seconds, [0.25, 3], [3, 6]), 2], abs=0.2)
    assert drawn == 6
    with h5py.File("csi.h5") as file:
        assert len(file["csi"]) >= 20


CHECKS = {
    "coherent_streams": check_steady_phases,
    "two_aps": check_simulation,
    "many_aps": check_simulation,
    "qpsk_chain": check_bits,
    "two_usrps": check_tables,
    "radio_parts": check_tables,
    "replay": check_radios,
    "ldpc": check_code,
    "nr_channels": check_walk,
    "nr_packets": check_packets,
    "nr_parts": check_both_ways,
    "nr_usrps": check_both_ways,
}
WITH_VIRTUAL_AIR = ("two_usrps", "nr_usrps", "coherent_streams", "radio_parts")
PINGED = ("ip_cell", "ip_ue", "hosts_central", "hosts_ap")


def test_every_block_is_in_an_example_that_is_run():
    assert {*CHECKS, *PINGED} == set(BLOCKS)
    used = {
        each["id"]
        for blocks in BLOCKS.values()
        for each in blocks
        if each["states"]["state"] == "enabled"
    }
    assert set(DEFINITIONS) <= used


@pytest.mark.parametrize("name", sorted(BLOCKS))
def test_an_example_has_a_note_and_no_python_of_its_own(name):
    blocks = {each["id"]: each["parameters"] for each in BLOCKS[name]}
    assert blocks["note"]["comment"]
    assert not {"snippet", "epy_block", "epy_module"} & set(blocks)


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("programs")
    done = grcc(folder, *EXAMPLES.glob("*.grc"))
    assert done.returncode == 0, done.stdout + done.stderr
    return folder


@pytest.fixture(autouse=True)
def _desktop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def run_and_check(program):
    name, settings = program.stem, []
    if name == "replay":
        command("radio", "--virtual", "--seconds", 1.5, "--record", "recording")
    if name in WITH_VIRTUAL_AIR:
        settings = [f"port={free_port()}"]
    if name == "radio_parts":
        settings += [f"bind='tcp://127.0.0.1:{free_port()}'"]
    if name == "nr_packets":
        settings = [f"port={free_udp_ports(4)}"]
    done = subprocess.run(
        [*DRIVER, program, *settings], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    CHECKS[name](*json.loads(done.stdout.splitlines()[-1]))


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.virtual] * (name in (*WITH_VIRTUAL_AIR, "replay")))
        for name in sorted(CHECKS)
    ],
)
@pytest.mark.slow
def test_an_example_shows_what_it_should(name, programs):
    run_and_check(programs / f"{name}.py")


@pytest.mark.slow
@pytest.mark.virtual
def test_flowgraphs_of_the_first_release_compile_and_one_runs(tmp_path):
    saved = list((ROOT / "tests/data/flowgraphs_v1").glob("*.grc"))
    done = grcc(tmp_path, *saved)
    assert done.returncode == 0, done.stdout + done.stderr
    run_and_check(tmp_path / "nr_usrps.py")  # on stock USRP blocks, with a snippet


class Window:
    """A flowgraph that runs, and what its tables show."""

    def __init__(self, stack, program, **parameters):
        settings = [f"{name}={value!r}" for name, value in parameters.items()]
        self._process = stack.enter_context(
            subprocess.Popen(
                [*DRIVER, program, *settings],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
        )
        self.tables, reader = {}, threading.Thread(target=self._read)
        reader.start()
        stack.callback(reader.join)
        stack.callback(self._process.kill)

    def _read(self):
        for line in self._process.stdout:
            if line.startswith("{"):
                self.tables = json.loads(line)

    def wait_for(self, table, row, state):
        def is_shown():
            assert self._process.poll() is None
            return self.tables.get(table, {}).get(row, [None])[0] == state

        wait_until(is_shown)

    def photograph(self):
        print(file=self._process.stdin, flush=True)

    def close(self):
        self._process.stdin.close()
        assert self._process.wait() == 0


def ping_from(cell, stack, programs, port):
    """Starts the UE, and returns its window."""
    ue = Window(stack, programs / "ip_ue.py", port=port, interface=NAMES[1])
    for each in (cell, ue):
        each.wait_for("links", "UE 0", "up")
    for number, name in enumerate(NAMES[:2], 1):
        ip(f"link set {name} netns {name}")
        ip(f"-n {name} address add 10.77.0.{number}/24 dev {name}")
        ip(f"-n {name} link set {name} up")
    for each in (cell, ue):
        each.photograph()
    ping()
    return ue


def ping():
    ip(f"netns exec {NAMES[0]} ping -c 5 -i 0.2 -w 100 10.77.0.2")  # fails without 5 answers


@pytest.mark.slow
@pytest.mark.virtual
def test_two_flowgraphs_carry_ping(programs, stack):
    make_namespaces(stack)
    port = free_port()
    cell = Window(stack, programs / "ip_cell.py", port=port, interface=NAMES[0])
    cell.wait_for("aps", "AP 1", "locked")
    ping_from(cell, stack, programs, port).close()
    cell.wait_for("links", "UE 0", "the other end is not heard")
    cell.close()


@pytest.mark.slow
@pytest.mark.virtual
def test_a_flowgraph_for_each_host_carries_ping_also_when_an_ap_has_gone(programs, stack):
    make_namespaces(stack)
    port, address = free_port(), f"tcp://127.0.0.1:{free_port()}"
    cell = Window(stack, programs / "hosts_central.py", port=port, interface=NAMES[0], bind=address)
    cell.wait_for("links", "Fronthaul", "no reports from AP 0, 1")
    aps = [
        Window(stack, programs / "hosts_ap.py", port=port, central=address, index=index)
        for index in range(2)
    ]
    for each in (cell, *aps):
        each.wait_for("links", "Fronthaul", "up")
        each.wait_for("aps", "AP 1", "locked")
    aps[0].photograph()
    ue = ping_from(cell, stack, programs, port)
    aps[1].close()
    cell.wait_for("links", "Fronthaul", "no reports from AP 1")
    cell.wait_for("aps", "AP 1", "not locked")
    cell.wait_for("aps", "AP 0", "locked")
    ping()
    aps[0].close()
    ue.wait_for("links", "UE 0", "the other end is not heard")
    ue.close()
    cell.close()


@pytest.mark.slow
@pytest.mark.virtual
@pytest.mark.parametrize("drawn", ["central", "ap"])
def test_a_flowgraph_serves_beside_the_commands(programs, stack, drawn):
    lab = tddcal.load_scenario("nr", aps=2, ues=1, bandwidth_mhz=5, world="b210")
    tddcal.save_scenario(lab, "lab.yaml")
    port, address = free_port(), f"tcp://127.0.0.1:{free_port()}"

    def start(name, *arguments):
        return Host(stack, name, "lab.yaml", "--air", port, *arguments)

    if drawn == "central":
        make_namespaces(stack)
        program = programs / "hosts_central.py"
        window = Window(stack, program, port=port, interface=NAMES[0], bind=address)
        window.wait_for("links", "Fronthaul", "no reports from AP 0, 1")
        start("ap", "--connect", address, "--index", 1)
    else:
        stack.enter_context(closing(tddcal.VirtualAir(lab, port=port)))
        start("tracker", "--bind", address).wait_for_statuses(1)
        window = Window(stack, programs / "hosts_ap.py", port=port, central=address, index=1)
    start("ap", "--connect", address, "--index", 0)
    ue = start("ue", "--index", 0, "--traffic", "packets")
    window.wait_for("links", "Fronthaul", "up")
    window.wait_for("aps", "AP 1", "locked")
    ue.wait_for_statuses(1)
    wait_until(lambda: ue.status["delivered_packets"] > 10)
