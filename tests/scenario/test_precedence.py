# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user sets takes effect or is refused, and older files keep what they meant."""

import numpy as np
import pytest
from helpers import ROOT
from saved_files import saved

from gnuradio import tddcal
from gnuradio.tddcal.world import draw_drop
from gnuradio.tddcal.world.link_snrs import link_snrs

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=["override", "file", "file and world", "replace", "constructor"])
def in_hall(request, tmp_path):
    """Makes a scenario in the hall, in each way that there is to set a field."""

    def make(**fields):
        text = "".join(f"{name}: {value}\n" for name, value in fields.items())
        return {
            "override": lambda: tddcal.load_scenario("radio", world="hall", **fields),
            "file": lambda: tddcal.load_scenario(
                saved(tmp_path / "a.yaml", f"preset: radio\nworld: hall\n{text}")
            ),
            "file and world": lambda: tddcal.load_scenario(
                saved(tmp_path / "a.yaml", f"preset: radio\n{text}"), world="hall"
            ),
            "replace": lambda: tddcal.load_scenario("radio", world="hall").replace(**fields),
            "constructor": lambda: tddcal.Scenario(world="hall", antennas=2, ues=1, **fields),
        }[request.param]()

    return make


def test_a_site_that_is_set_replaces_the_worlds(in_hall):
    drop = draw_drop(in_hall(area_m=80, shadowing_db=0))
    assert drop.ap_positions.tolist() == [[20, 40], [60, 40]]
    assert link_snrs(drop).between_aps[0, 1] == pytest.approx(20 - 30 * np.log10(4))


def test_an_snr_that_is_set_replaces_the_worlds_and_the_other_follows_its_length(in_hall):
    snrs = link_snrs(draw_drop(in_hall(ue_snr_db=7, shadowing_db=0)))
    assert snrs.to_ues == pytest.approx(7)
    assert snrs.between_aps[0, 1] == pytest.approx(20 - 30 * np.log10(1.5))


def test_such_a_scenario_is_saved_whole(in_hall, tmp_path):
    scenario = in_hall(area_m=80, link_snr_db=11)
    tddcal.save_scenario(scenario, tmp_path / "saved.yaml")
    assert tddcal.load_scenario(tmp_path / "saved.yaml") == scenario


def test_a_value_takes_effect_also_if_it_is_a_presets():
    scenario = tddcal.load_scenario("nr", world="hall", link_snr_db=20, area_m=500)
    assert draw_drop(scenario).link_gain == pytest.approx(100)
    assert draw_drop(scenario).ap_positions.max() > 100


def test_a_later_world_replaces_what_a_scenario_only_has_from_its_preset(tmp_path):
    wide = tddcal.load_world("hall", area_m=60)
    expected = tddcal.load_scenario("nr", world=wide)
    assert (expected.area_m, expected.link_snr_db, expected.ue_snr_db) == (60, None, None)
    assert tddcal.load_scenario("nr").replace(world=wide) == expected
    tddcal.save_scenario(tddcal.load_scenario("nr"), tmp_path / "saved.yaml")
    assert tddcal.load_scenario(tmp_path / "saved.yaml", world=wide) == expected


def test_fading_that_a_world_cannot_play_is_refused():
    with pytest.raises(tddcal.InputError, match="^ue_channel: .* office has the channel tdl-a"):
        tddcal.load_scenario("nr", ue_channel="rayleigh")
    with pytest.raises(tddcal.InputError, match="^ue_channel: .* ue_doppler_hz"):
        tddcal.load_scenario("radio", world="b210").replace(ue_channel="rayleigh")


@pytest.mark.parametrize("version", [2, 3])
def test_in_an_older_file_the_world_still_has_the_last_word(version, tmp_path):
    text = f"version: {version}\npreset: radio\nworld: hall\n"
    plain = draw_drop(tddcal.load_scenario(saved(tmp_path / "a.yaml", text)))
    text += "area_m: 80\nue_snr_db: 7\nlink_snr_db: -3\nue_channel: rayleigh\n"
    scenario = tddcal.load_scenario(saved(tmp_path / "a.yaml", text))
    assert np.array_equal(draw_drop(scenario).uplink_gain, plain.uplink_gain)
    assert np.array_equal(draw_drop(scenario).link_gain, plain.link_gain)
    assert scenario.pilot_samples == 224  # as long as its link_snr_db made them


def test_no_pilots_that_cannot_lock_on_radios_come_unasked(tmp_path):
    with pytest.raises(tddcal.InputError, match="^slot_samples: 300 .* set pilot_period to none"):
        tddcal.load_scenario("radio", slot_samples=300)
    with pytest.raises(tddcal.InputError, match="^pilot_samples: must be at least twice"):
        tddcal.load_scenario("radio", pilot_samples=16)
    asked = tddcal.load_scenario("radio", slot_samples=300, pilot_period=None, name="old")
    assert (asked.pilot_period, asked.guard_samples) == (None, 32)
    old = saved(tmp_path / "old.yaml", "version: 3\npreset: radio\nslot_samples: 300\n")
    with pytest.warns(tddcal.InputWarning, match="plain pilots"):
        assert tddcal.load_scenario(old) == asked.replace(rx_gain_db=30)


@pytest.mark.parametrize(("version", "sync"), [(3, "shared"), (4, "air")])
def test_a_lone_wideband_ap_of_version_3_keeps_its_shared_clock(version, sync, tmp_path):
    path = saved(tmp_path / "lone.yaml", f"version: {version}\npreset: nr\naps: 1\n")
    assert tddcal.load_scenario(path).sync == sync


@pytest.mark.parametrize(("version", "expected"), [(3, (256, True)), (4, (512, False))])
def test_wideband_coloring_of_version_3_keeps_its_pilots(version, expected, tmp_path):
    path = saved(tmp_path / "a.yaml", f"version: {version}\npreset: nr\nschedule: coloring\n")
    scenario = tddcal.load_scenario(path)
    assert (scenario.pilot_samples, scenario.simultaneous_pilots) == expected


def test_a_version_4_scenario_opens_whole():
    expected = tddcal.load_scenario("nr", name="lab", cell_id=17, world="hall", link_snr_db=25)
    assert tddcal.load_scenario(ROOT / "tests/data/scenario_v4.yaml") == expected


def test_an_error_in_channels_that_nobody_is_told_is_refused():
    with pytest.raises(tddcal.InputError, match="^channel_error_db: .* measure their own"):
        tddcal.load_scenario("nr", channel_error_db=-20)
    assert tddcal.load_scenario("nr", channel_error_db=-20, channels="known").channel_error_db
