# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel data in a file, read with NumPy alone."""

import json
import signal
import subprocess
import zipfile

import numpy as np
import pytest
from coherence import cut_off, lockstep_network, worst_pair_deg
from helpers import command, command_json, make_plan, peak_mib, post, wait_until

import pmt
from gnuradio import gr, tddcal
from gnuradio.tddcal import _native
from gnuradio.tddcal.blocks.hier_block import release
from gnuradio.tddcal.errors import InputWarning
from gnuradio.tddcal.running.csi import CsiOutput, CsiRecorder

STILL = tddcal.load_world("b210", doppler_hz=0)


def by_ap(file, ue=0):
    """(periods, APs, subcarriers) of the first antennas."""
    return file["csi"][:, ue, :, 0]


def held_through_a_loss(path, before, lost, after):
    plan, top = make_plan("nr", world=STILL, bandwidth_mhz=5), gr.top_block()
    network = lockstep_network(top, plan, 100 + before + lost + 80 + after)
    cut_off(network, plan, 1, 100 + before, 100 + before + lost)
    CsiRecorder(network, plan, CsiOutput(path), True).connect(network.central, *network.aps)
    top.run()
    release(network)
    with np.load(path) as file:
        csi, locked = by_ap(file), file["locked"]
        assert not file["epochs"].any()
    assert locked[100 : 100 + before].all()
    assert locked[-after:].all()
    assert locked[100 + before + lost - 1].tolist() == [True, False, True, True]
    first = csi[100 : 100 + before]
    return worst_pair_deg(first, first), worst_pair_deg(csi[-after:], first)


def test_phases_hold_also_after_an_ap_has_lost_its_lock(tmp_path):
    assert max(held_through_a_loss(tmp_path / "csi.npz", 60, 100, 30)) < 4


def test_the_file_has_the_true_gains_and_can_be_a_worlds_channels(tmp_path):
    path, flags = tmp_path / "csi.npz", ("--bandwidth-mhz", 5, "--no-baselines", "--slots", 80)
    flags += ("--set", "warmup_slots=60")
    (still := tmp_path / "still.yaml").write_text("preset: office\ndoppler_hz: 0\n")
    first = command_json("simulate", "nr", *flags, "--world", still, "--csi", path)
    plan = make_plan("nr", bandwidth_mhz=5, world=still)
    with np.load(path) as file:
        assert file["csi"].shape == (80, 2, 4, 1, 132)
        assert file["times_s"] == pytest.approx(2.5e-3 * np.arange(80))
        found = np.mean(np.abs(file["csi"][75]) ** 2, axis=(2, 3))
        cycles = (file["frequencies_hz"] - file["carrier_hz"]) / plan.sample_rate
    for link in (each for each in plan.drop.links if each.b >= 4):
        gains = link.gains[:, 0, 0]
        snr = np.mean(np.abs(np.exp(-2j * np.pi * np.outer(cycles, link.delays)) @ gains) ** 2)
        true_db = 10 * np.log10(snr / plan.scenario.ue_power_mw) + plan.scenario.noise_dbm
        assert 10 * np.log10(found[link.b - 4, link.a]) == pytest.approx(true_db, abs=1.5)

    (world := tmp_path / "measured.yaml").write_text("paths: csi.npz\nap_links: model\n")
    again = command("simulate", "nr", *flags, "--world", world, "--json")
    assert "not used" not in again.stderr
    assert json.loads(again.stdout)["bits_per_ue"] == pytest.approx(first["bits_per_ue"], abs=0.7)


@pytest.mark.virtual
def test_radios_and_the_replay_of_their_recording_give_the_same_channels(tmp_path):
    (world := tmp_path / "still.yaml").write_text("preset: office\ndoppler_hz: 0\n")
    flags = ("nr", "--aps", 2, "--ues", 1, "--bandwidth-mhz", 5, "--world", world, "--virtual")
    live, again, folder = (tmp_path / name for name in ("live.npz", "again.npz", "recording"))
    command("radio", *flags, "--seconds", 0.25, "--record", folder, "--csi", live)
    command("replay", folder, "--csi", again)
    with np.load(live) as first, np.load(again) as second:
        assert first["locked"][-25:-5].all()
        same = np.isin(second["slots"], first["slots"][-25:-5])
        assert np.abs(by_ap(second)[same]) == pytest.approx(np.abs(by_ap(first)[-25:-5]), rel=0.2)
        assert (
            max(worst_pair_deg(each, each) for each in (by_ap(first)[-25:-5], by_ap(second)[same]))
            < 4
        )


