// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_transform.h"

#include "core/zeros.h"
#include "sounding.h"

#include <algorithm>

namespace gr::tddcal {
namespace {

void multiply(gr_complex* out, const gr_complex* in, const gr_complex* factors, int count)
{
    kernels::scale_items(out, in, factors, 1, count);
}

void scale(gr_complex* out, const gr_complex* in, gr_complex factor, int count)
{
    kernels::scale_items(out, in, &factor, count, 1);
}

} // namespace

symbol_transform::symbol_transform(const ofdm_plan& ofdm)
    : d_size(ofdm.fft_size), d_subcarriers(ofdm.subcarriers), d_early(ofdm.early_samples),
      d_forward(d_size, fft::direction::forward), d_inverse(d_size, fft::direction::inverse),
      d_taper(ofdm.taper_samples), d_ramp(2 * d_size, 1), d_samples(2 * d_size)
{
}

void symbol_transform::set_rotation(double phase, double frequency)
{
    d_phase = phase;
    if (std::exchange(d_frequency, frequency) != frequency)
        kernels::phase_ramp(d_ramp.data(), 0, frequency, 2 * d_size);
}

gr_complex symbol_transform::factor_at(int sample, double symbol_phase) const
{
    return gr_complex(
        std::polar(1 / std::sqrt(d_size), d_phase + d_frequency * sample + symbol_phase));
}

void symbol_transform::modulate(const ofdm_symbol& symbol,
                                const gr_complex* elements,
                                gr_complex* slot,
                                int stride)
{
    const int below = d_subcarriers / 2, above = d_subcarriers - below;
    const gr_complex factor = factor_at(symbol.start, symbol.phase);
    gr_complex* bins = d_inverse.in();
    scale(bins, elements + below, factor, above);
    write_zeros(bins + above, d_size - d_subcarriers);
    scale(bins + d_size - below, elements, factor, below);
    d_inverse.execute();

    gr_complex* out = stride == 1 ? slot + symbol.start : d_samples.data();
    multiply(out, d_inverse.out() + d_size - symbol.prefix, d_ramp.data(), symbol.prefix);
    multiply(out + symbol.prefix, d_inverse.out(), &d_ramp[symbol.prefix], d_size);
    for (int i = 0; stride > 1 && i < symbol.prefix + d_size; ++i)
        slot[std::ptrdiff_t(symbol.start + i) * stride] = out[i];
}

void symbol_transform::soften(const std::vector<ofdm_symbol>& symbols,
                              gr_complex* slot,
                              int stride) const
{
    const gr_complex phasor(std::polar(1.0, d_frequency * d_size));
    const auto end_of = [&](std::size_t i) {
        return symbols[i].start + symbols[i].prefix + d_size;
    };
    for (std::size_t i = 0; i < symbols.size(); ++i) {
        gr_complex* first = slot + std::ptrdiff_t(symbols[i].start) * stride;
        if (i > 0 && end_of(i - 1) == symbols[i].start) // that one goes on as its body began
            d_taper.cross(first, first - d_size * stride, first, phasor, stride);
        else
            d_taper.fade_in(first, stride);
        if (i + 1 == symbols.size() || symbols[i + 1].start != end_of(i))
            d_taper.fade_out(slot + std::ptrdiff_t(end_of(i)) * stride, stride);
    }
}

void symbol_transform::demodulate(const ofdm_symbol& symbol,
                                  const gr_complex* slot,
                                  gr_complex* elements,
                                  int stride)
{
    const int first = symbol.start + symbol.prefix - d_early;
    const gr_complex* in = stride == 1 ? slot + first : d_samples.data();
    for (int i = 0; stride > 1 && i < d_size; ++i)
        d_samples[i] = slot[std::ptrdiff_t(first + i) * stride];
    // What was taken of the prefix goes back to the end, so that starting early adds no delay.
    multiply(d_forward.in() + d_size - d_early, in, d_ramp.data(), d_early);
    multiply(d_forward.in(), in + d_early, &d_ramp[d_early], d_size - d_early);
    d_forward.execute();

    const int below = d_subcarriers / 2;
    const gr_complex factor = factor_at(first, -symbol.phase);
    scale(elements, d_forward.out() + d_size - below, factor, below);
    scale(elements + below, d_forward.out(), factor, d_subcarriers - below);
}

double symbol_transform::power_beside_band() const
{
    // Near enough to pass a radio's filters, and far enough for the subcarriers not to leak.
    const int first = d_subcarriers / 2 + d_size / 64;
    const int count = std::min(d_size / 16, d_size / 2 - first);
    if (count < 1)
        return 0;
    const gr_complex* bins = d_forward.out();
    return std::min(energy(bins + first, count), energy(bins + d_size - first - count, count)) /
           (count * d_size);
}

} // namespace gr::tddcal
