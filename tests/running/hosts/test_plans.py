# SPDX-License-Identifier: GPL-3.0-or-later
"""The plans that a host is given when it joins."""

from contextlib import ExitStack

from helpers import make_plan, wait_until

from gnuradio import tddcal
from gnuradio.tddcal.blocks.plan_messages import plan_to_pmt


def test_a_newcomer_gets_the_plan_before_the_newest_which_may_not_hold_yet():
    """By another, it would misplace the first pilots that it hears, and never hear one again."""
    with ExitStack() as stack:
        tracker = tddcal.tracker_link(make_plan("radio", aps=3), "tcp://127.0.0.1:0")
        stack.callback(tracker.stop)
        for slot, edge in ((100, [0, 1]), (200, [1, 2]), (300, [0, 2])):
            edges = [edge, sorted([edge[1], 3 - sum(edge)])]
            tracker._take_plan(plan_to_pmt(make_plan("radio", aps=3, edges=edges).schedule, slot))
        ap = tddcal.ap_link(make_plan("radio", aps=3), tracker.address)
        stack.callback(ap.stop)
        wait_until(lambda: any(each["slot"] == 300 for each in list(ap._followed_plans)))
        assert [each["slot"] for each in ap._followed_plans] == [200, 300]
