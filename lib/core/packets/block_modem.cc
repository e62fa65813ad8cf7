// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_modem.h"

#include "core/dispatch.h"
#include "spreading.h"

namespace gr::tddcal {
namespace {

constexpr float most_element_power = 100; // above it, an element is no data

//! Half the distance between neighbours, for a mean power of 1.
float unit_of(int bits) { return std::sqrt(1.5F / static_cast<float>((1 << bits) - 1)); }

//! Takes an axis's bits from the last to the first: each is the sign of what the later ones give.
TDDCAL_DISPATCH_INTEGERS void unfold(const std::uint8_t* __restrict bits,
                                     const std::uint8_t* __restrict scrambler,
                                     int count,
                                     std::int8_t middle,
                                     std::int8_t* __restrict levels)
{
    for (int i = 0; i < count; ++i) {
        const auto size = static_cast<std::int8_t>(middle - levels[i]);
        levels[i] = bits[i] != scrambler[i] ? static_cast<std::int8_t>(-size) : size;
    }
}

TDDCAL_DISPATCH_INTEGERS void
descramble(const std::uint8_t* __restrict scrambler, int count, llr* __restrict llrs)
{
    for (int i = 0; i < count; ++i)
        llrs[i] = scrambler[i] ? static_cast<llr>(-llrs[i]) : llrs[i];
}

TDDCAL_DISPATCH_INTEGERS void join_axes(const std::int8_t* __restrict real,
                                        const std::int8_t* __restrict imaginary,
                                        float unit,
                                        int count,
                                        float* __restrict parts)
{
    for (int i = 0; i < count; ++i) {
        parts[2 * i] = unit * real[i];
        parts[2 * i + 1] = unit * imaginary[i];
    }
}

//! What is no data gets no weight.
TDDCAL_DISPATCH_INTEGERS void split_axes(const float* __restrict parts,
                                         float unit,
                                         int count,
                                         float* __restrict real,
                                         float* __restrict imaginary,
                                         float* __restrict weights)
{
    const float per_unit = 1 / unit, scale = llr_steps / (per_unit * per_unit);
    for (int i = 0; i < count; ++i) {
        const float x = parts[2 * i], y = parts[2 * i + 1], weight = scale * weights[i];
        const float scaled_x = per_unit * x, scaled_y = per_unit * y;
        const bool is_data = std::isless(x * x + y * y, most_element_power);
        real[i] = is_data ? scaled_x : 0;
        imaginary[i] = is_data ? scaled_y : 0;
        weights[i] = is_data ? weight : 0;
    }
}

} // namespace

block_modem::block_modem(int subcarriers, std::uint32_t key) : d_random(key)
{
    const int step = spreading_step(subcarriers, subcarriers);
    for (int i = 0; i < subcarriers; ++i)
        d_order.push_back(i * step % subcarriers);
}

transport_encoder block_modem::encoder_of(const transport_format& format, bytes data)
{
    data.resize(format.bits / 8);
    return { format, std::move(data) };
}

void block_modem::write(transport_encoder& block, const allocation& where, gr_complex* grid)
{
    allocation part = where;
    for (int index = 0; index < block.format().code_blocks; ++index, part.start += part.elements) {
        part.elements = block.format().symbols_of(index, where.elements);
        d_coded.resize(part.elements * part.bits);
        block.select(index, part.elements * part.bits, d_coded.data());
        map(part, grid);
    }
}

std::optional<bytes> block_modem::read(transport_decoder& block,
                                       const allocation& where,
                                       const gr_complex* grid,
                                       const float* sinr)
{
    allocation part = where;
    for (int index = 0; index < block.format().code_blocks; ++index, part.start += part.elements) {
        part.elements = block.format().symbols_of(index, where.elements);
        demap(part, grid, sinr);
        block.combine(index, part.elements * part.bits, d_llrs.data());
    }
    if (!block.decode(d_decoder))
        return std::nullopt;
    bytes data(block.format().bits / 8);
    widest_kernels().pack_bits(block.bits(), data.size(), data.data());
    return data;
}

//! Calls `act` with each one's number in the allocation, and in the grid.
template <class Action>
void block_modem::for_each_element(const allocation& where, Action act) const
{
    const int band = static_cast<int>(d_order.size());
    for (int done = 0; done < where.elements;) {
        const int offset = (where.start + done) % band, symbol_start = where.start + done - offset;
        const int count = std::min(band - offset, where.elements - done);
        const int* order = &d_order[offset];
        for (int i = 0; i < count; ++i)
            act(done + i, symbol_start + order[i]);
        done += count;
    }
}

const std::uint8_t* block_modem::scrambler_of(const allocation& where)
{
    const int first = where.start * where.bits, end = first + where.elements * where.bits;
    while (8 * static_cast<int>(d_scrambler.size()) < end) {
        std::uint8_t bits[32];
        const auto word = static_cast<std::uint32_t>(d_random());
        for (int bit = 0; bit < 32; ++bit)
            bits[bit] = word >> bit & 1;
        d_scrambler.resize(d_scrambler.size() + 4);
        widest_kernels().pack_bits(bits, 4, &*(d_scrambler.end() - 4));
    }
    const int size = (end + 7) / 8 - first / 8;
    d_scrambling.resize(8 * size);
    widest_kernels().unpack_bits(d_scrambler.data() + first / 8, size, d_scrambling.data());
    return d_scrambling.data() + first % 8;
}

// The interleaver gives each element one bit from each row, so the rows are simply read in place.
void block_modem::map(const allocation& where, gr_complex* grid)
{
    const int count = where.elements;
    const std::uint8_t* scrambler = scrambler_of(where);
    for (auto& levels : d_levels)
        levels.assign(count, 0);
    for (int bit = where.bits - 1; bit >= 0; --bit)
        unfold(d_coded.data() + bit * count, scrambler + bit * count, count,
               static_cast<std::int8_t>(1 << (where.bits - 1 - bit) / 2), d_levels[bit % 2].data());
    d_elements.resize(count);
    gr_complex* const elements = d_elements.data();
    join_axes(d_levels[0].data(), d_levels[1].data(), unit_of(where.bits), count,
              reinterpret_cast<float*>(elements));
    for_each_element(where, [=](int i, int element) { grid[element] = elements[i]; });
}

void block_modem::demap(const allocation& where, const gr_complex* grid, const float* sinr)
{
    const int count = where.elements;
    for (auto* each : { &d_axes[0], &d_axes[1], &d_weights })
        each->resize(count + widest_vector);
    d_llrs.resize(count * where.bits + widest_vector);
    d_elements.resize(count);
    gr_complex* const elements = d_elements.data();
    float *const axes[]{ d_axes[0].data(), d_axes[1].data() }, *const weights = d_weights.data();
    for_each_element(where, [=](int i, int element) {
        elements[i] = grid[element];
        weights[i] = sinr[element];
    });
    split_axes(reinterpret_cast<const float*>(elements), unit_of(where.bits), count, axes[0],
               axes[1], weights);
    widest_kernels().demap(axes, weights, count, where.bits, d_llrs.data());
    descramble(scrambler_of(where), count * where.bits, d_llrs.data());
}

} // namespace gr::tddcal
