// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/ldpc_decoder.h>

#include "core/ldpc/transport_block.h"
#include "frame_shape.h"

#include <atomic>
#include <cmath>

namespace gr::tddcal {
namespace {

//! From an LLR that is positive for a 1. What is no number says nothing.
llr quantized(float value)
{
    const float steps = std::abs(value) * llr_steps + 0.5F;
    const int size = steps < most_channel_llr ? static_cast<int>(steps) : most_channel_llr;
    return static_cast<llr>(size * ((value < 0) - (value > 0)));
}

class ldpc_decoder_impl : public ldpc_decoder
{
public:
    ldpc_decoder_impl(const frame_shape& shape, int iterations, double noise_variance)
        : ldpc_decoder("ldpc_decoder"), d_shape(shape), d_iterations(iterations),
          d_scale(static_cast<float>(2 / noise_variance)), d_block(shape.format)
    {
    }

    std::optional<std::vector<std::uint8_t>>
    decode(const std::vector<float>& llrs, int rv, bool combine) override
    {
        frame_shape::require_size("llrs", llrs.size(), d_shape.coded_bits);
        if (!read(llrs.data(), 1, frame_shape::checked_rv(rv), combine))
            return std::nullopt;
        return std::vector(d_block.bits(), d_block.bits() + d_shape.format.bits);
    }

    void generic_work(decltype(input_of(&generic_decoder::generic_work)) in, void* out) override
    {
        d_failed += !read(static_cast<const float*>(in), d_scale, 0, false);
        std::copy_n(d_block.bits(), d_shape.format.bits, static_cast<std::uint8_t*>(out));
    }

    std::uint64_t failed_frames() const override { return d_failed; }

    double rate() override { return static_cast<double>(get_output_size()) / get_input_size(); }
    int get_input_size() override { return d_shape.coded_bits; }
    int get_output_size() override { return d_shape.format.bits; }
    bool set_frame_size(unsigned bits) override { return bits == unsigned(d_shape.format.bits); }

private:
    bool read(const float* soft, float scale, int rv, bool combine)
    {
        if (!combine)
            d_block = transport_decoder(d_shape.format);
        d_block.seek(rv);
        for (int block = 0; block < d_shape.format.code_blocks; ++block) {
            const int count = d_shape.bits_of(block);
            d_llrs.resize(count);
            d_shape.interleave(count, [soft, scale, to = d_llrs.data()](int before, int after) {
                to[before] = quantized(scale * soft[after]);
            });
            d_block.combine(block, count, d_llrs.data());
            soft += count;
        }
        return d_block.decode(d_decoder, d_iterations);
    }

    const frame_shape d_shape;
    const int d_iterations;
    const float d_scale;
    transport_decoder d_block;
    layered_decoder d_decoder;
    std::vector<llr> d_llrs;
    std::atomic<std::uint64_t> d_failed{ 0 };
};

} // namespace

ldpc_decoder::sptr ldpc_decoder::make(int frame_bits,
                                      int coded_bits,
                                      int bits_per_symbol,
                                      std::optional<double> code_rate,
                                      int iterations,
                                      double noise_variance)
{
    frame_shape::require(iterations >= 1, "iterations: must be at least 1");
    frame_shape::require(noise_variance > 0 && std::isfinite(noise_variance),
                         "noise_variance: must be positive and finite");
    return std::make_shared<ldpc_decoder_impl>(
        frame_shape(frame_bits, coded_bits, bits_per_symbol, code_rate), iterations,
        noise_variance);
}

} // namespace gr::tddcal
