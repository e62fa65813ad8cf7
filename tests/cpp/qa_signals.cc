// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/beams.h"
#include "core/interpolator.h"
#include "core/pilots/beacon.h"
#include "core/pilots/beacon_finder.h"
#include "core/pilots/pilot_fit.h"
#include "core/time_stamps.h"
#include "world/oscillator.h"

#include <boost/test/unit_test.hpp>

#include <random>

using namespace gr::tddcal;

namespace {

std::vector<gr_complex> noise(int count, std::uint32_t stream)
{
    std::vector<gr_complex> values(count);
    gaussian(1, stream).fill(values.data(), count);
    return values;
}

std::vector<gr_complex> bpsk(int count, std::uint32_t stream)
{
    auto values = noise(count, stream);
    for (auto& each : values)
        each = each.real() > 0 ? 1 : -1;
    return values;
}

//! Symbols through an ideal band-limited channel, with a carrier offset about `centre`.
std::vector<gr_complex> received(const std::vector<gr_complex>& symbols,
                                 int length,
                                 double start,
                                 double centre,
                                 double phase,
                                 double frequency)
{
    std::vector<gr_complex> samples(length);
    for (int i = 0; i < length; ++i) {
        std::complex<double> sum = 0;
        for (std::size_t k = 0; k < symbols.size(); ++k) {
            const double distance = pi * (i - start - static_cast<double>(k));
            sum += std::complex<double>(symbols[k]) *
                   (distance == 0 ? 1 : std::sin(distance) / distance);
        }
        samples[i] = gr_complex(sum * std::polar(1.0, phase + frequency * (i - centre)));
    }
    return samples;
}

} // namespace

BOOST_AUTO_TEST_CASE(matrix_kernels_equal_plain_loops_at_every_size)
{
    constexpr int items = 3;
    for (const int rows : { 1, 2, 5, 10 }) {
        for (const int cols : { 1, 3, 4, 17, 32, 39, 64 }) {
            const auto matrix = noise(rows * cols, 0), in = noise(items * rows, 1),
                       back = noise(items * cols, 2);
            std::vector<gr_complex> out(items * cols, 7), added(items * cols, 1),
                transposed(items * rows, 1);
            kernels::transform(out.data(), matrix.data(), in.data(), rows, cols, items);
            kernels::add_transform(added.data(), matrix.data(), in.data(), rows, cols, items);
            kernels::add_transposed(transposed.data(), matrix.data(), back.data(), rows, cols,
                                    items);
            for (int i = 0; i < items * rows * cols; ++i) {
                const int item = i / (rows * cols), r = i / cols % rows, c = i % cols;
                out[item * cols + c] -= in[item * rows + r] * matrix[r * cols + c];
                added[item * cols + c] -= in[item * rows + r] * matrix[r * cols + c];
                transposed[item * rows + r] -= back[item * cols + c] * matrix[r * cols + c];
            }
            for (int i = 0; i < items * cols; ++i)
                BOOST_REQUIRE_SMALL(std::abs(out[i]) + std::abs(added[i] - 1.0f), 1e-4f);
            for (const auto& rest : transposed)
                BOOST_REQUIRE_SMALL(std::abs(rest - 1.0f), 1e-4f);
        }
    }
}

BOOST_AUTO_TEST_CASE(phasors_and_ramps_equal_the_library)
{
    constexpr int count = 3001;
    std::vector<binary_angle> angles;
    for (int i = 0; i < count; ++i)
        angles.push_back(to_binary_angle(-40 + 0.37 * i));
    std::vector<gr_complex> series(count), ramp(count);
    kernels::phasors(series.data(), angles.data(), true, count);
    kernels::phase_ramp(ramp.data(), -40, 0.37, count);
    for (int i = 0; i < count; ++i) {
        const gr_complex exact(std::polar(1.0, -40 + 0.37 * i));
        BOOST_REQUIRE_SMALL(std::abs(series[i] - std::conj(exact)) + std::abs(ramp[i] - exact),
                            3e-6f);
    }
}

