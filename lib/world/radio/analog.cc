// SPDX-License-Identifier: GPL-3.0-or-later
#include "analog.h"

#include "core/zeros.h"
#include "world/complex_filter.h"
#include <algorithm>

namespace gr::tddcal {

void convert(gr_complex* samples, int count, int bits)
{
    auto* parts = reinterpret_cast<float*>(samples);
    for (int i = 0; i < 2 * count; ++i) {
        const float part = parts[i] == parts[i] ? parts[i] : 0;
        const float limited = part < -1 ? -1 : part;
        parts[i] = limited > 1 ? 1 : limited;
    }
    // Adding this much pushes the bits below the converter's step out of a float.
    const float shift = std::ldexp(1.5f, 24 - bits);
    for (int i = 0; i < (bits > 0 ? 2 * count : 0); ++i)
        parts[i] = (parts[i] + shift) - shift;
}

void add_ripple(gr_complex* out,
                const gr_complex* in,
                const std::vector<gr_complex>& taps,
                int antennas,
                int count)
{
    if (taps.empty()) {
        std::copy_n(in, count * antennas, out);
        return;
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

void amplify(gr_complex* samples,
             const front_end_config& config,
             float gain,
             double since,
             int antennas,
             int count)
{
    const gr_complex image = config.tx_image, leakage = config.lo_leakage;
    for (int i = 0; i < count * antennas; ++i)
        samples[i] = gain * (samples[i] + image * std::conj(samples[i]) + leakage);

    constexpr double settled = 10; // time constants
    for (int i = 0; i < count && since + i < settled * config.turn_on_time; ++i) {
        const auto left = static_cast<float>(std::exp(-(since + i) / config.turn_on_time));
        const gr_complex factor =
            std::polar(1 - left, static_cast<float>(config.turn_on_phase) * left);
        for (int n = 0; n < antennas; ++n)
            samples[i * antennas + n] *= factor;
    }

    // Rapp's amplifier, with a smoothness of 2.
    const auto headroom = static_cast<float>(1 / square(config.saturation));
    for (int i = 0; i < (config.saturation > 0 ? count * antennas : 0); ++i) {
        const float drive = headroom * (samples[i].real() * samples[i].real() +
                                        samples[i].imag() * samples[i].imag());
        samples[i] *= 1 / std::sqrt(std::sqrt(1 + drive * drive));
    }
}

void downconverter::run(gr_complex* samples, int count, float gain)
{
    const int antennas = static_cast<int>(d_dc.size());
    const gr_complex image = d_config.rx_image * gr_complex(std::polar(1.0, d_image_phase));
    d_image_phase = wrap(d_image_phase + d_config.image_rotation * count);
    const gr_complex offset =
        d_config.dc_offset + (is_calibrated ? 0 : gain) * d_config.uncalibrated_dc;
    for (int i = 0; i < count * antennas; ++i)
        samples[i] += image * std::conj(samples[i]) + offset;
    convert(samples, count * antennas, d_config.bits);

    if (d_config.dc_removal_time <= 0)
        return;
    // Turned off, the notch keeps subtracting what it has learnt, as UHD's does.
    const auto rate =
        removes_dc ? static_cast<float>(-std::expm1(-1 / d_config.dc_removal_time)) : 0;
    for (int n = 0; n < antennas; ++n) {
        gr_complex dc = d_dc[n];
        for (int i = n; i < count * antennas; i += antennas)
            dc += rate * (samples[i] -= dc);
        d_dc[n] = dc;
    }
}

} // namespace gr::tddcal
