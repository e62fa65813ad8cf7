# SPDX-License-Identifier: GPL-3.0-or-later
"""A base station's configuration, taken whole."""

import textwrap
import warnings

import pytest
from fuzzing import check
from helpers import command, command_json
from saved_files import saved

from gnuradio import tddcal
from gnuradio.tddcal.scenario.numerology import BLOCKS

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SRSRAN = """\
cell_cfg:
  dl_arfcn: 650000
  band: 78
  channel_bandwidth_MHz: 40
  common_scs: 30
  nof_antennas_dl: 1
"""
OAI = """\
gNBs = ({ servingCellConfigCommon = ({
  dl_absoluteFrequencyPointA = 648728;
  dl_offstToCarrier = 0;
  dl_subcarrierSpacing = 1;
  dl_carrierBandwidth = 106;
  ul_carrierBandwidth = 106;
  dl_UL_TransmissionPeriodicity = 6;
  nrofDownlinkSlots = 6; nrofDownlinkSymbols = 8; nrofUplinkSlots = 3; nrofUplinkSymbols = 0;
}); });
"""


def within(text, lines):
    return lines + textwrap.indent(text, "    ")


def whole(tmp_path, text, name="gnb", **fields):
    return tddcal.load_scenario("nr", cell=saved(tmp_path / name, text), **fields)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("gnb.yml", SRSRAN),
        ("gnb.conf", OAI),  # 53 blocks of 360 kHz above point A, which is 3730.92 MHz
        ("values.yaml", within(SRSRAN, "image: x\nconfig:\n  gnb-config.yml: |-\n")),
        ("values.yaml", within(SRSRAN, "image: x\nconfig:\n  gnb-config.yml:\n")),
        ("map.yaml", within(OAI, "kind: Service\n---\nkind: ConfigMap\ndata:\n  gnb.conf: |\n")),
    ],
    ids=range(5),
)
def test_a_cell_gives_its_pattern_spacing_bandwidth_and_carrier(name, text, tmp_path):
    scenario = whole(tmp_path, text, name)
    assert scenario == tddcal.load_scenario(
        "nr", tdd="DDDDDDSUUU 8:6:0 at 30 kHz", spacing_khz=30, bandwidth_mhz=40, carrier_hz=3.75e9
    )
    assert (scenario.frequency_hz, scenario.period.subcarriers) == (None, 1272)


def test_a_carrier_below_3_ghz_has_its_own_raster_and_flags_go_over_the_cell(tmp_path):
    text = SRSRAN.replace("650000", "519000").replace("78", "41")
    scenario = whole(tmp_path, text, bandwidth_mhz=5)
    assert (scenario.carrier_hz, scenario.bandwidth_mhz) == (2595e6, 5)