BOOST_AUTO_TEST_CASE(whole_turns_change_no_wrapped_angle)
{
    std::mt19937 random(1);
    std::uniform_real_distribution<double> within(-pi, pi);
    std::uniform_int_distribution<int> whole(-1000000, 1000000);
    for (int round = 0; round < 2000; ++round) {
        const double a = within(random), b = within(random);
        const double turned[] = { a + two_pi * whole(random), b + two_pi * whole(random) };
        const double apart = std::arg(std::polar(1.0, a - b));
        BOOST_REQUIRE_SMALL(wrap(turned[0]) - a, 1e-8);
        BOOST_REQUIRE_SMALL(
            to_radians(to_binary_angle(turned[0]) - to_binary_angle(turned[1])) - apart, 1e-8);
        BOOST_REQUIRE_SMALL(kernels::mean_pair_square(turned, 2) - square(apart), 1e-7);
    }
}

BOOST_AUTO_TEST_CASE(normal_numbers_have_normal_moments_and_tails)
{
    constexpr int count = 400000;
    gaussian random(3, 0);
    double sum = 0, squares = 0, fourths = 0, lagged = 0, beyond_three = 0, previous = 0;
    for (int i = 0; i < count; ++i) {
        const double x = random();
        sum += x;
        squares += square(x);
        fourths += square(square(x));
        lagged += x * std::exchange(previous, x);
        beyond_three += std::abs(x) > 3;
    }
    BOOST_CHECK_SMALL(sum / count, 0.007);
    BOOST_CHECK_SMALL(lagged / count, 0.007);
    BOOST_CHECK_CLOSE(squares / count, 1, 1);
    BOOST_CHECK_CLOSE(fourths / count, 3, 2);
    BOOST_CHECK_CLOSE(beyond_three / count, 0.0027, 12);
}

BOOST_AUTO_TEST_CASE(an_oscillator_drifts_alike_by_samples_and_in_one_step)
{
    constexpr int span = 50, trials = 3000;
    for (const oscillator_model model :
         { oscillator_model{ 1e-3 }, { 0, 1e-6 }, { 1e-3, 0, 0, 0.05 } }) {
        const double settled =
            model.pull > 0 ? -std::expm1(-2 * model.pull * span) / (2 * model.pull) : span;
        const double expected = model.phase_noise * settled + model.wander * span * span * span / 3;
        double stepped = 0, sampled = 0;
        std::array<binary_angle, span> tx, rx;
        for (int trial = 0; trial < trials; ++trial) {
            oscillator a(model, 0, gaussian(1, trial)), b(model, 0, gaussian(2, trial));
            a.advance(span);
            b.run(tx.data(), rx.data(), span);
            stepped += square(a.tx_phase()) / trials;
            sampled += square(b.rx_phase()) / trials;
        }
        BOOST_CHECK_CLOSE(stepped, expected, 10);
        BOOST_CHECK_CLOSE(sampled, expected, 10);
    }
}

BOOST_AUTO_TEST_CASE(a_tone_fit_states_its_own_errors)
{
    constexpr int length = 32, trials = 2000;
    double phase = 0, frequency = 0, stated_phase = 0, stated_frequency = 0;
    for (int trial = 0; trial < trials; ++trial) {
        const double slope = 1.5 * (2.0 * trial / trials - 1);
        auto samples = noise(length, trial);
        for (int i = 0; i < length; ++i)
            samples[i] = 0.1f * samples[i] + gr_complex(std::polar(1.0, 2 + slope * (i - 15.5)));
        const auto fitted = fit_pilot(samples.data(), length, 0).value();
        phase += square(fitted.phase - 2);
        frequency += square(fitted.frequency - slope);
        stated_phase += fitted.variance;
        stated_frequency += fitted.frequency_variance;
    }
    BOOST_CHECK_CLOSE(phase / trials, 0.01 / (2 * length), 10); // the Cramer-Rao bound
    BOOST_CHECK_CLOSE(phase, stated_phase, 10);
    BOOST_CHECK_CLOSE(frequency, stated_frequency, 10);
}

