// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/ldpc_encoder.h>

#include "core/ldpc/transport_block.h"
#include "frame_shape.h"

namespace gr::tddcal {
namespace {

class ldpc_encoder_impl : public ldpc_encoder
{
public:
    explicit ldpc_encoder_impl(const frame_shape& shape)
        : ldpc_encoder("ldpc_encoder"), d_shape(shape)
    {
    }

    std::vector<std::uint8_t> encode(const std::vector<std::uint8_t>& bits, int rv) const override
    {
        frame_shape::require_size("bits", bits.size(), d_shape.format.bits);
        frame_shape::require(*std::max_element(bits.begin(), bits.end()) <= 1,
                             "bits: each must be 0 or 1");
        std::vector<std::uint8_t> coded(d_shape.coded_bits);
        write(bits, frame_shape::checked_rv(rv), coded.data());
        return coded;
    }

    void generic_work(decltype(input_of(&generic_encoder::generic_work)) in, void* out) override
    {
        std::vector<std::uint8_t> bits(d_shape.format.bits);
        const auto* given = static_cast<const std::uint8_t*>(in);
        std::transform(given, given + bits.size(), bits.begin(), [](auto bit) { return bit & 1; });
        write(bits, 0, static_cast<std::uint8_t*>(out));
    }

    double rate() override { return static_cast<double>(get_output_size()) / get_input_size(); }
    int get_input_size() override { return d_shape.format.bits; }
    int get_output_size() override { return d_shape.coded_bits; }
    bool set_frame_size(unsigned bits) override { return bits == unsigned(d_shape.format.bits); }

private:
    void write(const std::vector<std::uint8_t>& bits, int rv, std::uint8_t* coded) const
    {
        transport_encoder code(d_shape.format, bits.data());
        code.seek(rv);
        std::vector<std::uint8_t> selected;
        for (int block = 0; block < d_shape.format.code_blocks; ++block) {
            const int count = d_shape.bits_of(block);
            selected.resize(count);
            code.select(block, count, selected.data());
            d_shape.interleave(count, [coded, from = selected.data()](int before, int after) {
                coded[after] = from[before];
            });
            coded += count;
        }
    }

    const frame_shape d_shape;
};

} // namespace

ldpc_encoder::sptr ldpc_encoder::make(int frame_bits,
                                      int coded_bits,
                                      int bits_per_symbol,
                                      std::optional<double> code_rate)
{
    return std::make_shared<ldpc_encoder_impl>(
        frame_shape(frame_bits, coded_bits, bits_per_symbol, code_rate));
}

} // namespace gr::tddcal
