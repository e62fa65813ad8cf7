// SPDX-License-Identifier: GPL-3.0-or-later
#include "analog.h"

#include "core/dispatch.h"
#include "core/zeros.h"
#include "world/complex_filter.h"
#include <algorithm>
#include <array>

namespace gr::tddcal {
namespace {

//! x + image * conj(x) + offset, as a real matrix and vector.
struct mixer {
    float re_re, re_im, im_re, im_im, re, im;

    mixer(gr_complex image, gr_complex offset, float gain)
        : re_re(gain * (1 + image.real())), re_im(gain * image.imag()), im_re(gain * image.imag()),
          im_im(gain * (1 - image.real())), re(gain * offset.real()), im(gain * offset.imag())
    {
    }

    gr_complex operator()(gr_complex x) const
    {
        return { re_re * x.real() + re_im * x.imag() + re,
                 im_re * x.real() + im_im * x.imag() + im };
    }
};

TDDCAL_DISPATCH_LOOPS void
mix_down(gr_complex* samples, const gr_complex* noise, int count, mixer mixed)
{
    for (int i = 0; i < count; ++i)
        samples[i] = mixed(noise ? samples[i] + noise[i] : samples[i]);
}

//! Subtracts a constant from one antenna's samples, and returns the sum of what is left.
TDDCAL_DISPATCH_LOOPS gr_complex subtract(gr_complex* samples, gr_complex dc, int stride, int count)
{
    constexpr int lanes = 8;
    std::array<gr_complex, lanes> sums{};
    int i = 0;
    for (; stride == 1 && i + lanes <= count; i += lanes) {
        for (int lane = 0; lane < lanes; ++lane)
            sums[lane] += samples[i + lane] -= dc;
    }
    gr_complex sum = 0;
    for (int lane = 0; i > 0 && lane < lanes; ++lane)
        sum += sums[lane];
    for (; i < count; ++i)
        sum += samples[i * stride] -= dc;
    return sum;
}

} // namespace

TDDCAL_DISPATCH_LOOPS void convert(gr_complex* samples, int count, int bits)
{
    auto* parts = reinterpret_cast<float*>(samples);
    // Adding this much pushes the bits below the converter's step out of a float.
    const float shift = bits > 0 ? std::ldexp(1.5f, 24 - bits) : 0;
    for (int i = 0; i < 2 * count; ++i) {
        // Magnitudes have the order of their bits, in which a NaN is above all.
        constexpr std::int32_t one = 0x3f800000, infinity = 0x7f800000;
        std::int32_t word;
        __builtin_memcpy(&word, parts + i, sizeof word);
        const std::int32_t size = word & INT32_MAX;
        word = (std::min(size, one) | (word ^ size)) & -(size <= infinity);
        float limited;
        __builtin_memcpy(&limited, &word, sizeof limited);
        parts[i] = (limited + shift) - shift;
    }
}

void add_ripple(gr_complex* out,
                const gr_complex* in,
                const std::vector<gr_complex>& taps,
                int antennas,
                int count)
{
    if (antennas == 1) {
        write_zeros(out, count);
        return add_filtered(out, in - ripple_reach, taps.data(), front_end_config::ripple_taps,
                            count);
    }
    thread_local std::vector<gr_complex> plain, filtered;
    plain.resize(count + 2 * ripple_reach);
    for (int n = 0; n < antennas; ++n) {
        pick_antenna(plain.data(), in - ripple_reach * antennas + n, antennas,
                     count + 2 * ripple_reach);
        assign_zeros(filtered, count);
        add_filtered(filtered.data(), plain.data(), &taps[n * front_end_config::ripple_taps],
                     front_end_config::ripple_taps, count);
        for (int i = 0; i < count; ++i)
            out[i * antennas + n] = filtered[i];
    }
}

float droop_of(const front_end_config& config)
{
    const double decimation = config.ticks_per_sample;
    const bool droops = config.is_rfnoc() && config.ticks_per_sample % 2;
    return droops ? static_cast<float>((1 - 1 / square(decimation)) / 6) : 0;
}

std::vector<gr_complex> with_droop(std::vector<gr_complex> taps, float droop, int antennas)
{
    constexpr int length = front_end_config::ripple_taps;
    if (droop == 0)
        return taps;
    const bool flat = taps.empty();
    taps.resize(antennas * length);
    for (int n = 0; flat && n < antennas; ++n)
        taps[n * length + ripple_reach] = 1;
    std::vector<gr_complex> both(taps.size());
    for (int i = 0; i < antennas * length; ++i)
        both[i] = (1 - 2 * droop) * taps[i] + (i % length > 0 ? droop * taps[i - 1] : 0) +
                  (i % length < length - 1 ? droop * taps[i + 1] : 0);
    return both;
}

TDDCAL_DISPATCH_LOOPS void amplify(gr_complex* samples,
                                   const front_end_config& config,
                                   float gain,
                                   double since,
                                   int antennas,
                                   int count)
{
    const mixer mixed(config.tx_image, config.lo_leakage, gain / nominal_amplitude);
    for (int i = 0; i < count * antennas; ++i)
        samples[i] = mixed(samples[i]);

    constexpr double settled = 10; // time constants
    for (int i = 0; i < count && since + i < settled * config.turn_on_time; ++i) {
        const auto left = static_cast<float>(std::exp(-(since + i) / config.turn_on_time));
        const gr_complex factor =
            std::polar(1 - left, static_cast<float>(config.turn_on_phase) * left);
        for (int n = 0; n < antennas; ++n)
            samples[i * antennas + n] *= factor;
    }

    // Rapp's amplifier, with a smoothness of 2.
    const auto headroom = static_cast<float>(square(nominal_amplitude / config.saturation));
    for (int i = 0; i < (config.saturation > 0 ? count * antennas : 0); ++i) {
        const float drive = headroom * (samples[i].real() * samples[i].real() +
                                        samples[i].imag() * samples[i].imag());
        samples[i] *= 1 / std::sqrt(std::sqrt(1 + drive * drive));
    }
}

void downconverter::run(gr_complex* samples, const gr_complex* noise, int count, float gain)
{
    const gr_complex image = d_config.rx_image * gr_complex(std::polar(1.0, d_image_phase));
    d_image_phase = wrap(d_image_phase + d_config.image_rotation * count);
    const gr_complex offset =
        d_config.dc_offset + (is_calibrated ? 0 : gain) * d_config.uncalibrated_dc;
    const int values = count * static_cast<int>(d_dc.size());
    mix_down(samples, noise, values, mixer(image, offset, 1));
    convert(samples, values, d_config.bits);
    if (d_config.dc_removal_time > 0)
        remove_dc(samples, count);
}

void downconverter::pass_over(gr_complex* samples, int count, float gain)
{
    if (d_config.dc_removal_time > 0) // the notch learns from them all the same
        return run(samples, nullptr, count, gain);
    d_image_phase = wrap(d_image_phase + d_config.image_rotation * count);
}

void downconverter::remove_dc(gr_complex* samples, int count)
{
    // What it subtracts is held for so small a share of its time constant that it barely moves.
    constexpr double holds_in_time_constant = 1000;
    const int antennas = static_cast<int>(d_dc.size());
    const auto hold = static_cast<int>(
        std::clamp<double>(d_config.dc_removal_time / holds_in_time_constant, 1, count));
    // Turned off, the notch keeps subtracting what it has learnt, as UHD's does.
    const auto rate =
        removes_dc ? static_cast<float>(-std::expm1(-1 / d_config.dc_removal_time)) : 0;
    for (int n = 0; n < antennas; ++n) {
        gr_complex dc = d_dc[n];
        for (int i = 0; i < count; i += hold) {
            gr_complex* first = samples + i * antennas + n;
            dc += rate * (hold == 1 ? * first -= dc
                                    : subtract(first, dc, antennas, std::min(hold, count - i)));
        }
        d_dc[n] = dc;
    }
}

} // namespace gr::tddcal
