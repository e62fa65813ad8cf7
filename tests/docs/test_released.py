# SPDX-License-Identifier: GPL-3.0-or-later
"""Every name, argument, default, flag and block of the last release is still there."""

import json

from helpers import ROOT
from surface import surface

RELEASED = json.loads((ROOT / "tests/data/released_surface.json").read_text())


def keeps(now, released):
    """New arguments may follow the released ones, and come before a last `**fields`."""
    fixed = [each for each in released if not each.startswith("**")]
    return now is not None and now[: len(fixed)] == fixed and set(released) <= set(now)


def missing_from(now):
    calls = [
        name
        for name, arguments in RELEASED["calls"].items()
        if not keeps(now["calls"].get(name), arguments)
    ]
    names = [
        f"{owner} {name}"
        for owner, names in RELEASED["names"].items()
        for name in names
        if name not in now["names"].get(owner, ())
    ]
    return calls + names


def test_nothing_that_was_released_has_gone_and_a_loss_would_show():
    now = surface(ROOT)
    assert missing_from(now) == []
    del now["calls"]["Plan.drop"]
    now["calls"]["tracker"].reverse()
    now["names"]["tddcal radio"].remove("--record")
    assert missing_from(now) == ["Plan.drop", "tracker", "tddcal radio --record"]
