# SPDX-License-Identifier: GPL-3.0-or-later
"""What packets make of the rate that an ideal code would have."""

import numpy as np
import pytest

from gnuradio import tddcal


def links(**fields):
    run = tddcal.simulate(tddcal.load_scenario("nr", traffic="packets", **fields))
    return run.downlink, run.uplink


def share(link):
    return link.packets.goodput_bps.sum() / link.rate_bps


def test_the_modulation_follows_the_air_and_a_run_repeats():
    small = {"bandwidth_mhz": 5, "aps": 3, "slots": 110, "warmup_slots": 60, "packet_bytes": 200}
    weak, again, strong = (links(**small, ue_snr_db=snr) for snr in (12, 12, 28))
    assert [each.as_dict() for each in weak] == [each.as_dict() for each in again]
    for slow, fast in zip(weak, strong, strict=True):
        assert slow.packets.lost.sum() == fast.packets.lost.sum() == 0
        assert np.all(fast.packets.goodput_bps > 1.3 * slow.packets.goodput_bps)
        assert min(share(slow), share(fast)) > 0.3


def test_a_careful_link_gives_up_some_rate_and_seldom_repeats():
    """It is long enough that one lost period, of 600, does not decide it."""
    small = {"bandwidth_mhz": 5, "aps": 3, "slots": 700, "warmup_slots": 100, "packet_bytes": 200}
    usual, careful = (links(**small, modulation=each)[0].packets for each in ("auto", "careful"))
    assert usual.sent_again.sum() > 0.03 * usual.received.sum()
    assert careful.sent_again.sum() < 0.01 * careful.received.sum()
    assert careful.goodput_bps.sum() > 0.7 * usual.goodput_bps.sum()


@pytest.mark.soak
@pytest.mark.timeout(3600)
@pytest.mark.parametrize(
    ("world", "ue_doppler_hz", "targets"),
    [("office", None, (0.75, 0.7)), ("hall", None, (0.75, 0.7)), ("office", 15, (0.65, 0.65))],
    ids=["office", "hall", "walking"],
)
@pytest.mark.parametrize(("aps", "ues"), [(4, 2), (8, 4)])
def test_packets_carry_three_quarters_of_the_ideal_rate(aps, ues, world, ue_doppler_hz, targets):
    world = tddcal.load_world(world, ue_doppler_hz=ue_doppler_hz)
    runs = [links(aps=aps, ues=ues, world=world, seed=seed) for seed in range(1, 11)]
    found = []
    for ways in zip(*runs, strict=True):
        lost, received, again = (
            sum(getattr(way.packets, name).sum() for way in ways)
            for name in ("lost", "received", "sent_again")
        )
        goodput = np.mean([way.packets.goodput_bps.sum() for way in ways])
        shares = np.round([share(way) for way in ways], 3)
        print(f"\n{goodput / 1e6:.1f} Mbit/s, {shares.mean():.1%} {shares};", end=" ")
        print(f"{again / received:.0%} sent again, {lost} lost")
        found.append((shares.mean(), lost))
    for (mean, lost), least in zip(found, targets, strict=True):
        assert mean >= least
        assert lost == 0
