// SPDX-License-Identifier: GPL-3.0-or-later
#include "lifted_graph.h"

#include "base_graphs.h"
#include "vector_kernels.h"

#include <algorithm>
#include <cstring>
#include <map>

namespace gr::tddcal {
namespace {

//! Each set of table 5.3.2-1 is one of these, times the powers of two.
constexpr int least_liftings[]{ 2, 3, 5, 7, 9, 11, 13, 15 };

template <std::size_t Size>
std::map<int, lifted_graph> all_liftings(int number, const base_graph_entry (&entries)[Size])
{
    const int rows = entries[Size - 1].row + 1, columns = entries[Size - 1].column + 1;
    std::map<int, lifted_graph> all;
    for (std::size_t set = 0; set < std::size(least_liftings); ++set) {
        for (int z = least_liftings[set]; z <= lifted_graph::most_lifting; z *= 2) {
            lifted_graph& graph = all[z] = { number, z, columns - rows, {} };
            graph.rows.resize(rows);
            for (const base_graph_entry& each : entries)
                graph.rows[each.row].push_back({ each.column, each.shifts[set] % z });
        }
    }
    return all;
}

//! The core rows add up to one rotation of the first parity column, since its other two cancel.
int shift_of_first_parity(const lifted_graph& graph)
{
    int left = 0;
    for (int row = 0; row < lifted_graph::core_rows; ++row) {
        for (const auto& edge : graph.rows[row])
            left ^= edge.column == graph.message_columns ? edge.shift : 0;
    }
    return left;
}

} // namespace

int lifted_graph::rows_for(int bits) const
{
    return std::max((bits + lifting - 1) / lifting - message_columns, core_rows);
}

const lifted_graph& lifted_graph::at_least(int base_graph, int lifting)
{
    static const auto first = all_liftings(1, base_graph_1), second = all_liftings(2, base_graph_2);
    return (base_graph == 1 ? first : second).lower_bound(lifting)->second;
}

// By back-substitution in the core's double diagonal (Richardson and Urbanke, 2001).
void write_parity(const lifted_graph& graph, int rows, std::uint8_t* word)
{
    constexpr int most_edges = lifted_graph::core_rows * lifted_graph::most_core_columns;
    const int z = graph.lifting;
    // Each column twice over, so that a rotation is an offset.
    std::uint8_t doubled[lifted_graph::most_core_columns]
                        [2 * lifted_graph::most_lifting + widest_vector];
    std::uint8_t sum[lifted_graph::most_lifting + widest_vector];
    const std::uint8_t* terms[most_edges];
    int count = 0;
    const auto keep = [&](int column) {
        std::memcpy(doubled[column], word + column * z, z);
        std::memcpy(doubled[column] + z, word + column * z, z);
    };
    const auto add_terms = [&](int row, int before_column) {
        for (const auto& edge : graph.rows[row]) {
            if (edge.column < before_column)
                terms[count++] = doubled[edge.column] + edge.shift;
        }
    };
    const auto solve = [&](int column, int shift) {
        widest_kernels().sum_bits(terms, count, z, sum);
        count = 0;
        std::rotate_copy(sum, sum + z - shift, sum + z, word + column * z);
        if (column < graph.core_columns())
            keep(column);
    };

    for (int column = 0; column < graph.message_columns; ++column)
        keep(column);
    for (int row = 0; row < lifted_graph::core_rows; ++row)
        add_terms(row, graph.message_columns);
    solve(graph.message_columns, shift_of_first_parity(graph));
    for (int row = 0; row < rows; ++row) {
        if (row == lifted_graph::core_rows - 1) // it follows from the others
            continue;
        add_terms(row, graph.rows[row].back().column);
        solve(graph.rows[row].back().column, 0);
    }
}

} // namespace gr::tddcal
