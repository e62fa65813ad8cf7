# SPDX-License-Identifier: GPL-3.0-or-later
"""Every summary shows its links' SNR."""

import re

import pytest
from helpers import command, command_json

# Against the noise, an AP's full power is 117 dB.
GAINS = ("--set", "ue_gains_db=[[-100],[-92]]", "--set", "link_snr_db=24", "--slots", 70)


@pytest.mark.parametrize(
    "network", [("radio",), ("nr", "--bandwidth-mhz", 5, "--no-baselines")], ids=lambda x: x[0]
)
def test_a_simulation_gives_the_true_snrs(network):
    printed = command("simulate", *network, *GAINS).stdout
    assert "SNR of the links between APs: 24 dB; to UEs: 17 to 25 dB." in printed
    assert command_json("simulate", *network, *GAINS)["snr_db"] == {
        "between_aps": pytest.approx([24, 24]),
        "to_ues": pytest.approx([17, 25], abs=0.05),
    }


@pytest.mark.virtual
def test_radios_give_what_they_measured():
    line = "radio nr --virtual --world ideal --aps 2 --ues 1 --bandwidth-mhz 5 --seconds 0.6"
    printed = command(*line.split(), "--set", "link_snr_db=26").stdout
    found = re.search(
        r"SNR of the newest pilots between APs: .*?(\d+) dB; SINR at UEs: (\d+) dB", printed
    )
    assert int(found[1]) == pytest.approx(26, abs=3)  # the better of the two
    assert int(found[2]) == pytest.approx(23, abs=4)  # two links of 20 dB