BOOST_AUTO_TEST_CASE(noise_is_not_taken_for_a_pilot)
{
    int taken = 0;
    for (int trial = 0; trial < 2000; ++trial)
        taken += fit_pilot(noise(32, trial).data(), 32, 0).has_value();
    BOOST_CHECK_LE(taken, 4);
}

BOOST_AUTO_TEST_CASE(a_delayed_pilot_gives_its_delay_and_an_unturned_phase)
{
    const auto sequence = bpsk(32, 5);
    for (double delay = -2; delay <= 2; delay += 0.23) {
        const auto samples = received(sequence, 38, 3 + delay, 18.5 + delay, -1, 0.05);
        const auto fitted = fit_delayed_pilot(samples.data(), sequence, 3).value();
        BOOST_CHECK_SMALL(fitted.delay - delay, 0.05);
        BOOST_CHECK_SMALL(fitted.phase + 1, 0.02);
        BOOST_CHECK_SMALL(fitted.frequency - 0.05, 0.002);
    }
}

BOOST_AUTO_TEST_CASE(beacons_are_found_in_any_chunks)
{
    plan beacons;
    beacons.slot_samples = 300;
    beacons.frame.resize(1);
    beacons.frame[0].pilots = { { 0, 0, bpsk(32, 1), {} }, { 1, 0, bpsk(32, 2), {} } };
    std::vector<gr_complex> stream;
    for (int slot = 70000; slot < 70003; ++slot) {
        auto symbols = beacons.frame[0].pilots[1].sequence;
        for (int bit = 0; bit < beacon::symbols; ++bit)
            symbols.push_back(beacon::symbol(slot, bit));
        const auto samples = received(symbols, 300, 100.4, 0, slot, -0.2);
        stream.insert(stream.end(), samples.begin(), samples.end());
    }
    for (const int chunk : { 1, 9, 900 }) {
        beacon_finder finder(beacons);
        finder.restart(5000);
        std::optional<beacon_finder::sighting> seen;
        for (int first = 0; first < 900 && !seen; first += chunk)
            seen = finder.search(&stream[first], chunk, 1);
        BOOST_REQUIRE(seen);
        BOOST_CHECK_EQUAL(seen->tx, 1);
        BOOST_CHECK_EQUAL(seen->slot, 70002);
        BOOST_CHECK_SMALL(static_cast<double>(seen->index) + seen->delay - 5700.4, 0.1);
    }
}

BOOST_AUTO_TEST_CASE(zero_forcing_survives_missing_and_equal_channels)
{
    plan two;
    two.antennas = 4;
    two.ues = 2;
    two.zero_forcing = true;
    two.uplink_gain = { { 1, 1 } };
    two.power_share = { { 0.5, 0.5 } };
    two.tx_compensation = { std::vector<gr_complex>(4, 1) };
    std::vector<gr_complex> weights(8);

    std::vector<gr_complex> channels{ 1, 2, 3, 4, 0, 0, 0, 0 };
    downlink_beams(two, 0, true, channels.data(), weights.data());
    BOOST_CHECK_CLOSE(weights[3].real(), 4 * std::sqrt(0.5 / 30), 1e-3);
    BOOST_CHECK_EQUAL(weights[7], gr_complex(0));

    channels = { 1, 2, 3, 4, 1, 2, 3, 4 };
    downlink_beams(two, 0, false, channels.data(), weights.data());
    BOOST_CHECK(weights == std::vector<gr_complex>(8, 0));
}

BOOST_AUTO_TEST_CASE(unix_time_stamps_keep_every_sample)
{
    for (const std::int64_t rate : { 1000000, 30720000, 245760000 }) {
        for (const std::int64_t sample : { std::int64_t(0), std::int64_t(1), rate - 1 }) {
            const auto [seconds, fraction] =
                to_seconds({ 1800000000 * rate + sample, 0 }, static_cast<double>(rate));
            BOOST_CHECK_EQUAL(seconds, 1800000000);
            const device_time back = to_samples(seconds, fraction, static_cast<double>(rate));
            BOOST_CHECK_EQUAL(back.whole, 1800000000 * rate + sample);
            BOOST_CHECK_EQUAL(back.fraction, 0);
        }
    }
}
