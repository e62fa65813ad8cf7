// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::tddcal {

/*!
 * The parity checks of one of NR's LDPC codes (TS 38.212, 5.3.2).
 *
 * A code word is columns of `lifting` bits: the message, and then a column of parity for each row.
 * Check i of a row sums bit (i + shift) % lifting of each of its columns.
 */
struct lifted_graph {
    //! Every rate has these. Each later row adds one column, its last, which no other row has.
    static constexpr int core_rows = 4;
    static constexpr int punctured_columns = 2; //!< the first ones are never sent
    static constexpr int most_lifting = 384, most_columns = 68, most_core_columns = 26;

    struct edge {
        int column, shift;
    };

    int base_graph; //!< 1 or 2
    int lifting;
    int message_columns;
    std::vector<std::vector<edge>> rows;

    int core_columns() const { return message_columns + core_rows; }
    int columns() const { return message_columns + static_cast<int>(rows.size()); }

    //! The rows that bear on the first so many bits of a code word.
    int rows_for(int bits) const;

    //! The smallest whose lifting is at least this, which must not exceed `most_lifting`.
    static const lifted_graph& at_least(int base_graph, int lifting);
};

//! Completes a code word, of bytes that are 0 or 1, from its message: the parity of so many rows.
void write_parity(const lifted_graph& graph, int rows, std::uint8_t* word);

} // namespace gr::tddcal
