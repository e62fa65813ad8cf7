// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What the 8-bit receiver is held against: exact LLRs, and the sum-product algorithm in floats.

#include "core/ldpc/transport_format.h"

#include <Eigen/Core>

namespace gr::tddcal {

//! The level of an axis's bits, the first highest, by the formulas of TS 38.211, 5.1.
inline int qam_level(int pattern, int bits)
{
    const int sign = 1 - 2 * (pattern >> (bits - 1) & 1);
    return bits == 1 ? sign : sign * ((1 << (bits - 1)) - qam_level(pattern, bits - 1));
}

//! A column for each bit of an axis, whose noise has this variance.
inline Eigen::ArrayXXf exact_llrs(const Eigen::ArrayXf& axis, int bits, float variance)
{
    Eigen::ArrayXXf sums[2];
    sums[0] = sums[1] = Eigen::ArrayXXf::Zero(axis.size(), bits);
    for (int pattern = 0; pattern < 1 << bits; ++pattern) {
        const Eigen::ArrayXf likelihood =
            (-(axis - qam_level(pattern, bits)).square() / (2 * variance)).max(-60).exp();
        for (int bit = 0; bit < bits; ++bit)
            sums[pattern >> (bits - 1 - bit) & 1].col(bit) += likelihood;
    }
    return (sums[0] / sums[1]).log();
}

//! Whether belief propagation finds a message, from the LLRs of redundancy version 0. It goes row
//! by row, so its 50 iterations are worth about 100 of the flooding schedule.
inline bool sum_product_finds(const transport_format& format,
                              const Eigen::ArrayXf& llrs,
                              const std::vector<std::uint8_t>& message)
{
    constexpr int iterations = 50;
    constexpr float certain = 1000, most_tanh = 1 - 2e-7F;
    const lifted_graph& graph = *format.graph;
    const int z = graph.lifting, first = 2 * z, fillers_end = graph.message_columns * z;
    Eigen::ArrayXXf word = Eigen::ArrayXXf::Zero(z, graph.columns());
    word.reshaped().segment(format.message_bits(), fillers_end - format.message_bits()) = certain;
    int reach = 0;
    for (int i = 0, place = first; i < llrs.size(); ++i) {
        word(place++) += llrs[i];
        reach = std::max(reach, place);
        place = place == format.message_bits() ? fillers_end : place == word.size() ? first : place;
    }

    std::vector<Eigen::ArrayXXf> messages;
    for (int row = 0; row < graph.rows_for(reach); ++row)
        messages.push_back(Eigen::ArrayXXf::Zero(z, graph.rows[row].size()));
    Eigen::ArrayXXf extrinsic(z, graph.columns()), halves = extrinsic;
    for (int iteration = 0; iteration < iterations; ++iteration) {
        for (std::size_t row = 0; row < messages.size(); ++row) {
            const auto& edges = graph.rows[row];
            Eigen::ArrayXXf& told = messages[row];
            Eigen::ArrayXf product = Eigen::ArrayXf::Ones(z);
            for (int i = 0; i < told.cols(); ++i) {
                const auto [column, shift] = edges[i];
                extrinsic.col(i) << word.col(column).tail(z - shift), word.col(column).head(shift);
                extrinsic.col(i) -= told.col(i);
                halves.col(i) = (extrinsic.col(i) / 2).tanh();
                told.col(i) = product;
                product *= halves.col(i);
            }
            product = most_tanh;
            for (int i = static_cast<int>(told.cols()) - 1; i >= 0; --i) {
                const auto [column, shift] = edges[i];
                told.col(i) = (told.col(i) * product).min(most_tanh).max(-most_tanh);
                told.col(i) = ((1 + told.col(i)) / (1 - told.col(i))).log();
                product *= halves.col(i);
                extrinsic.col(i) += told.col(i);
                word.col(column) << extrinsic.col(i).tail(shift), extrinsic.col(i).head(z - shift);
            }
        }
        std::size_t right = 0;
        while (right < message.size() && word(right) * (1 - 2 * message[right]) > 0)
            ++right;
        if (right == message.size())
            return true;
    }
    return false;
}

} // namespace gr::tddcal
