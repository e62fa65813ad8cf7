// SPDX-License-Identifier: GPL-3.0-or-later
#include "world/complex_filter.h"
#include "world/radio/medium.h"

#include <boost/test/unit_test.hpp>

using namespace gr::tddcal;

namespace {

using exact = std::complex<double>;

std::vector<gr_complex> random_samples(int count, std::uint32_t stream, double power = 1)
{
    std::vector<gr_complex> values(count);
    gaussian(7, stream).fill(values.data(), count, power);
    return values;
}

phase_path path_of(oscillator_model model, double frequency, double jitter, int history)
{
    oscillator source(model, frequency, gaussian(3, 0));
    source.tie_synthesisers(jitter);
    return { source, 1000, history };
}

//! What an AP samples while it sends one burst, and after it a UE another.
std::vector<gr_complex> heard_around_bursts(bool skips)
{
    front_end_config front_end;
    front_end.noise_amplitude = 1e-7;
    front_end.leakage = 1e7; // which clips
    front_end.lo_leakage = 0.1F;
    front_end.dc_offset = { 0.03F, 0.01F };
    front_end.dc_removal_time = 20000;
    front_end.delay = 80.3;
    auto world = std::make_shared<air_config>();
    world->tx_chains = world->rx_chains = { 1 };
    world->oscillators = { { 1e-8 } };
    world->frequency_offsets = { 1e-3 };
    world->links = { { 0, 1, { 1.5 }, { 0 }, { 1e6F } } };
    world->front_ends = { front_end, front_end };
    medium room({ 1, 1, 1 }, 40000, 1e7, world, 0);
    virtual_radio& ap = room.radios[0];
    ap.read_of_bursts = skips ? std::optional(500) : std::nullopt;
    ap.rx.start({ 0, 0 }, false);
    ap.tx.send(device_time{ 1000, 0 }, random_samples(20000, 0, 0.1).data(), 20000, true, 0);
    room.radios[1].tx.send(device_time{ 21100, 0 }, random_samples(5000, 1, 0.1).data(), 5000, true,
                           0);
    room.run(28000);
    receiver::packet all;
    BOOST_REQUIRE(ap.rx.next_packet(27000, all));
    return all.samples;
}

} // namespace

