// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lifted_graph.h"
#include "vector_kernels.h"

namespace gr::tddcal {

/*!
 * Layered belief propagation (Hocevar, 2004) on 8-bit LLRs, a row of the graph at a time.
 *
 * A check answers from its three weakest bits, as in the lambda-min algorithm (Guilloud et al.,
 * 2003).
 *
 * A row writes each column in the order of its own checks, and the next reads it at the difference
 * of their shifts. A column's first vector is repeated behind it, so no read has to wrap.
 */
class layered_decoder
{
public:
    explicit layered_decoder(const vector_kernels& kernels = widest_kernels()) : d_kernels(kernels)
    {
    }

    //! `word` has the LLRs of the message and of so many rows' parity, within +-`most_posterior`.
    void start(const lifted_graph& graph, int rows, const llr* word);

    void iterate();

    //! Whether the message and the core's parity are all decided, and agree.
    bool has_converged() const { return failed_checks(1) == 0; }

    //! How many of the core's checks stand in the way of that, up to `enough`.
    int failed_checks(int enough = lifted_graph::core_rows * lifted_graph::most_lifting) const;

    //! The first so many bits of the message, as bytes of 0 or 1.
    void decide(int count, std::uint8_t* bits) const;

private:
    struct alignas(widest_vector) line {
        llr lanes[widest_vector];
    };

    void make_tables(int rows);
    void add_reads(const std::vector<lifted_graph::edge>& row, std::vector<std::uint16_t>& to);
    int stride() const { return (d_tables.vectors + 1) * d_kernels.width; }

    const vector_kernels& d_kernels;
    const lifted_graph* d_graph = nullptr;
    layer_tables d_tables;
    std::vector<int> d_rotations; //!< [column]; the shift of the last row that has it
    std::vector<line> d_posteriors, d_messages;
};

} // namespace gr::tddcal
