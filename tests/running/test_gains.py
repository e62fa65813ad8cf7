# SPDX-License-Identifier: GPL-3.0-or-later
"""Networks whose receivers set their own gains, in simulations and on virtual radios."""

from contextlib import closing

import numpy as np
import pytest

from gnuradio import tddcal
from gnuradio.tddcal.running.radio.network import RadioNetwork


def snrs(db):
    return {"link_snr_db": db, "ue_snr_db": db}


STILL_B210 = {"preset": "b210", "doppler_hz": 0}
QUIET_B210 = STILL_B210 | {"noise_dbfs": -98}  # far below its converter's rounding


def simulated(preset, **fields):
    return tddcal.simulate(tddcal.load_scenario(preset, **fields))


@pytest.mark.parametrize("sync", ["shared", "air"])
@pytest.mark.parametrize("lab", [{"world": STILL_B210, **snrs(65)}, {"world": QUIET_B210}], ids=str)
def test_a_simulation_locks_from_a_gain_that_fails_when_it_is_fixed(lab, sync):
    lab = lab | {"aps": 3, "sync": sync, "slots": 500, "warmup_slots": 250}
    run = simulated("radio", **lab)
    assert run.locked_share == 1
    assert run.phase_error_rms_deg < 6
    assert simulated("radio", rx_gain_db=50, **lab).phase_error_rms_deg > 12


def test_wideband_receivers_step_down_when_the_ues_join():
    lab = {"world": "x310", "aps": 3, "bandwidth_mhz": 5, "link_snr_db": 35, "ue_snr_db": 58}
    lab |= {"slots": 150, "warmup_slots": 110}
    suited = simulated("nr", rx_gain_db=10, **lab).bits_per_element
    clipped = simulated("nr", rx_gain_db=30, **lab).bits_per_element
    run = simulated("nr", **lab)
    assert clipped < 0.75 * suited
    assert run.bits_per_element > 0.9 * suited
    assert run.phase_error_rms_deg < 6


def test_each_radio_can_have_a_fixed_gain_of_its_own():
    lab = {"world": "b210", "aps": 3, "slots": 200}
    assert simulated("radio", rx_gain_db=[50, "auto", 40], **lab).locked_share == 1
    assert simulated("radio", rx_gain_db=[50, "auto", 0], **lab).phase_error_rms_deg > 8
    with pytest.raises(tddcal.InputError, match="radio 2: rx_gain_db: it can do 0 to 76, not 77"):
        simulated("radio", rx_gain_db=[50, "auto", 77], **lab)


def test_the_ues_gain_can_be_fixed_alone():
    lab = {"world": "b210", "aps": 2, "bandwidth_mhz": 5, "slots": 80, "ue_snr_db": 30}
    clipped = simulated("nr", ue_rx_gain_db=76, **lab)
    assert clipped.locked_share == 1
    assert clipped.bits_per_element < 0.7 * simulated("nr", **lab).bits_per_element


@pytest.mark.parametrize(("version", "gain"), [(1, 30), (2, 30), (3, 30), (4, None)])
def test_stored_scenarios_keep_their_gain(tmp_path, version, gain):
    (path := tmp_path / "lab.yaml").write_text(f"version: {version}\npreset: radio\n")
    assert tddcal.load_scenario(path).rx_gain_db == gain
    assert tddcal.load_scenario(path, rx_gain_db=None).rx_gain_db is None
    tddcal.save_scenario(tddcal.load_scenario(path), tmp_path / "again.yaml")
    assert tddcal.load_scenario(tmp_path / "again.yaml").rx_gain_db == gain


@pytest.mark.virtual
def test_an_ap_that_steps_for_a_late_ue_claims_no_wrong_lock():
    """An N310's step may turn its phase by any angle."""
    fields = {"world": "n310", "aps": 3, "link_snr_db": 35, "ue_snr_db": 62, "warmup_slots": 0}
    scenario = tddcal.load_scenario("radio", **fields)
    with closing(tddcal.VirtualAir(scenario)) as air:
        air.set_link(1, scenario.aps, False)
        network, seen = RadioNetwork(scenario, air), []

        def note(status):
            if all(each.locked for each in status.aps) and not seen:
                seen.append(network.aps[1].radio.source.get_gain())
                air.set_link(1, scenario.aps, True)

        run = network.run(1.0, note)
        gains = [each.radio.source.get_gain() for each in network.aps]
        assert gains == [each.aligner.gain_db() for each in network.aps]
    assert seen == [50]
    assert gains[1] < 46
    assert all(each.locked for each in run.status.aps)
    assert run.truth.overconfident_share < 0.002


@pytest.mark.virtual
@pytest.mark.parametrize(("fields", "raised"), [({}, True), ({"rx_gain_db": 50}, False)])
def test_virtual_radios_raise_a_gain_that_is_not_fixed(fields, raised):
    scenario = tddcal.load_scenario(
        "radio", world=QUIET_B210 | {"noise_dbfs": -75}, sync="air", **fields
    )
    with closing(tddcal.VirtualAir(scenario)) as air:
        network = RadioNetwork(scenario, air)
        run = network.run(0.5, lambda _: None)
        gains = np.array([each.radio.source.get_gain() for each in network.stations])
    assert np.all(gains > 50 if raised else gains == 50)
    assert all(each.locked for each in run.status.aps)
