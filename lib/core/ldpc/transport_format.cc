// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport_format.h"

namespace gr::tddcal {
namespace {

constexpr int most_with_short_crc = 3824, most_of_second_graph = 3840;

int divided_up(int value, int by) { return (value + by - 1) / by; }

int base_graph_for(int bits, double rate)
{
    return bits <= 292 || (bits <= most_with_short_crc && rate <= 0.67) || rate <= 0.25 ? 2 : 1;
}

int largest_block(int base_graph)
{
    return base_graph == 1 ? transport_format::most_code_block : most_of_second_graph;
}

//! Kb: a short block leaves some of the second graph's columns to the fillers.
int filled_columns(int base_graph, int bits)
{
    return base_graph == 1 ? 22 : bits > 640 ? 10 : bits > 560 ? 9 : bits > 192 ? 8 : 6;
}

} // namespace

transport_format::transport_format(int bits, double rate)
    : bits(bits), crc_bits(bits > most_with_short_crc ? long_crc : short_crc)
{
    const int number = base_graph_for(bits, rate), total = bits + crc_bits;
    block_crc_bits = total > largest_block(number) ? long_crc : 0;
    code_blocks = divided_up(total, largest_block(number) - block_crc_bits);
    block_bits = divided_up(total, code_blocks);
    graph =
        &lifted_graph::at_least(number, divided_up(message_bits(), filled_columns(number, total)));
}

int transport_format::bits_within(int room, double rate)
{
    if (room - long_crc <= most_with_short_crc)
        return std::min(room - short_crc, most_with_short_crc);
    const int blocks = divided_up(room, largest_block(base_graph_for(room, rate)));
    return room - long_crc - (blocks > 1 ? blocks * long_crc : 0);
}

int transport_format::start_of(int rv) const
{
    constexpr int columns[2][4]{ { 0, 17, 33, 56 }, { 0, 13, 25, 43 } };
    return (lifted_graph::punctured_columns + columns[graph->base_graph - 1][rv]) * graph->lifting;
}

} // namespace gr::tddcal