@pytest.mark.parametrize(
    ("text", "left_out"),
    [
        (SRSRAN, "bandwidth of 40 MHz or carrier at 3750 MHz"),
        (OAI, "106 resource blocks or carrier at 3750 MHz"),
        (SRSRAN.replace("40", "$WIDTH"), "bandwidth and carrier"),
        (SRSRAN + "cells: [{pci: 1}, {dl_arfcn: 640000}]", "bandwidth and carrier"),
    ],
    ids=range(4),
)
def test_tdd_takes_the_pattern_alone_and_says_what_it_left_out(text, left_out, tmp_path):
    with pytest.warns(tddcal.InputWarning, match=f"not its {left_out}; --cell takes"):
        scenario = tddcal.load_scenario("nr", tdd=saved(tmp_path / "gnb", text))
    assert scenario == tddcal.load_scenario("nr", tdd="DDDDDDSUUU 8:6:0 at 30 kHz")


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (SRSRAN.replace("dl_arfcn", "#"), "does not give carrier_hz"),
        (SRSRAN.replace("channel_band", "#"), "does not give bandwidth_mhz"),
        (SRSRAN.replace("dl: 1", "dl: 4"), "nof_antennas_dl: not used"),
        (OAI + '@include "more.conf"', "includes 'more.conf', which is not there"),
    ],
    ids=range(4),
)
def test_what_a_cell_lacks_or_has_beside_is_named(text, notice, tmp_path):
    with pytest.warns(tddcal.InputWarning, match=notice):
        whole(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('gNBs = ({ name = "a";\n@include "du/a.conf"\n});', "no cell; it includes 'du/a.conf'"),
        (SRSRAN.replace("MHz", "mhz"), "line 4: channel_bandwidth_MHz is misspelt"),
        (within(SRSRAN.replace("40", "4O"), "a:\n  gnb.yml: |\n"), "line 6: .* is '4O'"),
        (SRSRAN + "cells: [{pci: 1}, {dl_arfcn: 640000}]", "differ in their bandwidth or carrier"),
        (SRSRAN.replace("40", "100").replace("30", "15"), "100 MHz is not offered at 15 kHz"),
        (SRSRAN.replace("30", "120"), "only 15 and 30"),
        (OAI.replace("106", "100"), "100 resource blocks are none of NR's bandwidths"),
        (OAI.replace("106", "51", 1), "ul_carrierBandwidth differs"),
        (OAI.replace("Spacing = 1", "Spacing = 0"), "dl_subcarrierSpacing differs"),
        ("#" * 2**23, "larger than the limit of 4 MiB"),
        (SRSRAN + "cells:\n" + "- pci: 1\n" * 65, "more cells than the limit of 64"),
    ],
    ids=range(11),
)
def test_a_cell_that_cannot_be_taken_whole_is_refused(text, complaint, tmp_path):
    with pytest.raises(tddcal.InputError, match=complaint):
        whole(tmp_path, text)


def test_the_commands_take_a_cell(tmp_path):
    saved(tmp_path / "gnb.yml", SRSRAN)
    scenario = command_json("plan", "nr", "--cell", "gnb.yml", cwd=tmp_path)["scenario"]
    assert (scenario["sample_rate"], scenario["frequency_hz"]) == (61.44e6, None)
    refusal = command("plan", "--cell", "gnb.yml", cwd=tmp_path, status=2).stderr
    assert "cell: needs a wideband scenario" in refusal


@pytest.mark.parametrize("spacing_khz", BLOCKS)
def test_each_bandwidth_fills_its_channel_and_leaves_room_in_its_sample_rate(spacing_khz):
    for bandwidth_mhz in BLOCKS[spacing_khz]:
        fields = {"bandwidth_mhz": bandwidth_mhz, "spacing_khz": spacing_khz}
        period = tddcal.load_scenario("nr", **fields).period
        guards_mhz = bandwidth_mhz - period.subcarriers * spacing_khz / 1e3
        assert 0.48 < guards_mhz < 2.2
        assert 0.425 < period.occupied <= 0.85
        assert period.samples / period.sample_rate == pytest.approx(75e-3 / spacing_khz)
    with pytest.raises(tddcal.InputError, match="at most 50 MHz at 15 kHz"):
        tddcal.load_scenario("nr", bandwidth_mhz=60, spacing_khz=15)


@pytest.mark.soak
@pytest.mark.parametrize("bandwidth_mhz", [40, 100])
def test_wide_cells_are_served_as_narrow_ones_are(bandwidth_mhz):
    assert (
        tddcal.simulate(tddcal.load_scenario("nr", bandwidth_mhz=bandwidth_mhz)).bits_per_element
        > 13
    )


@pytest.mark.parametrize("text", [within(SRSRAN, "a:\n  gnb.yml: |\n"), OAI], ids=["s", "o"])
def test_mutated_cells_are_read_or_refused(text, tmp_path):
    warnings.simplefilter("ignore", tddcal.InputWarning)
    check(lambda data: whole(tmp_path, data), text.encode(), tddcal.InputError)
