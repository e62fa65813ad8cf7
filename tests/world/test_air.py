# SPDX-License-Identifier: GPL-3.0-or-later
"""The air against plain NumPy, and the scoring of what was radiated."""

import numpy as np
import pytest
from closed_loop import ClosedLoop
from helpers import SMALL, items_of, kinds, make_plan, noise, source_of, wrap
from scipy.special import j0

from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal.design.layout import Kind
from gnuradio.tddcal.world import draw_drop
from gnuradio.tddcal.world.tapped_delay_lines import TAPS

RATE, SLOT = 1e6, 2000
STILL = {
    "antennas": 1,
    "ues": 1,
    "precoder": "conjugate",
    "sample_rate": RATE,
    "slot_samples": SLOT,
    "pilot_samples": 200,
    "s100": None,
    "aligned_start": True,
    "link_snr_db": 90,
    "ue_snr_db": 90,
    "ue_power_mw": 200,
    "ue_channel": "static",
}
SCALE = 10 ** (90 / 20)


def through_air(plan, sent, chunk=None):
    """What each port receives, over the links' mean amplitude. `sent` is by port."""
    length = len(next(iter(sent.values())))
    top, air, sinks = gr.top_block(), tddcal.simulated_air(plan), []
    if chunk:
        air.set_max_noutput_items(chunk)
    for port in range(plan.aps + 1):
        width = plan.antennas if port < plan.aps else plan.ues
        sinks.append((blocks.vector_sink_c(width), width))
        top.connect(source_of(sent.get(port, np.zeros((length, width)))), (air, port))
        top.connect((air, port), sinks[-1][0])
    top.run()
    return [items_of(*each) / SCALE for each in sinks]


def band_limited(length):
    """Noise in the inner 60 % of the band, and a function that gives it with any delay."""
    frequencies = np.fft.fftfreq(length)
    spectrum = noise(length) * (np.abs(frequencies) < 0.3) * np.sqrt(length)
    return lambda delay: np.fft.ifft(spectrum * np.exp(-2j * np.pi * frequencies * delay))


def error_db(got, wanted):
    return 10 * np.log10(np.sum(np.abs(got - wanted) ** 2) / np.sum(np.abs(wanted) ** 2))


@pytest.mark.parametrize("link", [("ap0", "ue0"), ("ue0", "ap1"), ("ap0", "ap1")], ids="-".join)
def test_each_path_has_its_delay_and_doppler_in_both_directions(link):
    paths = [(0.0, -3, 0.5, 0), (2.37e-6, 0, -2.0, 140), (31.6e-6, -6, 1.0, -55)]
    plan = make_plan(world={"paths": [[*link, *path] for path in paths]}, **STILL)
    signal, time = band_limited(3 * SLOT), np.arange(3 * SLOT) / RATE
    expected = sum(
        10 ** (db / 20) * np.exp(1j * (phase + 2 * np.pi * hertz * time)) * signal(delay * RATE)
        for delay, db, phase, hertz in paths
    ) / np.sqrt(sum(10 ** (path[1] / 10) for path in paths))

    ports = [2 if name == "ue0" else int(name[2]) for name in link]
    for tx, rx in (ports, ports[::-1]):
        received = through_air(plan, {tx: signal(0)[:, None]})
        kind = kinds(plan, None if rx == 2 else rx, 3)
        heard = kind == Kind.DOWNLINK if rx == 2 else kind < Kind.GUARD
        heard[:50] = heard[-50:] = False
        assert error_db(received[rx][heard, 0], expected[heard]) < -45
        assert np.abs(received[3 - tx - rx]).max() < 1e-3  # the table gives it no link


