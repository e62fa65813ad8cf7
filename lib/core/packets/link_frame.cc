// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_frame.h"

#include "segments.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::tddcal {
namespace {

// Rates 1/4, 1/3, 1/2 and 2/3. The control takes the first with which it fits, in symbols enough
// for the second.
constexpr const char* control_puncturings[]{ "22", "21", "11", "1110" };
constexpr int control_bytes = link_control::size + crc_bytes;

bool holds_control(const char* puncturing, int elements)
{
    return control_code::bytes_in(puncturing, elements) >= control_bytes;
}

} // namespace

link_frame::link_frame(int subcarriers, std::uint32_t key)
    : d_band(subcarriers), d_key(key), d_crc(keyed_crc(key)), d_learner(subcarriers),
      d_modem(subcarriers, key)
{
    if (!holds_control(*std::rbegin(control_puncturings), d_band))
        throw std::invalid_argument("plan: a symbol has too few subcarriers for a link");
}

int link_frame::control_symbols(int symbols) const
{
    int count = 1;
    while (count + 1 < symbols && !holds_control(control_puncturings[1], count * d_band))
        ++count;
    return count;
}

link_frame::layout link_frame::layout_of(int symbols, int mcs, int retransmitted_shares) const
{
    const mcs_entry& scheme = mcs_table()[mcs];
    const int all = data_elements(symbols);
    const allocation again{ control_symbols(symbols) * d_band,
                            all * retransmitted_shares / link_control::all_shares, scheme.bits };
    const int rest = all - again.elements;
    // The code blocks are as long as they may be, and each transport block has as few as it can.
    const double code_blocks =
        std::max(std::ceil(rest * scheme.efficiency() / transport_format::most_code_block), 1.0);
    const auto blocks =
        static_cast<int>(std::ceil(code_blocks / std::ceil(code_blocks / most_blocks)));
    const std::size_t room = scheme.bytes_in(rest / blocks);
    if (room <= segment_overhead)
        return { mcs, again, 0, 0, 0 };
    return { mcs, again, blocks, rest / blocks, room };
}

int link_frame::shares_for(int symbols, double elements) const
{
    const int all = data_elements(symbols);
    return all > 0 ? static_cast<int>(
                         std::ceil(link_control::all_shares * std::min(elements / all, 1.0)))
                   : 0;
}

control_code& link_frame::code_for(int symbols)
{
    const int count = control_symbols(symbols), elements = count * d_band;
    const char* puncturing =
        *std::find_if(std::begin(control_puncturings), std::end(control_puncturings),
                      [&](const char* each) { return holds_control(each, elements); });
    return d_codes.try_emplace(count, puncturing, elements, d_band, d_key).first->second;
}

void link_frame::write_control(const link_control& control, int symbols, gr_complex* grid)
{
    control_code& code = code_for(symbols);
    bytes data = control.packed();
    append_crc(data, code.bytes(), d_crc);
    code.encode(data.data(), grid);
}

void link_frame::write_block(transport_encoder& block, const allocation& where, gr_complex* grid)
{
    d_modem.write(block, where, grid);
}

std::optional<link_control>
link_frame::read_control(const gr_complex* grid, int symbols, const std::vector<float>& sinr)
{
    d_erased.clear();
    for (int first = 0; first < symbols * d_band; first += d_band)
        d_erased.push_back(std::all_of(grid + first, grid + first + d_band,
                                       [](gr_complex each) { return each == 0.0F; }));
    d_learner.guess(sinr);
    std::vector<float> weights(d_band);
    weights_from(d_learner.sinr(), weights);
    weigh(weights);

    control_code& code = code_for(symbols);
    bytes data(code.bytes());
    code.decode(grid, d_weights.data(), data.data());
    const auto control = strip_crc(data, d_crc) ? link_control::parse(data) : std::nullopt;
    if (control) {
        d_sent.resize(control_symbols(symbols) * d_band);
        write_control(*control, symbols, d_sent.data());
        measure(grid);
        weigh(d_learner.sinr());
    }
    return control;
}

void link_frame::weigh(const std::vector<float>& subcarriers)
{
    d_weights.clear();
    for (const bool erased : d_erased) {
        if (erased)
            d_weights.insert(d_weights.end(), d_band, 0);
        else
            d_weights.insert(d_weights.end(), subcarriers.begin(), subcarriers.end());
    }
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

std::optional<bytes>
link_frame::read_block(transport_decoder& block, const allocation& where, const gr_complex* grid)
{
    return d_modem.read(block, where, grid, d_weights.data());
}

double link_frame::erased_share(const allocation& where) const
{
    const int end = where.start + where.elements;
    int erased = 0;
    for (int first = where.start / d_band * d_band; first < end; first += d_band) {
        if (d_erased[first / d_band])
            erased += std::min(first + d_band, end) - std::max(first, where.start);
    }
    return static_cast<double>(erased) / where.elements;
}

} // namespace gr::tddcal