def fronthaul(plan, slots):
    """By slot, the ports and messages that a central node gives a meter."""
    top, found = gr.top_block(), [[] for _ in range(slots)]
    network = lockstep_network(top, plan, slots)
    sources = {"measurements": network.aps, "estimates": network.aps}
    sources["corrections"] = [network.central]
    boxes = {port: _native.mailbox(plan) for port in sources}
    for port, box in boxes.items():
        for source in sources[port]:
            network.msg_connect(source, port, box, "in")
    top.run()
    release(network)
    for port, box in boxes.items():
        for message in box.take():
            slot = pmt.to_uint64(pmt.dict_ref(message, pmt.intern("slot"), pmt.PMT_NIL))
            found[slot - plan.scenario.first_slot].append((port, message))
    return found


def test_time_rises_and_phases_hold_when_the_slot_count_starts_again(tmp_path):
    fields = {"world": STILL, "bandwidth_mhz": 5, "aps": 2, "ues": 1}
    plan, top = make_plan("nr", **fields), gr.top_block()
    before = fronthaul(make_plan("nr", first_slot=5000, **fields), 100)
    after = fronthaul(plan, 200)
    meter = _native.channel_meter(plan, False)
    top.msg_connect(meter, "csi", sink := tddcal.csi_sink(plan, tmp_path / "csi.npz"), "csi")
    top.start()
    for port, message in (each for slot in before + after for each in slot):
        post(meter, port, message)
        wait_until(lambda port=port: meter.empty_p(pmt.intern(port)))
    wait_until(lambda: sink.periods >= 285)
    top.stop()
    top.wait()
    with np.load(tmp_path / "csi.npz") as file:
        assert np.sum(np.diff(file["slots"]) < 0) == 1
        assert np.diff(file["times_s"]).min() == pytest.approx(2.5e-3)
        assert file["locked"][80:95].all()
        assert file["locked"][-25:-5].all()
        assert worst_pair_deg(by_ap(file)[-25:-5], by_ap(file)[-25:-5]) < 4


def test_the_block_keeps_what_it_finds_at_each_start(tmp_path):
    (path := tmp_path / "csi.npz").write_bytes(b"cut short")
    sink = tddcal.csi_sink(make_plan("nr", bandwidth_mhz=5), path)
    for kept in ("csi.1.npz", "csi.2.npz"):
        with pytest.warns(InputWarning, match=f"kept as .*{kept}"):
            sink.start()
        sink.stop()
    assert (tmp_path / "csi.1.npz").read_bytes() == b"cut short"
    assert (tmp_path / "csi.2.npz").read_bytes() == path.read_bytes()


def periods_in(path):
    try:
        with np.load(path) as file:
            return len(file["slots"])
    except (FileNotFoundError, zipfile.BadZipFile):  # read while a commit went by
        return 0


def test_a_run_that_is_killed_keeps_what_it_had(tmp_path):
    line = ["tddcal", "simulate", "nr", "--bandwidth-mhz", "5", "--slots", "100000"]
    with subprocess.Popen([*line, "--csi", path := tmp_path / "csi.npz"]) as process:
        try:
            seen = wait_until(lambda: periods_in(path))
        finally:
            process.send_signal(signal.SIGKILL)
    with np.load(path) as file:
        assert len(file["csi"]) == len(file["locked"]) >= seen


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("simulate", "radio", "--csi", "csi.npz"), "needs a wideband scenario"),
        (("simulate", "nr", "--csi", "csi.mat"), "ends in .h5 or .npz"),
        (("tracker", "nr", "--bind", "tcp://127.0.0.1:0", "--csi", "no/csi.npz"), "does not exist"),
    ],
)
def test_what_cannot_be_written_is_refused(arguments, cause, tmp_path):
    assert cause in command(*arguments, cwd=tmp_path, status=2).stderr


@pytest.mark.soak
@pytest.mark.timeout(3600)
def test_twenty_seconds(tmp_path):
    figures = held_through_a_loss(tmp_path / "csi.npz", 8000, 400, 400)
    print(f"\ncsi: {figures[0]:.1f}° over 20 s, and {figures[1]:.1f}° after a second's loss")
    assert max(figures) < 4


@pytest.mark.soak
@pytest.mark.timeout(3600)
def test_memory_stays_flat(tmp_path):
    flags = ("simulate", "nr", "--no-baselines", "--csi", tmp_path / "csi.npz", "--slots")
    short, long = peak_mib(*flags, 300), peak_mib(*flags, 3000)
    print(f"\n{short:.0f} MiB, then {long:.0f}")
    assert long - short < 10  # the channels of those periods are 47 MiB
