# SPDX-License-Identifier: GPL-3.0-or-later
"""`tddcal up`, on this computer and on three others."""

import json
import os
import signal
import socket
import subprocess
from contextlib import ExitStack

import numpy as np
import pytest
from computers import Computers, lab_on_air, marked, processes_of
from helpers import command, command_json, wait_until
from running_lab import Datagrams, Up

from gnuradio import tddcal
from gnuradio.tddcal.running.radio.network import device_list

pytestmark = pytest.mark.virtual

SMALL = {"aps": 2, "ues": 1, "bandwidth_mhz": 5}
SMALL_FLAGS = [f"--set={name}={value}" for name, value in SMALL.items()]


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def test_a_virtual_cell_carries_packets_feeds_the_watchdog_and_ends_on_ctrl_c(stack, tmp_path):
    systemd = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind(f"\0{tmp_path}")
    systemd.settimeout(120)
    up = Up(stack, tmp_path, "nr", "--virtual", *SMALL_FLAGS, NOTIFY_SOCKET=f"@{tmp_path}")

    def carries():
        (ue,) = up.statuses[-1]["ues"]
        return ue["connected"] and min(ue[x]["goodput_bps"] or 0 for x in ("downlink", "uplink"))

    up.wait_until(lambda: up.is_whole() and carries() > 1e5)
    assert [systemd.recv(100) for _ in range(2)] == [b"READY=1\nWATCHDOG=1"] * 2
    assert len(processes_of(tmp_path)) == 6
    os.killpg(up.process.pid, signal.SIGINT)  # as a terminal does
    assert up.process.wait(120) == 0
    assert processes_of(tmp_path) == {}
    assert "restarted" not in up.text


@pytest.mark.slow
def test_three_computers_serve_return_and_leave_nothing_behind_a_killed_lab(stack, tmp_path):
    computers, datagrams = Computers(stack, tmp_path), Datagrams(stack)
    air = lab_on_air(stack, tmp_path, tddcal.load_scenario("nr", **SMALL), ["a", "b", "c"])
    up = Up(stack, tmp_path, "lab.yaml", *computers.options, *datagrams.options)
    up.wait_until(lambda: datagrams.have_crossed(air) and up.is_whole())

    secret = (tmp_path / "config/tddcal/ue0.key").read_text().split("secret: ")[1][:64]
    assert secret not in str(processes_of(tmp_path))
    assert not list(computers.home.rglob("*.key*"))

    up.signal("UE 0", signal.SIGKILL)
    up.wait_until(lambda: up.restarts("UE 0"))
    datagrams.forget()
    up.wait_until(lambda: datagrams.have_crossed(air) and up.is_whole())
    assert "(on c)" in up.restarts("UE 0")[0]

    for name in ("AP 1", "tracker"):  # which then cannot see their input end
        up.signal(name, signal.SIGSTOP)
    up.process.kill()
    wait_until(lambda: not processes_of(tmp_path), 60)


@pytest.mark.soak
def test_hosts_end_when_the_lab_falls_silent_and_return_with_it(stack, tmp_path):
    """As when a cable is pulled, which closes no connection."""
    computers = Computers(stack, tmp_path)
    lab_on_air(stack, tmp_path, tddcal.load_scenario("radio", sync="air"), ["a", "b", None])
    up = Up(stack, tmp_path, "lab.yaml", *computers.options)
    up.wait_until(up.is_whole)
    up.process.send_signal(signal.SIGSTOP)
    wait_until(lambda: not any("host" in line for line in processes_of(tmp_path).values()), 60)
    up.process.send_signal(signal.SIGCONT)
    up.wait_until(lambda: up.restarts("AP 0") and up.restarts("AP 1") and up.is_whole())
    up.process.terminate()
    assert up.process.wait(120) == 0
    assert processes_of(tmp_path) == {}


@pytest.mark.soak
def test_a_lab_runs_without_a_computer_that_is_away(stack, tmp_path):
    computers = Computers(stack, tmp_path)
    scenario = tddcal.load_scenario("radio", aps=3, sync="air")
    lab_on_air(stack, tmp_path, scenario, ["a", "b", "gone"])
    up = Up(stack, tmp_path, "lab.yaml", *computers.options, "--bind=127.0.0.1:0")
    up.wait_until(lambda: [ap["locked"] for ap in up.statuses[-1]["aps"]] == [True, True, False])
    assert "Connection refused" in up.statuses[-1]["aps"][2]["problem"]["cause"]
    assert "gone cannot be reached" in up.text


