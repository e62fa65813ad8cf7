# SPDX-License-Identifier: GPL-3.0-or-later
"""TDD patterns from letters, and from the two open stacks' configuration files."""

import random

import pytest
from fuzzing import check
from saved_files import ANY_TEXT, saved

from gnuradio import tddcal
from gnuradio.tddcal.files.tdd_patterns import TddPattern, read_tdd

SRSRAN = """\
ru_sdr: {srate: 23.04}
cell_cfg:
  band: 78          # 3.5 GHz
  common_scs: 30
  tdd_ul_dl_cfg:
    dl_ul_tx_period: 5
    nof_dl_slots: 3
    nof_dl_symbols: 10
    nof_ul_slots: 1
    nof_ul_symbols: 2
"""
OAI = """\
Active_gNBs = ("roof");
gNBs = ({
  plmn_list = ({ mcc = 001; mnc = 09; sd = 0x01L });
  servingCellConfigCommon = ({
    dl_frequencyBand = 78;  // 3.5 GHz
    referenceSubcarrierSpacing = 1;
    /* nrofDownlinkSlots = 7; */
    dl_UL_TransmissionPeriodicity = 5;  #6;
    nrofDownlinkSlots = 3;
    nrofDownlinkSymbols = 10;
    nrofUplinkSlots = 1
    nrofUplinkSymbols = 2;
  });
});
"""
OAI_SECOND = (
    "dl_UL_TransmissionPeriodicity2 = 5; nrofDownlinkSlots2 = 2; nrofDownlinkSymbols2 = 6;"
    " nrofUplinkSlots2 = 2; nrofUplinkSymbols2 = 4;"
)
DDDSU = "D" * 52 + "GG" + "U" * 16


def oai(settings):
    return f"gNBs = ({{ servingCellConfigCommon = ({{ {settings} }}); }});"


def oai_with(settings):
    return OAI.replace("  });\n}", f"{settings}\n  }});\n}}")


@pytest.mark.parametrize(
    ("text", "symbols"),
    [
        ("DDDSU", DDDSU),
        ("dddsu (10:2:2)", DDDSU),
        ("DDDDDDDSUU", "D" * 104 + "GGGG" + "U" * 32),
        ("DDDSUUDDDD", "D" * 48 + "GGGG" + "U" * 32 + "D" * 56),
        ("DSFU,13:1:0", "D" * 27 + "G" * 15 + "U" * 14),
        ("DDDSU 10:2:2 + DDSUU 6:4:4", DDDSU + "D" * 34 + "GGGG" + "U" * 32),
        ("DDDSUDDDSU 10:2:2", DDDSU * 2),
    ],
)
def test_letters(text, symbols):
    assert read_tdd(text) == TddPattern(symbols)
    assert read_tdd(str(read_tdd(text))).symbols == symbols


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("DDDSU 10:2:3", "'10:2:3' is not a slot's 14 symbols"),
        ("DDDSU 10:4", "'10:4' is not a slot's 14 symbols"),
        ("DDDU 10:2:2", "has 0 S but 1 splits"),
        ("DDDD", "has no uplink"),
        ("DDXSU", "neither a file nor a pattern"),
        ("DU" * 81, "limit of 160 slots"),
    ],
)
def test_doubtful_letters_are_refused(text, message):
    with pytest.raises(tddcal.InputError, match=message):
        read_tdd(text)


@pytest.mark.parametrize("variant", ANY_TEXT)
@pytest.mark.parametrize(("name", "text"), [("gnb.yml", SRSRAN), ("gnb.conf", OAI)], ids=["s", "o"])
def test_both_stacks_files_as_people_save_them(tmp_path, name, text, variant):
    for path in (tmp_path / name, tmp_path / "gnb.txt"):
        assert read_tdd(saved(path, ANY_TEXT[variant](text))) == TddPattern(DDDSU, 30)


@pytest.mark.parametrize(
    ("text", "pattern", "khz"),
    [
        ("cell_cfg: {band: 78, common_scs: 30kHz}", "DDDDDDSUUU 8:6:0", 30),
        ("cell_cfg: {dl_arfcn: 632628}", "DDDDDDSUUU 8:6:0", 15),
        ("cell_cfg: {tdd_ul_dl_cfg: {nof_dl_slots: 7, nof_ul_slots: 2}}", "DDDDDDDSUU 8:6:0", None),
        (SRSRAN + "    pattern2: {dl_ul_tx_period: 5, nof_dl_slots: 5, nof_ul_slots: 0}\n",
         "DDDSUDDDDD 10:2:2", 30),
        (SRSRAN + "    pattern2:\n", "DDDSUDDDDDDSUUU 10:2:2 8:6:0", 30),
        (SRSRAN + "cells:\n- &a {tdd_ul_dl_cfg: {nof_dl_slots: 2}}\n- *a",
         "DDSSU 10:4:0 0:12:2", 30),
        (SRSRAN + "cell_cfg: {common_scs: 15}", "DDDSU 10:2:2", 15),
        (oai("dl_UL_TransmissionPeriodicity = 6;"), "DDDDDDDSUU 6:4:4", 30),
        (OAI.replace("Spacing = 1", "Spacing = 3").replace("= 5;", "= 1;"), "DDDSU 10:2:2", 120),
        (OAI.replace("= 5;", "= 8;").replace("Slots = 1", "Slots = 2"), "DDDSUU 10:2:2", 30),
        (oai_with(OAI_SECOND), "DDDSUDDSUU 10:2:2 6:4:4", 30),
        (oai_with(f"pattern2: {{ {OAI_SECOND} }};"), "DDDSUDDSUU 10:2:2 6:4:4", 30),
        ("gNBs:\n- servingCellConfigCommon:\n  - dl_UL_TransmissionPeriodicity: 6",
         "DDDDDDDSUU 6:4:4", 30),
    ],
    ids=range(13),
)  # fmt: skip
def test_defaults_second_patterns_and_cells(tmp_path, text, pattern, khz):
    found = read_tdd(saved(tmp_path / "gnb", text))
    assert (str(found), found.spacing_khz) == (pattern, khz)