BOOST_AUTO_TEST_CASE(a_phase_path_is_its_oscillators_process_at_every_lag)
{
    constexpr int length = 1 << 21;
    constexpr double noise = 3e-8, frequency = 0.03, jitter = 0.009;
    for (const bool tied : { false, true }) {
        phase_path path = path_of({ noise }, frequency, tied ? jitter : 0, length);
        path.run_until(length);
        std::vector<binary_angle> tx(length), rx(length);
        path.read(phase_path::transmit, 0, length, tx.data());
        path.read(phase_path::receive, 0, length, rx.data());
        // A Wiener process, or one that both sides share and an Ornstein-Uhlenbeck process each.
        const double common = tied ? 0.7 * noise : 0,
                     pull = (noise - common) / (2 * square(jitter));
        for (const int lag : { 1, 30, 400, 1500 }) {
            double of_tx = 0, of_rx = 0, of_both = 0;
            for (int i = lag; i < length; ++i) {
                const binary_angle carrier = to_binary_angle(frequency * lag);
                const double a = to_radians(tx[i] - tx[i - lag] - carrier),
                             b = to_radians(rx[i] - rx[i - lag] - carrier);
                of_tx += a * a / length, of_rx += b * b / length, of_both += a * b / length;
            }
            const double expected =
                tied ? common * lag - 2 * square(jitter) * std::expm1(-pull * lag) : noise * lag;
            const double tolerance = 5 * std::sqrt(2.0 * lag / length) + 1e-3;
            BOOST_CHECK_SMALL(of_tx / expected - 1, tolerance);
            BOOST_CHECK_SMALL(of_rx / expected - 1, tolerance);
            BOOST_CHECK_SMALL((of_both - common * lag) / expected, tolerance);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_phase_path_is_the_same_whatever_is_read)
{
    for (const oscillator_model model : { oscillator_model{ 1e-6, 1e-18 }, { 1e-3, 0, 0, 0.05 } }) {
        phase_path whole = path_of(model, 0.01, 0, 5000), parts = path_of(model, 0.01, 0, 100);
        whole.run_until(5000);
        for (int end = 77; end <= 5000; end += 77) {
            parts.run_until(end);
            const auto side = end % 3 ? phase_path::transmit : phase_path::receive;
            BOOST_CHECK_EQUAL(parts.at(side, end - 70), whole.at(side, end - 70));
        }
        BOOST_CHECK(!parts.holds(0, 1) && whole.holds(0, 5000));
    }
}

BOOST_AUTO_TEST_CASE(a_complex_filter_is_a_convolution_wherever_it_is_cut)
{
    constexpr int count = 203;
    const auto in = random_samples(count + 60, 0), taps = random_samples(60, 1);
    for (int length = 1; length <= 60; ++length) {
        std::vector<gr_complex> whole(count, 1), parts(count, 1);
        add_filtered(whole.data(), in.data(), taps.data(), length, count);
        for (int i = 0; i < count; i += 7)
            add_filtered(&parts[i], &in[i], taps.data(), length, 7);
        BOOST_CHECK(whole == parts);
        for (int i = 0; i < count; ++i) {
            exact sum = 1;
            for (int t = 0; t < length; ++t)
                sum += exact(taps[t]) * exact(in[i + t]);
            BOOST_CHECK_SMALL(std::abs(exact(whole[i]) - sum), 2e-5);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_transmitter_is_a_mixer_a_switch_and_rapps_amplifier)
{
    front_end_config config;
    config.tx_image = { 0.02F, -0.03F };
    config.lo_leakage = { -0.01F, 0.04F };
    config.saturation = 0.8;
    config.turn_on_time = 20;
    config.turn_on_phase = 0.5;
    const auto in = random_samples(500, 0, 0.2);
    auto out = in;
    amplify(out.data(), config, 1.5F, 0.25, 1, 500);
    for (int i = 0; i < 500; ++i) {
        const double left = std::exp(-(i + 0.25) / 20);
        exact x = in[i];
        x = 1.5 * (x + exact(config.tx_image) * std::conj(x) + exact(config.lo_leakage));
        x *= std::polar(1 - left, 0.5 * left);
        x /= std::pow(1 + std::pow(std::abs(x) / 0.8, 4), 0.25);
        BOOST_CHECK_SMALL(std::abs(exact(out[i]) * double{ nominal_amplitude } - x), 1e-4);
    }
}

BOOST_AUTO_TEST_CASE(a_receiver_is_a_mixer_a_converter_and_a_notch)
{
    constexpr int count = 30000;
    for (const auto& [antennas, time] : { std::pair(1, 50.0), { 1, 20000.0 }, { 2, 20000.0 } }) {
        front_end_config config;
        config.rx_image = { 0.02F, -0.03F };
        config.dc_offset = { -0.1F, 0.2F };
        config.dc_removal_time = time;
        const auto in = random_samples(count * antennas, 0, 0.3),
                   noise = random_samples(count * antennas, 1, 0.01);
        auto out = in;
        downconverter converter(config, antennas);
        for (int i = 0; i < count * antennas; i += 1000 * antennas)
            converter.run(&out[i], &noise[i], 1000, 1);
        std::vector<exact> dc(antennas);
        double error = 0;
        for (int i = 0; i < count * antennas; ++i) {
            exact x = exact(in[i]) + exact(noise[i]);
            x += exact(config.rx_image) * std::conj(x) + exact(config.dc_offset);
            x = exact(std::clamp(x.real(), -1.0, 1.0), std::clamp(x.imag(), -1.0, 1.0)) -
                dc[i % antennas];
            dc[i % antennas] -= std::expm1(-1 / time) * x;
            error += std::norm(exact(out[i]) - x) / (count * antennas);
        }
        BOOST_CHECK_SMALL(std::sqrt(error), 2e-4); // under half of a step of 12 bits
    }
}

BOOST_AUTO_TEST_CASE(skipping_a_radios_own_burst_changes_nothing_around_it)
{
    const auto all = heard_around_bursts(false), skipped = heard_around_bursts(true);
    BOOST_CHECK(kernels::is_silent(&skipped[3000], 16000) &&
                !kernels::is_silent(&all[3000], 16000));
    for (const auto& [from, to] : { std::pair(0, 1500), { 20600, 27000 } }) {
        for (int i = from; i < to; ++i)
            BOOST_REQUIRE_SMALL(std::abs(skipped[i] - all[i]), 2e-3F);
    }
    // The notch has learnt the leaking carrier, and takes that from what follows.
    BOOST_CHECK_GT(std::abs(all[26900] - all[900]), 0.05);
}
