# SPDX-License-Identifier: GPL-3.0-or-later
"""What the hosts of one network must agree on, its digest, and where two hosts differ."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping

import numpy as np

from ..._native import version
from ...plan import Plan
from ...scenario import Design
from ...scenario.own_code import short_name

# Every other field of the design must be the same on all hosts.
HOST_LOCAL = frozenset(
    {
        "name",  # only a label
        # Which radio a host opens, and how that one is wired and set:
        "devices",
        "ue_device",
        "computers",
        "antenna_port",
        "rx_port",
        "radio_channels",
        "time_source",
        "tx_gain_db",
        "rx_gain_db",
        "ue_tx_gain_db",
        "ue_rx_gain_db",
        "lead_time_s",  # suits that host's speed, and moves nothing on the air
        # What a host fills its own end of a link with:
        "traffic",
        "packet_bytes",
    }
)
_RELEASE, _PRIORS = "release", "priors"
_AGREED = (
    _RELEASE,
    *(each.name for each in dataclasses.fields(Design) if each.name not in HOST_LOCAL),
    _PRIORS,
)
_LONGEST_VALUE = 40  # characters; a longer one goes by its digest
_MOST_NAMED = 6


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _shown(value: object) -> str:
    text = value if isinstance(value, str) else json.dumps(value)
    return text if len(text) <= _LONGEST_VALUE else f"#{_digest(text)}"


def _priors(plan: Plan) -> str:
    """What blocks take from the rest of the scenario; the schedule itself comes from the tracker.
    It is rounded, since two computers' last digits may differ."""
    told = plan.briefing
    numbers = [told.knows_ue_gains, *told.uplink_gain.ravel(), *np.ravel(told.oscillators)]
    return _digest(" ".join(f"{each:.6g}" for each in numbers))


class Agreement:
    """One host's side.

    Attributes:
        settings: Its release and its scenario's fields, as short texts.
        digest: The same on two hosts just if they can work together.
    """

    def __init__(self, plan: Plan) -> None:
        fields = {_RELEASE: version, **plan.scenario.as_dict(), _PRIORS: _priors(plan)}
        if fields["modulation"] == "careful":  # the tracker chooses, and tells the UEs
            fields["modulation"] = "auto"
        # Other hosts need not know which tracker runs, and may keep a schedule's file elsewhere.
        fields["tracker"] = "off" if fields["tracker"] == "off" else "on"
        fields["schedule"] = short_name(fields["schedule"])
        self.settings = {
            name: _shown(value) for name, value in fields.items() if name not in HOST_LOCAL
        }
        # Whether there are any decides what the plan is told of a simulated world.
        self.settings["devices"] = "given" if plan.scenario.devices else "not given"
        self.digest = _digest(json.dumps([self.settings[name] for name in _AGREED]))

    def difference(self, other: Mapping[str, object]) -> str:
        """For the tracker, from the settings of a host with another digest."""
        names = [name for name, value in self.settings.items() if other.get(name) != value]
        agreed = [name for name in names if name in _AGREED and name != _PRIORS]
        named = [_RELEASE] if _RELEASE in names else agreed or [n for n in names if n != _PRIORS]
        # A changed field changes those that follow from it, so none may hide behind a count.
        spelled = [
            f"{name} is {other.get(name)} there and {self.settings[name]} at the tracker"
            for name in named[:_MOST_NAMED]
        ]
        rest = [f"{', '.join(named[_MOST_NAMED:])} differ too"] if named[_MOST_NAMED:] else []
        return "; ".join(spelled + rest) or "its scenario differs, though in no field that it names"