def test_a_link_is_delayed_by_its_length_whatever_the_receivers_margin():
    site = {
        "ap_positions": [[0, 0], [900, 0]],
        "ue_positions": [[0, 1200]],
        "height_difference_m": 0,
    }
    plan, signal = make_plan(world={"path_delay": True}, **site, **STILL), band_limited(SLOT)
    assert plan.scenario.delay_margin == 0
    for ap, metres in enumerate([1200, 1500]):
        heard = through_air(plan, {2: signal(0)[:, None]})[ap][50:700, 0]
        expected = signal(metres / 299_792_458 * RATE)[50:700]
        assert error_db(heard, expected * np.exp(1j * np.angle(np.vdot(expected, heard)))) < -45


def responses(plan, tx, rx, at):
    """Impulse responses between two ports, (sending antennas, 100, receiving antennas)."""
    width = plan.antennas if tx < plan.aps else plan.ues
    impulses = np.zeros((width, SLOT, width))
    impulses[np.arange(width), at, np.arange(width)] = 1
    return np.array([through_air(plan, {tx: each})[rx][at - 20 : at + 80] for each in impulses])


@pytest.mark.parametrize("channel", TAPS)
def test_tapped_delay_lines_are_reciprocal_for_every_antenna(channel):
    world = {"channel": channel, "delay_spread_s": 3e-6, "path_delay": True}
    plan = make_plan(world=world, **{**STILL, "antennas": 2, "ues": 3})
    windows = {
        ap: next(p.start for p in plan.periods(ap, 0) if p.kind == Kind.CALIBRATION_LISTEN)
        for ap in (0, 1)
    }
    for there, back in (
        ((0, 2, 1300), (2, 0, 100)),
        ((0, 1, windows[1] + 30), (1, 0, windows[0] + 30)),
    ):
        forward, reverse = responses(plan, *there), responses(plan, *back)
        assert np.sum(np.abs(forward) ** 2) > 1
        assert error_db(forward, reverse.transpose(2, 1, 0)) < -55


@pytest.mark.parametrize("channel", TAPS)
def test_tapped_delay_lines_have_their_delay_spread_and_mean_power(channel):
    fields = {**STILL, "antennas": 40, "ues": 100, "uplink_pilot_samples": 100, "aps": 1}
    plan = make_plan(world={"channel": channel, "delay_spread_s": 4e-6}, **fields)
    time = np.arange(200) - 50
    shape = np.exp(-(time**2) / 8)
    sent = shape[:, None] * np.ones(100)
    profile = np.mean(np.abs(through_air(plan, {1: sent})[0]) ** 2, axis=1) / 100
    draws = [np.abs(link.gains[:, :, 0]) ** 2 for link in plan.drop.links]
    powers, delays = np.mean(draws, axis=(0, 2)), plan.drop.links[0].delays

    def spread(weights, at):
        return np.sqrt(np.cov(at, aweights=weights, ddof=0))

    assert powers.sum() / SCALE**2 == pytest.approx(1, rel=0.05)
    assert spread(powers, delays) == pytest.approx(4, rel=0.05)
    measured = np.sqrt(spread(profile, time) ** 2 - spread(shape**2, time) ** 2)
    assert measured == pytest.approx(4, rel=0.15)


def test_fading_decorrelates_as_clarkes_model_says():
    world = {"channel": "tdl-a", "doppler_hz": 10}
    links = draw_drop(tddcal.Scenario(world=world, **{**STILL, "aps": 8, "antennas": 6})).links
    lags_s = np.array([0, 0.01, 0.025, 0.038, 0.06])
    gains = np.concatenate(
        [
            np.exp(1j * np.outer(lags_s * RATE, each.dopplers))
            @ each.gains.reshape(len(each.delays), -1)
            for each in links
        ],
        axis=1,
    )
    correlation = gains @ gains[0].conj() / np.sum(np.abs(gains[0]) ** 2)
    assert correlation == pytest.approx(j0(2 * np.pi * 10 * lags_s), abs=0.08)


