# SPDX-License-Identifier: GPL-3.0-or-later
"""Each effect of a front end, seen through the stock gr-uhd blocks."""

import numpy as np
import pytest
from helpers import noise
from usrp_bench import LINK, RATE, UsrpBench

pytestmark = pytest.mark.virtual

BURST = np.full(200, 0.5)


def db(amplitude):
    return 20 * np.log10(np.abs(amplitude))


def loud(samples):
    return np.flatnonzero(np.abs(samples) > LINK / 4).tolist()


def tone(cycles, length=1000, amplitude=0.5):
    return amplitude * np.exp(2j * np.pi * cycles * np.arange(length) / length)


def test_a_burst_comes_late_by_the_delay_and_loses_its_tail():
    with UsrpBench({"delay_samples": 57, "lost_tail_samples": 17}) as bench:
        assert loud(bench.echo(BURST, 400)) == list(range(57, 57 + 200 - 17))


def test_the_switch_leads_the_signal_and_a_radio_hears_its_own_leakage():
    with UsrpBench({"delay_samples": 57, "lost_tail_samples": 17, "leakage_db": -10}) as bench:
        own = bench.heard(bench.send(BURST), 400, radio=0)
        assert loud(own) == list(range(57, 240))
        assert db(own[60:230].mean() / 0.5) == pytest.approx(-10, abs=0.1)
    with UsrpBench({"delay_samples": 57, "lost_tail_samples": 17}) as bench:
        time = bench.send(np.full(RATE // 2, 0.5), radio=1)
        bench.wait_for(time)
        later = bench.send(np.zeros(200))
        assert time < later < time + RATE // 2 - 400
        deaf = set(range(400)) - set(loud(bench.heard(later, 400, radio=0)))
        assert sorted(deaf) == list(range(40, 240))


def test_hidden_values_differ_between_radios_and_seeds():
    def delays(seed):
        with UsrpBench({"delay_samples": 50, "delay_tolerance_samples": 20}, seed=seed) as bench:
            return [loud(bench.heard(bench.send(BURST, tx), 400, 1 - tx))[0] for tx in (0, 1)]

    found = [*delays(1), *delays(2)]
    assert len(set(found)) > 2
    assert all(30 <= delay <= 71 for delay in found)


def test_rx_time_is_off_the_sample_grid_and_anew_after_an_overflow():
    with UsrpBench({"master_clocks_hz": [200e6]}) as bench:
        bench.listen()
        bench.air.overflow(1, 0.01)
        fractions = [
            stamp % 1
            for _, stamp in bench.run_until(lambda: len(bench.stamps(1)) > 1 and bench.stamps(1))
        ]
        assert min(fractions) > 0
        assert abs(fractions[1] - fractions[0]) > 0.01

        # The stamp tells the truth: a pulse sent on the grid arrives that much earlier.
        time, pulse = bench.send(0.5 * np.exp(-((np.arange(60) - 30) ** 2) / 20)), np.arange(60)
        centre = np.average(pulse, weights=np.abs(bench.heard(time, 60)) ** 2)
        assert centre == pytest.approx(30 - (fractions[1] - round(fractions[1])), abs=0.01)


@pytest.mark.parametrize(("stream_args", "size"), [("", 2040), ("spp=300", 300)])
def test_samples_come_in_whole_packets(stream_args, size):
    with UsrpBench({"packet_samples": 2040}, stream_args=stream_args) as bench:
        bench.listen()
        counts = set()
        bench.run_until(lambda: counts.add(bench.sources[1].nitems_written(0)) or len(counts) > 12)
    whole = [count for count in counts if count % size == 0]
    assert len(whole) > len(counts) / 2  # a buffer that wraps can split one
    assert size == 2040 or any(count % 2040 for count in whole)


@pytest.mark.parametrize("policy", ["burst", "packet"])
def test_a_late_burst_loses_all_or_only_its_late_packets(policy):
    with UsrpBench({"packet_samples": 500, "late_policy": policy}) as bench:
        bench.listen()
        bench.run_until(lambda: bench.received(1) > 3000)
        time, _ = bench.send_late(np.full(RATE // 2, 0.5), 1200)
        heard = loud(bench.heard(time, RATE // 2))
    if policy == "burst":
        assert heard == []
    else:
        assert heard[0] >= 1500
        assert heard[-1] == RATE // 2 - 1


def test_a_dc_offset_stays_unless_the_notch_removes_it():
    with UsrpBench({"dc_offset_dbfs": -20}) as bench:
        bench.listen()
        assert db(bench.heard(bench.now() + 100, 500).mean()) == pytest.approx(-20, abs=0.1)
    with UsrpBench({"dc_offset_dbfs": -20, "dc_removal_s": 2e-3}) as bench:
        step = bench.echo(np.full(600, 0.5))
        assert np.abs(step) == pytest.approx(0.5 * LINK * np.exp(-np.arange(600) / 200), abs=1e-3)
        bench.wait_for(bench.now() + 3000)
        bench.sources[1].set_auto_dc_offset(False)
        assert np.abs(bench.echo(np.full(600, 0.5))) == pytest.approx(0.5 * LINK, abs=1e-3)


def test_a_transmitter_leaks_its_carrier_while_it_is_on():
    with UsrpBench({"lo_leakage_dbfs": -30}) as bench:
        heard = bench.echo(np.zeros(500), 1000)
    assert db(heard[:500].mean() / LINK) == pytest.approx(-30, abs=0.1)
    assert db(heard[500:].mean() / LINK) < -70


def test_each_mixer_makes_an_image():
    # A carrier offset tells the two apart.
    with UsrpBench({"image_db": -25}, offset_hz=[1000, 0]) as bench:
        spectrum = np.fft.fft(bench.echo(tone(100)))
    assert db(spectrum[[-90, -110]] / spectrum[110]) == pytest.approx([-25, -25], abs=0.1)


def test_gain_and_phase_settle_after_the_switch():
    with UsrpBench({"turn_on_s": 3e-4, "turn_on_deg": 40}) as bench:
        heard = bench.echo(np.full(400, 0.5))
    settling, left = heard[5:100] / heard[300:].mean(), np.exp(-np.arange(5, 100) / 30)
    assert np.abs(settling) == pytest.approx(1 - left, abs=0.005)
    first = np.degrees(np.angle(settling[0])) / left[0]
    assert 20 <= abs(first) <= 41
    assert np.degrees(np.angle(settling)) == pytest.approx(first * left, abs=0.7)


def test_filters_ripple_and_not_alike_in_the_two_directions():
    period = np.fft.ifft(np.exp(1j * np.angle(noise(64)))) * 1.5
    with UsrpBench({"ripple_db": 0.5}) as bench:
        gains = [
            db(
                np.fft.fft(bench.heard(bench.send(np.tile(period, 3), tx), 192, 1 - tx)[64:128])
                / np.fft.fft(period)
            )
            for tx in (0, 1)
        ]
    assert all(0.2 < np.std(gain) < 1.5 for gain in gains)
    assert np.std(gains[0] - gains[1]) > 0.2


def test_chains_have_gains_of_their_own():
    with UsrpBench({"gain_tolerance_db": 3}) as bench:
        gains = [
            bench.heard(bench.send(BURST, tx), 200, 1 - tx).mean() / (0.5 * LINK) for tx in (0, 1)
        ]
        drop = bench.plan.drop
    assert db(gains) == pytest.approx(db(drop.tx_chains[:, 0] * drop.rx_chains[::-1, 0]), abs=0.05)
    assert abs(db(gains[0] / gains[1])) > 0.5


def test_a_receive_gain_is_clipped_to_its_range_and_turns_the_phase():
    world = {"tx_gain_db": 40, "rx_gain_range_db": [20, 36], "rx_gain_phase_deg": 90}
    with UsrpBench(world) as bench:
        before = bench.echo(BURST).mean()
        bench.sources[1].set_gain(60)
        assert bench.sources[1].get_gain() == 36
        change = bench.echo(BURST).mean() / before
    assert db(change) == pytest.approx(6, abs=0.05)
    assert 1 < abs(np.degrees(np.angle(change))) < 90


def test_a_receive_gain_comes_late_and_a_low_one_worsens_the_noise_figure():
    world = {"tx_gain_db": 40, "rx_gain_delay_s": 0.02, "noise_figure_by_gain": [[0, 25], [30, 5]]}
    with UsrpBench(world) as bench:
        bench.listen()
        time = bench.now(1)
        bench.sources[1].set_gain(0)
        heard = bench.heard(time, round(0.04 * RATE))
    delay = round(0.02 * RATE)
    # The link of 60 dB is at -26 dBFS, and the noise would otherwise fall with the gain to -116.
    assert db(heard[: delay - 100].std()) == pytest.approx(-86, abs=0.5)
    assert db(heard[delay + 300 :].std()) == pytest.approx(-96, abs=0.5)


def test_gains_act_until_the_amplifier_saturates_and_the_converter_clips():
    with UsrpBench({"tx_gain_db": 40, "saturation_db": 6}) as bench:

        def level(tx_db, rx_db):
            bench.sinks[0].set_gain(tx_db)
            bench.sources[1].set_gain(rx_db)
            return bench.echo(tone(10, 200))

        assert np.abs(level(30, 36)).mean() == pytest.approx(0.5 * LINK * 10 ** (-4 / 20), rel=0.01)
        assert np.abs(level(70, 30)).mean() == pytest.approx(2 * LINK, rel=0.01)
        clipped = level(40, 70)
    assert np.abs(clipped.real).max() == 1
    assert np.mean(np.abs(clipped.real) == 1) > 0.7


def test_converters_round_to_their_bits():
    with UsrpBench({"converter_bits": 8}) as bench:
        steps = bench.echo(tone(10, 200)).real * 128
    assert np.array_equal(steps, np.round(steps))
    assert np.any(steps % 2)


def test_an_unplugged_antenna_neither_sends_nor_hears():
    with UsrpBench({"no_antenna": [1]}) as bench:
        assert loud(bench.echo(BURST)) == []
        assert loud(bench.heard(bench.send(BURST, 1), 200, 0)) == []


def test_a_reference_takes_time_to_lock_and_then_leaves_no_carrier_offset():
    def locked(radio):
        return bench.sources[radio].get_mboard_sensor("ref_locked").to_bool()

    def offset_hz():
        time = bench.send(np.full(3000, 0.5))
        heard = bench.heard(time - bench.now(0) + bench.now(1) + 1000, 1000)
        assert len(loud(heard)) == 1000
        return np.angle(np.vdot(heard[:-1], heard[1:])) * RATE / (2 * np.pi)

    with UsrpBench({"lock_time_s": 0.2, "no_reference": [2]}, offset_hz=[700, -300]) as bench:
        assert offset_hz() == pytest.approx(1000, abs=2)
        assert not locked(0)
        started = bench.air.seconds()
        for source in bench.sources:
            source.set_clock_source("external")
        bench.run_until(lambda: locked(0) and locked(1))
        assert round(bench.air.seconds() - started, 6) >= 0.2
        assert offset_hz() == pytest.approx(0, abs=2)


def test_a_radio_without_its_cables_never_locks_and_sees_no_pulse():
    with UsrpBench({"lock_time_s": 0, "no_reference": [1], "no_pps": [1]}) as bench:
        pulses = [source.get_time_last_pps().get_real_secs() for source in bench.sources]
        for source in bench.sources:
            source.set_clock_source("external")
            source.set_time_source("external")
        bench.run_until(lambda: bench.sources[0].get_time_last_pps().get_real_secs() != pulses[0])
        assert bench.sources[1].get_time_last_pps().get_real_secs() == pulses[1]
        assert [each.get_mboard_sensor("ref_locked").to_bool() for each in bench.sources] == [
            True,
            False,
        ]


def test_a_second_channel_halves_a_b210s_master_clock_and_relabels_time():
    with UsrpBench({"ad9361": True}, antennas=2) as bench:
        before = bench.now()
        assert bench.sources[0].get_clock_rate() == pytest.approx(51.2e6)
        bench.sources[1].set_clock_rate(51.2e6 / 2)
        pinned = bench.now(1)
        bench.listen()
        assert bench.sources[0].get_clock_rate() == pytest.approx(25.6e6)
        assert bench.now() >= 2 * before
        assert bench.now(1) < pinned + before / 2 + RATE * bench.air.seconds()


@pytest.mark.parametrize(
    ("world", "wanted", "real"),
    [
        ("b210", 1e6, 1e6),
        ("b210", 1.92e6, 40e6 * (24 + 1_203_241 / 2_088_960) / 512),
        ("x310", 1.1e6, 200e6 / 182),
        ("n310", 15.36e6, 125e6 / 8),
    ],
)
def test_a_radio_runs_at_the_rate_that_its_dividers_give(world, wanted, real):
    with UsrpBench(world, sample_rate=wanted) as bench:
        bench.sources[0].set_samp_rate(wanted)
        assert bench.sources[0].get_samp_rate() == pytest.approx(real, rel=1e-13)
