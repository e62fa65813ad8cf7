// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <vector>

namespace gr::tddcal {

//! One slot's resource grid as it was received, against what was sent.
struct grid_score {
    double bits = 0;           //!< the mean log2(1 + SINR) of an element
    double signal = 0;         //!< the energy that was sent
    std::vector<double> error; //!< [subcarrier], the energy of received minus sent

    /*!
     * Both grids are [symbol][subcarrier]. Each subcarrier's SINR is measured over the symbols.
     *
     * No gain is fitted, so an equaliser's errors count. Nor does shrinking the output pay: the
     * SINR is at most that of the part which follows the data. A symbol of zeros is one that
     * the receiver has erased: it carries nothing, and the others' SINR is measured without it.
     */
    grid_score(const gr_complex* sent, const gr_complex* received, int symbols, int subcarriers);
};

} // namespace gr::tddcal