def test_each_ue_has_its_own_oscillator():
    plan = make_plan(
        **{**STILL, "ues": 3, "reference_ppm": 1, "offset_hz": 0, "ue_oscillators": True}
    )
    tone = through_air(plan, {0: np.ones((SLOT, 1))})[2][1100:1700]
    hertz = np.angle(np.sum(tone[1:] * tone[:-1].conj(), axis=0)) * RATE / (2 * np.pi)
    assert hertz == pytest.approx(-plan.drop.ue_offsets_hz, abs=1)
    assert np.abs(np.diff(np.sort(hertz))).min() > 10


def test_the_world_can_be_noisier_than_the_tracker_is_told():
    told = {**SMALL, "s100": -110, "slots": 500}
    plan = make_plan(world={"s100": -80}, **told)
    assert plan.briefing.oscillators == make_plan(**told).briefing.oscillators
    result = tddcal.simulate(plan.scenario)
    assert result.phase_error_rms_deg > 10 * result.predicted_error_rms_deg


@pytest.mark.parametrize(
    "fields", [{"world": "office"}, {"world": "b210"}, {"world": "office", "sync": "air"}], ids=str
)
def test_every_world_gives_the_same_bits_whatever_the_buffers(fields):
    plan = make_plan("radio", aps=3, **fields)
    expected = ClosedLoop(plan, 12_000).run()
    assert len(expected) >= 12_000
    assert np.any(expected)
    for sizes in ({"chunk": 37}, {"buffer": 30_000}):
        assert ClosedLoop(plan, 12_000, **sizes).run().tobytes() == expected.tobytes()


def test_a_port_for_each_ue_carries_what_one_for_all_does():
    plan, slots = make_plan(**SMALL | {"world": "office"}), 5
    sent = noise(plan.aps + 1, 3 * slots * plan.slot_samples, max(plan.antennas, plan.ues))

    def received(ue_ports):
        top, air = gr.top_block(), tddcal.simulated_air(plan, ue_ports, slots)
        of_ues = sent[-1, :, : plan.ues]
        inputs = [*sent[:-1, :, : plan.antennas], *(of_ues.T[..., None] if ue_ports else [of_ues])]
        sinks = [blocks.vector_sink_c(each.shape[1]) for each in inputs]
        for port, (samples, sink) in enumerate(zip(inputs, sinks, strict=True)):
            top.connect(
                blocks.vector_source_c(samples.ravel(), False, samples.shape[1]), (air, port)
            )
            top.connect((air, port), sink)
        top.run()
        return np.hstack(
            [np.reshape(sink.data(), (slots * plan.slot_samples, -1)) for sink in sinks]
        )

    together = received(False)
    assert plan.ues > 1
    assert together[:, -plan.ues :].any(axis=0).all()
    assert np.array_equal(received(True), together)


@pytest.mark.parametrize(
    ("preset", "fields"),
    [
        ("paper", {**SMALL, "s100": -110}),
        ("paper", {**SMALL, "s100": -110, "precoder": "conjugate"}),
        ("radio", {"sync": "air"}),
    ],
    ids=["zf", "conjugate", "through radios"],
)
def test_a_fault_in_a_corrector_moves_the_score(preset, fields):
    plan = make_plan(preset, **fields)
    symbols = 150 * np.sum(kinds(plan, None, 1) == Kind.DOWNLINK)
    runs = [
        ClosedLoop(plan, symbols, corrector_gain=np.exp(1j * np.radians(fault)))
        for fault in (0, 30)
    ]
    for loop in runs:
        loop.run()
    moved = np.degrees(wrap(np.radians(runs[1].errors_deg - runs[0].errors_deg)))[60:, 1]
    assert moved == pytest.approx(-30, abs=0.1)
    assert runs[0].monitor.overconfident_share() < 0.02
    assert runs[1].monitor.overconfident_share() > 0.5


def test_radios_in_a_simulation_need_room_in_the_latency():
    with pytest.raises(tddcal.InputError, match="latency_slots"):
        tddcal.simulate(tddcal.load_scenario("radio", world="b210", latency_slots=1))
