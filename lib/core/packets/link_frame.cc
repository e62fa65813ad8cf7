// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_frame.h"

#include "segments.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::tddcal {
namespace {

// Shorter blocks spend more on headers and CRCs than they save in retransmissions.
constexpr int least_block_bytes = 300;

// The control takes the first of these with which it fits, in symbols enough for the second.
const mcs_entry control_schemes[]{
    { "qpsk-1/4", 2, "22", 0 },
    { "qpsk-1/3", 2, "21", 0 },
    { "qpsk-1/2", 2, "11", 0 },
    { "qpsk-2/3", 2, "1110", 0 },
};
constexpr int control_bytes = link_control::size + crc_bytes;

} // namespace

link_frame::link_frame(int subcarriers, std::uint32_t key)
    : d_band(subcarriers), d_key(key), d_crc(keyed_crc(key)), d_learner(subcarriers)
{
    if (std::rbegin(control_schemes)->bytes_in(d_band) < control_bytes)
        throw std::invalid_argument("plan: a symbol has too few subcarriers for a link");
}

int link_frame::control_symbols(int symbols) const
{
    int count = 1;
    while (count + 1 < symbols && control_schemes[1].bytes_in(count * d_band) < control_bytes)
        ++count;
    return count;
}

link_frame::layout link_frame::layout_of(int symbols, int mcs) const
{
    const auto& scheme = mcs_table()[mcs];
    const int start = control_symbols(symbols) * d_band, rest = symbols * d_band - start;
    // A block is at least a symbol long, so that it has the whole band's diversity.
    const int blocks = std::clamp(
        std::min(scheme.bytes_in(rest) / least_block_bytes, rest / d_band), 1, most_blocks);
    const std::size_t size = scheme.bytes_in(rest / blocks);
    if (size <= crc_bytes + segment_overhead)
        return { mcs, start, 0, 0, 0 };
    return { mcs, start, rest / blocks, blocks, size - crc_bytes };
}

symbol_code& link_frame::code_of(const mcs_entry& scheme, int elements)
{
    return d_codes.try_emplace({ &scheme, elements }, scheme, elements, d_band, d_key)
        .first->second;
}

symbol_code& link_frame::control_code(int symbols)
{
    const int elements = control_symbols(symbols) * d_band;
    const auto fits = [&](const mcs_entry& each) {
        return each.bytes_in(elements) >= control_bytes;
    };
    return code_of(*std::find_if(std::begin(control_schemes), std::end(control_schemes), fits),
                   elements);
}

void link_frame::write(symbol_code& code, bytes& data, gr_complex* elements)
{
    append_crc(data, code.bytes(), d_crc);
    code.encode(data.data(), elements);
}

bool link_frame::read(symbol_code& code, const gr_complex* grid, int start, bytes& data)
{
    data.resize(code.bytes());
    code.decode(grid + start, &d_weights[start], data.data());
    return strip_crc(data, d_crc);
}

void link_frame::write_control(const link_control& control, int symbols, gr_complex* grid)
{
    bytes data = control.packed();
    write(control_code(symbols), data, grid);
}

void link_frame::write_block(bytes& data, const layout& where, int block, gr_complex* grid)
{
    write(code_of(mcs_table()[where.mcs], where.elements), data,
          grid + where.start + block * where.elements);
}

std::optional<link_control>
link_frame::read_control(const gr_complex* grid, int symbols, const std::vector<float>& sinr)
{
    d_learner.guess(sinr);
    d_weights.resize(d_band);
    weights_from(d_learner.shape(), d_weights);
    d_weights.resize(symbols * d_band);
    for (int symbol = 1; symbol < symbols; ++symbol)
        std::copy_n(d_weights.begin(), d_band, &d_weights[symbol * d_band]);
    d_erased.clear();
    for (int first = 0; first < symbols * d_band; first += d_band) {
        d_erased.push_back(std::all_of(grid + first, grid + first + d_band,
                                       [](gr_complex each) { return each == 0.0F; }));
        if (d_erased.back())
            std::fill_n(&d_weights[first], d_band, 0);
    }

    bytes data;
    symbol_code& code = control_code(symbols);
    const auto control = read(code, grid, 0, data) ? link_control::parse(data) : std::nullopt;
    if (control) {
        d_sent.resize(control_symbols(symbols) * d_band);
        write(code, data, d_sent.data());
        measure(grid);
    }
    return control;
}

void link_frame::measure(const gr_complex* grid)
{
    const auto symbols = static_cast<int>(d_sent.size()) / d_band;
    const auto known = std::count(d_erased.begin(), d_erased.begin() + symbols, false);
    std::vector<float> errors(d_band, known ? 0 : INFINITY);
    for (std::size_t i = 0; i < d_sent.size(); ++i) {
        if (!d_erased[i / d_band])
            errors[i % d_band] += std::norm(grid[i] - d_sent[i]) / static_cast<float>(known);
    }
    d_sinr_db = d_learner.learn(errors);
}

bool link_frame::read_block(const gr_complex* grid, const layout& where, int block, bytes& data)
{
    return read(code_of(mcs_table()[where.mcs], where.elements), grid,
                where.start + block * where.elements, data);
}

bool link_frame::is_erased(const layout& where, int block) const
{
    const int first = where.start + block * where.elements, last = first + where.elements - 1;
    return std::count(d_erased.begin() + first / d_band, d_erased.begin() + last / d_band + 1,
                      true) > 0;
}

} // namespace gr::tddcal
