# SPDX-License-Identifier: GPL-3.0-or-later
"""Periodic pilots through channels that plain NumPy makes."""

import numpy as np
import pytest
from helpers import make_plan, messages_from, noise, run_through, wrap

from gnuradio import tddcal

SLOTS = 300
TONES = np.array([*range(-6, 0), *range(1, 7)])


def sent_by(plan, ap, slots=SLOTS):
    return run_through(tddcal.pilot_inserter(plan, ap), np.zeros((slots * plan.slot_samples, 1)))[
        0
    ][:, 0]


def reports_of(plan, samples, chunk=None):
    return messages_from(
        plan, tddcal.phase_extractor(plan, 0), "measurements", samples[:, None], chunk
    )


def joined(reports, name):
    return np.concatenate([report.get(name, []) for report in reports])


@pytest.mark.parametrize("sync", ["shared", "air"])
@pytest.mark.parametrize("frequency", [0, 0.05, -0.06])
def test_a_pilot_gives_the_channel_at_each_tone_and_honest_variances(frequency, sync):
    plan = make_plan("radio", sync=sync, reference_ppm=10)
    taps, sent = np.array([0.5j, 0, 0.9, 0, -0.6, 0.3j]), sent_by(plan, 1)
    time = np.arange(len(sent))
    heard = np.convolve(sent, taps)[2 : 2 + len(sent)] * np.exp(1j * frequency * time)
    reports = reports_of(plan, 10 * heard + 7 + noise(len(sent)))
    assert len(joined(reports, "tx")) == SLOTS

    times = joined(reports, "time") + np.arange(SLOTS) * plan.slot_samples
    expected = np.exp(-2j * np.pi * np.outer(TONES / 16, np.arange(6) - 2)) @ taps
    responses = (
        joined(reports, "response").reshape(SLOTS, -1) * np.exp(-1j * frequency * times)[:, None]
    )
    responses *= (
        np.abs(plan.schedule.frame[0].receptions[0].combiner)
        / plan.schedule.frame[0].receptions[0].combiner
    )
    responses *= np.exp(-1j * np.angle(np.vdot(expected, responses.mean(axis=0))))
    assert responses.mean(axis=0) == pytest.approx(expected, abs=0.03)
    assert np.var(responses, axis=0).mean() == pytest.approx(
        joined(reports, "noise").mean(), rel=0.2
    )
    errors = joined(reports, "frequency") - frequency
    assert np.mean(errors**2) == pytest.approx(
        joined(reports, "frequency_variance").mean(), rel=0.3
    )


@pytest.mark.parametrize("frequency", [-0.3, -0.2, 0.19, 0.3])
def test_carriers_may_differ_by_more_than_the_tones_spacing_tells(frequency):
    plan = make_plan("radio", reference_ppm=10)
    sent = sent_by(plan, 1)
    reports = reports_of(
        plan, 10 * sent * np.exp(1j * frequency * np.arange(len(sent))) + noise(len(sent))
    )
    assert len(joined(reports, "tx")) == SLOTS
    assert joined(reports, "frequency").mean() == pytest.approx(frequency, abs=3e-4)


@pytest.mark.parametrize("delay", [-4.3, 0, 0.5, 3.75])
def test_a_single_path_gives_its_phase_and_delay(delay):
    plan = make_plan("radio", unknown_link_phases=False, channels="auto", world="office")
    sent = sent_by(plan, 1)
    heard = np.fft.ifft(
        np.fft.fft(sent) * np.exp(1j - 2j * np.pi * np.fft.fftfreq(len(sent)) * delay)
    )
    reports = reports_of(plan, 10 * heard + noise(len(sent)))
    assert joined(reports, "delay").mean() == pytest.approx(delay, abs=0.02)
    errors = wrap(joined(reports, "phase") - 1)
    assert abs(errors.mean()) < 0.005
    assert errors.var() == pytest.approx(joined(reports, "variance").mean(), rel=0.3)


@pytest.mark.parametrize("what", ["noise", "another sender", "another slot", "cut short", "a tone"])
def test_what_is_not_the_expected_pilot_is_left_out(what):
    plan = make_plan("radio", aps=4)
    first, second = (each for each in plan.schedule.frame[0].pilots if each.tx in (1, 3))
    sent = sent_by(plan, first.tx)
    heard = {
        "noise": 0 * sent,
        "another sender": np.roll(sent_by(plan, second.tx), first.start - second.start),
        "another slot": np.roll(sent, plan.slot_samples),
        "cut short": sent * (np.arange(len(sent)) % plan.slot_samples < first.start + 36),
        "a tone": np.exp(2j * np.pi * np.arange(len(sent)) / 8),
    }[what]
    assert len(joined(reports_of(plan, 10 * sent + noise(len(sent))), "tx")) == SLOTS
    assert len(joined(reports_of(plan, 10 * heard + noise(len(sent))), "tx")) <= 1


@pytest.mark.parametrize("delay", [-200, -9, 16, 57, 333])
def test_a_pilot_beyond_its_margins_is_found_wherever_the_stream_is_cut(delay):
    plan = make_plan("radio")
    sent = sent_by(plan, 1)[: 40 * plan.slot_samples]
    heard = 10 * np.roll(sent, delay) * np.exp(0.04j * np.arange(len(sent))) + 10 + noise(len(sent))
    whole, cut = (reports_of(plan, heard, chunk) for chunk in (None, 37))
    assert np.all(
        joined(whole, "variance") > 3e-3
    )  # a whole period off, it may pass for a weak one
    assert len(joined(whole, "tx")) <= 2
    assert len(joined(whole, "astray_tx")) > 33
    assert joined(whole, "astray_delay") == pytest.approx(delay, abs=0.2)
    assert np.array_equal(joined(whole, "astray_delay"), joined(cut, "astray_delay"))


@pytest.mark.parametrize("delay", [-80, -64, 50, 64, 80])
def test_a_long_pilot_that_is_a_period_off_does_not_pass_for_one_on_time(delay):
    lengths = {"pilot_period": 64, "pilot_samples": 256, "max_delay_samples": 16}
    plan = make_plan("radio", sync="air", slot_samples=3000, **lengths)
    sent = sent_by(plan, 1)[: 40 * plan.slot_samples]
    on_time, off = (
        reports_of(plan, 10 * np.roll(sent, each) + noise(len(sent))) for each in (16, delay)
    )
    assert (len(joined(on_time, "tx")), len(joined(off, "tx"))) == (40, 0)
    assert joined(off, "astray_delay") == pytest.approx(delay, abs=0.2)


@pytest.mark.parametrize("delay", [-102, -70, 70])
def test_a_strong_wideband_pilot_far_from_its_place_does_not_pass_for_a_weak_one(delay):
    plan = make_plan("nr", bandwidth_mhz=5, aps=2)
    sent = sent_by(plan, 1, slots=60)
    assert len(joined(reports_of(plan, 10 * sent + noise(len(sent))), "tx")) == 60
    heard = 10 * np.roll(sent, delay) + noise(len(sent))
    assert len(joined(reports_of(plan, heard), "tx")) == 0
