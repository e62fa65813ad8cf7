// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_modem.h"

#include "core/ldpc/bits.h"
#include "spreading.h"

namespace gr::tddcal {
namespace {

constexpr float most_element_power = 100; // above it, an element is no data

//! Half the distance between neighbours, for a mean power of 1.
float unit_of(int bits) { return std::sqrt(1.5F / static_cast<float>((1 << bits) - 1)); }

//! Takes an axis's bits from the last to the first: each is the sign of what the later ones give.
void unfold(const std::uint8_t* __restrict bits,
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

void descramble(const std::uint8_t* __restrict scrambler, int count, llr* __restrict llrs)
{
    for (int i = 0; i < count; ++i)
        llrs[i] = scrambler[i] ? static_cast<llr>(-llrs[i]) : llrs[i];
}

} // namespace

block_modem::block_modem(int subcarriers, std::uint32_t key) : d_random(key)
{
    const int step = spreading_step(subcarriers, subcarriers);
    for (int i = 0; i < subcarriers; ++i)
        d_order.push_back(i * step % subcarriers);
}

transport_encoder block_modem::encoder_of(const transport_format& format, const bytes& data)
{
    bytes bits(format.bits);
    unpack_bits(data.data(), std::min(data.size(), bits.size() / 8), bits.data());
    return { format, bits.data() };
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
    pack_bits(block.bits(), data.size(), data.data());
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
    while (static_cast<int>(d_scrambler.size()) < (where.start + where.elements) * where.bits) {
        const auto word = static_cast<std::uint32_t>(d_random());
        for (int bit = 0; bit < 32; ++bit)
            d_scrambler.push_back(word >> bit & 1);
    }
    return d_scrambler.data() + where.start * where.bits;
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
    const float unit = unit_of(where.bits);
    const std::int8_t *real = d_levels[0].data(), *imaginary = d_levels[1].data();
    for_each_element(where, [=](int i, int element) {
        grid[element] = { unit * real[i], unit * imaginary[i] };
    });
}

void block_modem::demap(const allocation& where, const gr_complex* grid, const float* sinr)
{
    const int count = where.elements;
    for (auto* each : { &d_axes[0], &d_axes[1], &d_weights })
        each->assign(count + widest_vector, 0);
    d_llrs.resize(count * where.bits + widest_vector);
    const float per_unit = 1 / unit_of(where.bits), scale = llr_steps / (per_unit * per_unit);
    float *const axes[]{ d_axes[0].data(), d_axes[1].data() }, *const weights = d_weights.data();
    for_each_element(where, [=](int i, int element) {
        const gr_complex value = grid[element];
        if (value.real() * value.real() + value.imag() * value.imag() < most_element_power) {
            axes[0][i] = per_unit * value.real();
            axes[1][i] = per_unit * value.imag();
            weights[i] = scale * sinr[element];
        }
    });
    widest_kernels().demap(axes, weights, count, where.bits, d_llrs.data());
    descramble(scrambler_of(where), count * where.bits, d_llrs.data());
}

} // namespace gr::tddcal
