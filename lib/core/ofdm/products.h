// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Small matrices on many subcarriers. Each entry is a row across the band, so that the inner loops
// run along the band, where they vectorise whatever the matrices' size.

#include "core/kernels.h"
#include "core/parallel_for.h"
#include "core/zeros.h"

namespace gr::tddcal {

//! A matrix on every subcarrier, stored [row][column][subcarrier].
class band_matrix
{
public:
    band_matrix(int rows = 0, int columns = 0, int subcarriers = 0)
    {
        assign(rows, columns, subcarriers);
    }

    //! Takes this size. If only the number of rows changes, those that stay keep their values.
    void resize(int rows, int columns, int subcarriers)
    {
        d_rows = rows;
        d_columns = columns;
        d_subcarriers = subcarriers;
        d_values.resize(std::size_t(rows) * columns * subcarriers);
    }

    //! Takes this size, and fills it with zeros.
    void assign(int rows, int columns, int subcarriers)
    {
        resize(rows, columns, subcarriers);
        write_zeros(d_values.data(), d_values.size());
    }

    int rows() const { return d_rows; }
    int columns() const { return d_columns; }
    int subcarriers() const { return d_subcarriers; }

    //! From an entry to the one below it.
    std::ptrdiff_t row_step() const { return std::ptrdiff_t(d_columns) * d_subcarriers; }

    gr_complex* operator()(int row, int column) { return d_values.data() + at(row, column); }
    const gr_complex* operator()(int row, int column) const
    {
        return d_values.data() + at(row, column);
    }

private:
    std::ptrdiff_t at(int row, int column) const
    {
        return row * row_step() + std::ptrdiff_t(column) * d_subcarriers;
    }

    int d_rows, d_columns, d_subcarriers;
    kernels::aligned<gr_complex> d_values;
};

//! Shares out `work(first, count)` for parts of a band. `products` is for each subcarrier.
template <class Work>
void share_band(int subcarriers, std::size_t products, Work work)
{
    constexpr int part = 96; // whole resource blocks, whose matrices a core's cache holds
    parallel_for((subcarriers + part - 1) / part, products * part, [&](int index) {
        work(index * part, std::min(part, subcarriers - index * part));
    });
}

//! Rows across the band that lie `step` apart.
struct band_rows {
    const gr_complex* first;
    std::ptrdiff_t step;
};

//! out[i] += scale * sum over t of a[t][i] * b[t][i], with b conjugated if asked.
void add_products(gr_complex* out,
                  band_rows a,
                  band_rows b,
                  int terms,
                  int subcarriers,
                  float scale = 1,
                  bool conjugate = false);

//! The same in place of what `out` holds.
void write_products(
    gr_complex* out, band_rows a, band_rows b, int terms, int subcarriers, float scale);

} // namespace gr::tddcal
