# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio that is no USRP needs one class, and nothing of UHD."""

import pytest
from helpers import make_plan

from gnuradio import gr, tddcal
from gnuradio.tddcal.running.radio import devices
from gnuradio.tddcal.running.radio.interface import Limits, Radio, RadioFacts, Tuning


class Notebook(Radio):
    """Its source is a dictionary of what it was told."""

    driver = "notebook"

    @classmethod
    def check_address(cls, address):
        if "page=" not in address:
            raise tddcal.InputError("devices: needs page=")

    @classmethod
    def open(cls, s, address, channels):
        return cls({"address": address}, None)

    def set_rate(self, s):
        self.source["rate"] = s.sample_rate
        return RadioFacts(s.sample_rate)

    def limits(self, transmit):
        return Limits((1e9, 3e9), (0, 45), {"TX/RX"})

    def tune(self, transmit, frequency_hz, port, gain_db):
        self.source[transmit] = min(frequency_hz, 2.9e9), port, gain_db  # short of what it states

    def read_back(self, transmit):
        frequency_hz, _, gain_db = self.source[transmit]
        return [Tuning(frequency_hz, gain_db)]

    def note_rx_gains(self, *gains):
        self.source["control"] = gains

    def shared_clock(self):
        raise tddcal.InputError("sync: a notebook has no PPS")

    seconds = start_after = None  # the set-up must do without these


@pytest.fixture
def ready(monkeypatch):
    monkeypatch.setitem(devices.KINDS, "notebook", Notebook)
    monkeypatch.setattr(gr, "enable_realtime_scheduling", lambda: gr.RT_OK)

    def opened(*addresses, **fields):
        fields = {"sync": "air", "frequency_hz": 2.4e9, "tx_gain_db": 10} | fields
        plan = make_plan("radio", ue_tx_gain_db=20, **fields)
        return devices.ready_radios(plan, [(each, 1) for each in addresses], ues=1)

    return opened


def test_it_is_chosen_by_its_type_and_set_up_as_the_scenario_says(ready):
    addresses = ["type=notebook,page=1", "type=notebook,page=2"]
    assert [each.source for each in ready(*addresses)] == [
        {"address": address, "rate": 1e6, "control": (0, 45, 30)}
        | {False: (2.4e9, "TX/RX", 30), True: (2.4e9, "TX/RX", tx_db)}
        for address, tx_db in zip(addresses, (10, 20), strict=True)
    ]


@pytest.mark.parametrize(
    ("address", "fields", "complaint"),
    [
        ("type=notebook", {}, "needs page="),
        ("type=notebook,page=1", {"tx_gain_db": None}, "must be set before a real radio may"),
        ("type=notebook,page=1", {"antenna_port": "RX2"}, "RX2 does not both send and receive"),
        ("type=notebook,page=1", {"sync": "shared"}, "has no PPS"),
        ("type=notebook,page=1", {"rx_gain_db": 46}, "rx_gain_db: it can do 0 to 45, not 46"),
        ("type=notebook,page=1", {"frequency_hz": 2.95e9}, "it has taken 2.9e.09, not 2.95e.09"),
    ],
)
def test_it_is_held_to_the_rules_of_any_radio(ready, address, fields, complaint):
    with pytest.raises(tddcal.InputError, match=complaint):
        ready(address, "type=notebook,page=2", **fields)
