# SPDX-License-Identifier: GPL-3.0-or-later
"""Each fault is made, and `radio` must name it, or say that it does not know."""

from contextlib import closing
from dataclasses import replace

import pytest
from helpers import make_plan

from gnuradio import tddcal, uhd
from gnuradio.tddcal.cli import main
from gnuradio.tddcal.cli.radio_view import network_view
from gnuradio.tddcal.running.radio.check.occupancy import listen
from gnuradio.tddcal.running.radio.devices import ready_radios
from gnuradio.tddcal.running.radio.diagnosis import why_none_locked, why_unlocked
from gnuradio.tddcal.running.radio.network import RadioNetwork, device_list
from gnuradio.tddcal.running.watching import WATCH_SECONDS

pytestmark = pytest.mark.virtual

LAB = tddcal.load_scenario("radio", world={"tx_gain_db": 40}, rx_gain_db=30)
NR = "nr --aps 2 --ues 1 --bandwidth-mhz 5"
# The world, the command, and the words that its error must have.
COMMANDS = {
    "no antenna": ("no_antenna: [1]", "", "hears no other AP; check antennas"),
    "too weak": ("tx_gain_db: 40", "--tx-gain-db 0", "hears no other AP; check antennas, tx_gain"),
    "barely heard": ("tx_gain_db: 40", "--tx-gain-db 15", "check antennas, tx_gain_db"),
    "never in step": ("no_antenna: [1]", "--sync air", "check antennas"),
    "clipping": ("tx_gain_db: 40", "--tx-gain-db 0 --set rx_gain_db=100", "its receiver clips"),
    "late": ("doppler_hz: 0", "--set lead_time_s=1e-4", "bursts are late; raise lead_time_s"),
    "oscillator": ("s100: -104", "--set lock_threshold_deg=12", "needs a better oscillator"),
    "too short": ("doppler_hz: 0", "--seconds 0.002", "run longer"),
    "deaf UE": ("preset: office\nno_antenna: [2]", NR, "none has found the downlink"),
    "UEs too short": ("preset: office", f"{NR} --seconds 0.03", "run longer"),
    "weak UE": ("preset: office\ntx_gain_db: 40", f"{NR} --set ue_tx_gain_db=-20", "ue_tx_gain_db"),
}


@pytest.mark.parametrize(("world", "line", "words"), COMMANDS.values(), ids=COMMANDS)
def test_the_last_error_names_the_cause(world, line, words, tmp_path, capfd):
    (room := tmp_path / "room.yaml").write_text(world)
    flags = [*line.split(), "--virtual", "--speed", "20", "--world", str(room)]
    assert main(["radio", *flags, *([] if "--seconds" in line else ["--seconds", "0.5"])]) == 1
    assert words in capfd.readouterr().err.splitlines()[-1]


def overdrive(_, network):
    network.aps[0].radio.sink.set_gain(10)  # clipping alone leaves a strong pilot's phase
    network.aps[1].radio.source.set_gain(100)


def detune(_, network):
    for block in (network.aps[1].radio.source, network.aps[1].radio.sink):
        block.set_center_freq(uhd.tune_request(2.4e9, 123_456))


# What is done to AP 1 alone, and what each AP must then say.
AT_ONE_AP = {
    "late": (
        lambda air, _: air.set_burst_faults(1, late_share=1),
        ["at AP 1, 100% of its bursts are late", "100% of its bursts are late"],
    ),
    "clipping": (
        overdrive,
        ["at AP 1, its receiver clips", "its receiver clips"],
    ),
    "mute": (
        lambda _, network: network.aps[1].radio.sink.set_gain(-100),
        ["it hears no other AP", "no other AP hears it"],
    ),
    "DSP frequency": (detune, ["the cause is not known"] * 2),
}


@pytest.fixture
def air():
    with closing(tddcal.VirtualAir(LAB, speed=20, held=True)) as made:
        yield made


@pytest.mark.parametrize(("spoil", "words"), AT_ONE_AP.values(), ids=AT_ONE_AP)
def test_a_fault_at_one_ap_is_not_laid_at_the_others_door(air, spoil, words):
    network = RadioNetwork(LAB, air)
    spoil(air, network)
    aps = network.run(0.4).status.aps
    for ap, wanted in zip(aps, words, strict=True):
        assert wanted in ap.why_unlocked
    if words[0].startswith("at AP 1"):
        assert why_none_locked(aps).startswith(f"AP 1: {words[1]}")


def test_what_is_switched_off_or_not_running_is_named(air):
    air.set_link(0, 1, False)
    network = RadioNetwork(LAB, air)
    alone = network.run(0.2).status.aps[0]
    assert why_unlocked(network.plan, alone, None, [1]).cause == "no host runs AP 1"
    for field, value in (("tracker", "off"), ("schedule", "unbroken")):
        assert why_unlocked(make_plan("radio", **{field: value}), alone, None).name == field


def test_one_radio_that_delivers_no_samples_is_named_and_ends_the_run(air):
    network, statuses = RadioNetwork(LAB, air), []

    def watch(status):
        if all(ap.locked for ap in status.aps) and not statuses:
            air.overflow(1, 100)
        elif not statuses:
            return
        statuses.append((air.seconds(), status))

    with pytest.raises(tddcal.RunError, match="radio of AP 1 has stopped: it has delivered no"):
        network.run(None, watch)
    status = next(each for seconds, each in statuses if seconds > statuses[0][0] + 0.9)
    assert ([ap.links for ap in status.aps], status.aps[1].locked) == ([[], []], False)
    assert (status.central.locks.locked[1], status.load) == (False, None)
    assert "Silent: the radio of AP 1." in network_view(status)
    assert status.aps[1].why_unlocked.startswith("its radio delivers no samples")


def as_real(plan, air):
    """Radios that the program takes for real ones, so that it goes by the wall's clock."""
    radios = ready_radios(plan, device_list(plan.scenario, air), 1, air)
    return [replace(each, is_virtual=False) for each in radios]


def test_real_radios_that_stop_are_stale_within_a_second_and_end_the_run(air):
    plan, statuses = tddcal.Plan(LAB), []
    devices = {"devices": [air.device(0), air.device(1)], "ue_device": air.device(2)}
    network = RadioNetwork(LAB.replace(**devices), radios=as_real(plan, air))

    def watch(status):
        if not statuses:
            air.run_until(air.seconds() + 0.3, 0)  # and then they deliver no more
        statuses.append(status)

    with pytest.raises(tddcal.RunError, match="has stopped: it has delivered no sample for 3 s"):
        network.run(None, watch)
    last_news = [each.seconds for each in statuses].index(statuses[-1].seconds)
    assert all(ap.locked for ap in statuses[last_news].aps)
    stale = statuses[min(last_news + round(1 / WATCH_SECONDS), len(statuses) - 1)]
    assert len(stale.silent) == 3
    assert not any([*stale.central.locks.locked, *(ap.locked or ap.links for ap in stale.aps)])
    assert stale.ue.coherent_gain_ratio is None


def test_check_names_a_radio_that_stops_while_it_listens(air):
    plan, names = make_plan("radio"), ["AP 0", "AP 1", "UE 0"]
    radios = ready_radios(plan, device_list(plan.scenario, air), 1, air)
    with pytest.raises(tddcal.RunError, match="radio of AP 0 has stopped: it has delivered no"):
        listen([replace(each, is_virtual=False) for each in radios], names, plan.sample_rate, None)
    air.close()
    with pytest.raises(tddcal.RunError, match="radio of AP 0 has stopped: its virtual air has"):
        listen(radios, names, plan.sample_rate, None)