@pytest.mark.soak
def test_a_lab_outlives_its_virtual_air(stack, tmp_path):
    up = Up(stack, tmp_path, "nr", "--virtual", *SMALL_FLAGS)
    up.wait_until(up.is_whole)
    up.signal("air", signal.SIGKILL)
    up.wait_until(lambda: all(map(up.restarts, ("air", "AP 0", "AP 1", "UE 0"))) and up.is_whole())


@pytest.mark.soak
def test_its_recordings_replay_and_its_channels_are_written(tmp_path):
    outputs = ("--record", "recorded", "--csi", "csi.npz")
    line = ("up", "nr", "--virtual", *SMALL_FLAGS, "--seconds", 0.8, "--web=off", *outputs)
    command(*line, cwd=tmp_path, env=marked(tmp_path))
    assert command_json("replay", tmp_path / "recorded")["locked_share"] > 0.3
    with np.load(tmp_path / "csi.npz") as file:
        assert file["locked"].all(axis=1).sum() > 50


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nr"], "devices: name each AP's radio"),
        (["radio", "--virtual", "--ue-udp-in=7000"], "are for a wideband network"),
        (["nr", "--virtual", "--ue-udp-in=7000", "--ue-udp-out=7001"], "at least 2 from"),
        (["nr", "--virtual", "--tun=x", "--tun-address=10.0.0.2/30"], "no address for UE"),
        pytest.param(
            ["nr", "--virtual", *SMALL_FLAGS, "--csi=csi.txt"],
            "tracker: csi.txt",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_bad_input_ends_the_lab(tmp_path, arguments, cause):
    done = command("up", *arguments, "--web=off", cwd=tmp_path, status=2, env=marked(tmp_path))
    assert cause in done.stderr.splitlines()[-1]
    assert processes_of(tmp_path) == {}


def test_radios_on_different_computers_may_have_one_address(tmp_path):
    def lab(computers):
        return tddcal.load_scenario(
            "radio", devices=["type=tddcal_virtual"] * 2, computers=computers
        )

    assert len(device_list(lab(["a", None]), None)) == 2
    with pytest.raises(tddcal.InputError, match="needs a radio of its own"):
        device_list(lab("a"), None)
    tddcal.save_scenario(lab(["a", None]), tmp_path / "lab.yaml")
    assert "use `tddcal up`" in command("radio", tmp_path / "lab.yaml", status=2).stderr


def test_a_host_refuses_the_job_of_another_release():
    job = json.dumps({"release": "0.0.1", "fields": {"new": 1}})
    line, pipe = ["tddcal", "host", "ap0"], subprocess.PIPE
    with subprocess.Popen(line, stdin=pipe, stderr=pipe, text=True) as host:
        print(job, 1, sep="\n", file=host.stdin, flush=True)
        assert host.wait(120) == 2
        assert (
            f"has release {tddcal.__version__} of gr-tddcal, and the lab 0.0.1"
            in host.stderr.read()
        )


def test_systemd_reads_the_unit_as_the_command_was_typed(tmp_path):
    odd = 'a "b" 100% $HOME \\n ;'
    (folder := tmp_path / "the 50% lab").mkdir()
    done = command("up", "nr", "--virtual", "--systemd", "--record", odd, cwd=folder)
    (unit := tmp_path / "lab.service").write_text(done.stdout)
    verified = subprocess.run(
        ["systemd-analyze", "verify", "--man=no", unit],
        env=os.environ | {"SYSTEMD_LOG_LEVEL": "debug"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=True,
    ).stdout
    assert f"{unit}:" not in verified  # as its complaints begin
    assert f"WorkingDirectory: {folder}\n" in verified
    assert "WatchdogSec: 30s" in verified
    # It shows a word as a shell takes it, and makes one $ of two only when it starts.
    assert r'up nr --virtual --record "a \"b\" 100% \$\$HOME \\n ;"' in verified
