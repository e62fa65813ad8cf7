// SPDX-License-Identifier: GPL-3.0-or-later
#include "layered_decoder.h"

#include <algorithm>
#include <cstring>

namespace gr::tddcal {

void layered_decoder::start(const lifted_graph& graph, int rows, const llr* word)
{
    if (&graph != d_graph || rows != static_cast<int>(d_tables.degrees.size())) {
        d_graph = &graph;
        make_tables(rows);
    }
    const int z = graph.lifting, length = z + d_kernels.width;
    llr* column = reinterpret_cast<llr*>(d_posteriors.data());
    for (const int rotation : d_rotations) {
        std::rotate_copy(word, word + rotation, word + z, column);
        for (int done = z; done < length; done *= 2)
            std::memcpy(column + done, column, std::min(done, length - done));
        word += z;
        column += stride();
    }
    std::memset(d_messages.data(), 0, d_messages.size() * sizeof(line));
}

void layered_decoder::make_tables(int rows)
{
    const int width = d_kernels.width, core = d_graph->core_columns();
    d_tables.lifting = d_graph->lifting;
    d_tables.vectors = (d_graph->lifting + width - 1) / width;
    d_tables.degrees.clear();
    for (auto* table : { &d_tables.reads, &d_tables.writes, &d_tables.checks })
        table->clear();

    d_rotations.resize(d_graph->message_columns + rows);
    for (int row = 0; row < rows; ++row) { // an iteration finds them as the one before left them
        for (const auto& edge : d_graph->rows[row])
            d_rotations[edge.column] = edge.shift;
    }
    for (int row = 0; row < lifted_graph::core_rows; ++row)
        add_reads(d_graph->rows[row], d_tables.checks);
    for (int row = 0; row < rows; ++row) {
        add_reads(d_graph->rows[row], d_tables.reads);
        d_tables.degrees.push_back(0);
        for (const auto& edge : d_graph->rows[row]) {
            if (edge.column >= core)
                break;
            d_rotations[edge.column] = edge.shift;
            d_tables.writes.push_back(static_cast<std::uint16_t>(edge.column * stride()));
            ++d_tables.degrees.back();
        }
    }
    d_posteriors.resize(d_rotations.size() * stride() / sizeof(line) + 1);
    d_messages.resize(d_tables.writes.size() * d_tables.vectors * width / sizeof(line) + 1);
}

void layered_decoder::add_reads(const std::vector<lifted_graph::edge>& row,
                                std::vector<std::uint16_t>& to)
{
    const int z = d_tables.lifting, vectors = d_tables.vectors, width = d_kernels.width;
    const std::size_t first = to.size(), degree = row.size();
    to.resize(first + vectors * degree);
    for (std::size_t edge = 0; edge < degree; ++edge) {
        const int column = row[edge].column, start = column * stride();
        int offset = row[edge].shift - d_rotations[column];
        offset += offset < 0 ? z : 0;
        for (int vector = 0; vector < vectors; ++vector) {
            to[first + vector * degree + edge] = static_cast<std::uint16_t>(start + offset);
            offset += offset + width < z ? width : width - z;
        }
    }
}

void layered_decoder::iterate()
{
    d_kernels.update_layers(d_tables, reinterpret_cast<llr*>(d_posteriors.data()),
                            reinterpret_cast<llr*>(d_messages.data()));
}

int layered_decoder::failed_checks(int enough) const
{
    return d_kernels.count_failed_checks(d_tables,
                                         reinterpret_cast<const llr*>(d_posteriors.data()), enough);
}

void layered_decoder::decide(int count, std::uint8_t* bits) const
{
    const auto signs = [](const llr* __restrict from, int size, std::uint8_t* __restrict to) {
        for (int i = 0; i < size; ++i)
            to[i] = from[i] < 0;
    };
    const int z = d_tables.lifting;
    const auto* column = reinterpret_cast<const llr*>(d_posteriors.data());
    for (int first = 0; first < count; first += z, column += stride()) {
        const int rotation = d_rotations[first / z], size = std::min(z, count - first);
        const int head = std::min(rotation, size);
        signs(column + z - rotation, head, bits + first);
        signs(column, size - head, bits + first + head);
    }
}

} // namespace gr::tddcal