def test_each_symbol_is_where_the_standard_puts_it(tmp_path):
    chance = random.Random(1)
    for _ in range(50):
        down, up = chance.randint(1, 4), chance.randint(1, 4)
        first, last = chance.randint(0, 7), chance.randint(0, 7)
        text = oai(
            f"dl_UL_TransmissionPeriodicity = 6; nrofDownlinkSlots = {down};"
            f" nrofUplinkSlots = {up}; nrofDownlinkSymbols = {first}; nrofUplinkSymbols = {last};"
        )
        for index, kind in enumerate(read_tdd(saved(tmp_path / "a.conf", text)).symbols):
            place = divmod(index, 14)
            assert (kind == "D") == (place < (down, first))
            assert (kind == "U") == (place >= (9 - up, 14 - last))


def test_includes_are_followed_if_they_are_there(tmp_path):
    saved(tmp_path / "second.conf", OAI_SECOND)
    text = oai_with('@include "second.conf"') + '@include "neighbours.conf"\n'
    assert read_tdd(saved(tmp_path / "a.conf", text)).letters == "DDDSUDDSUU"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SRSRAN.replace("78", "3"), "line 3: band n3 is not a TDD band"),
        (SRSRAN.replace("30", "1"), "line 4: common_scs is '1', not 15, 30"),
        (SRSRAN.replace("period: 5", "period: 2.5"), "line 6: dl_ul_tx_period is '2.5'"),
        (SRSRAN.replace("period: 5", "period: 4"), "line 5: .*do not fit in a period of 4 slots"),
        (SRSRAN.replace("ul_slots", "ul_slot"), "line 9: .*did you mean 'nof_ul_slots'"),
        (SRSRAN.replace("  tdd_ul", "tdd_ul"), "line 5: tdd_ul_dl_cfg stands where"),
        (SRSRAN.replace("tdd_ul_dl", "tdd_dl_ul"), "line 6: dl_ul_tx_period stands where"),
        (SRSRAN + "    nof_dl_slots: 2\n", "line 11: nof_dl_slots is set twice"),
        (SRSRAN + "cells: [{pci: 1}, {common_scs: 15}]", "its cells differ"),
        ("cell_cfg: {dl_arfcn: 368500}", "neither a tdd_ul_dl_cfg nor a TDD band"),
        ("aps: 4", "has neither srsRAN's cell_cfg nor"),
        ("a: " + "[" * 1000, "nested too deeply"),
        (OAI.replace("= 78", "= 66"), "line 5: band n66 is not a TDD band"),
        (OAI.replace("= 5;", "= 10;"), "line 8: dl_UL_TransmissionPeriodicity is '10'"),
        (OAI.replace("= 5;", "= 3;"), "line 8: .*1.25 ms, which is no whole number of slots"),
        (OAI.replace("nrofUplinkSl", "nrOfUplinkSl").replace("= 5;", "= 6;"), "11: .*misspelt"),
        (oai_with("nrofDownlinkSlots2 = 4;"), "dl_UL_TransmissionPeriodicity2 is missing"),
        (oai_with("nrofUplinkSlots = 0;"), "line 13: nrofUplinkSlots is set twice"),
        (OAI.replace("Slots = 3", "Slots = $3"), "line 9: not valid libconfig"),
        (OAI[:-8], "is it cut short"),
        (OAI + '@include "gnb"', "are they a loop"),
    ],
    ids=range(21),
)  # fmt: skip
def test_a_doubtful_file_is_refused_with_line_and_cause(tmp_path, text, message):
    with pytest.raises(tddcal.InputError, match=f"gnb.*{message}"):
        read_tdd(saved(tmp_path / "gnb", text))


@pytest.mark.parametrize(("name", "text"), [("gnb.yml", SRSRAN), ("gnb.conf", OAI)], ids=["s", "o"])
def test_mutated_files_are_read_or_refused(tmp_path, name, text):
    check(lambda data: read_tdd(saved(tmp_path / name, data)), text.encode(), tddcal.InputError)
