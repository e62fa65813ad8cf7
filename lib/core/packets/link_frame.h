// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link_control.h"
#include "sinr_learner.h"
#include "symbol_code.h"

#include <map>

namespace gr::tddcal {

/*!
 * One direction of a link in a period's grid: the control in the first symbols, on a code that
 * needs about 0 dB, and then blocks of equal size. Each of those ends with a CRC-32.
 */
class link_frame
{
public:
    //! Where the blocks lie, in elements.
    struct layout {
        int mcs;
        int start, elements; //!< of the first; of each
        int blocks;
        std::size_t room; //!< bytes in each, before its CRC
    };

    //! Only a frame with the same `key` finds the CRCs right.
    link_frame(int subcarriers, std::uint32_t key);

    layout layout_of(int symbols, int mcs) const;

    void write_control(const link_control& control, int symbols, gr_complex* grid);
    void write_block(bytes& data, const layout& where, int block, gr_complex* grid);

    /*!
     * Call this first for each grid. `sinr` is the receiver's guess for each subcarrier; see
     * sinr_learner.
     */
    std::optional<link_control>
    read_control(const gr_complex* grid, int symbols, const std::vector<float>& sinr);

    //! What the last control that came had: the SINR of a flat channel of the same capacity.
    double sinr_db() const { return d_sinr_db; }

    bool read_block(const gr_complex* grid, const layout& where, int block, bytes& data);

    //! Whether a symbol of the block is zeros, as the receivers leave what a burst has erased.
    bool is_erased(const layout& where, int block) const;

private:
    int control_symbols(int symbols) const;
    symbol_code& control_code(int symbols);
    symbol_code& code_of(const mcs_entry& scheme, int elements);
    void write(symbol_code& code, bytes& data, gr_complex* elements);
    bool read(symbol_code& code, const gr_complex* grid, int start, bytes& data);
    void measure(const gr_complex* grid);

    const int d_band;
    const std::uint32_t d_key;
    gr::digital::crc d_crc;
    sinr_learner d_learner;
    std::map<std::pair<const mcs_entry*, int>, symbol_code> d_codes;
    std::vector<float> d_weights; //!< [element]
    std::vector<bool> d_erased;   //!< [symbol]
    std::vector<gr_complex> d_sent;
    double d_sinr_db = 0;
};

} // namespace gr::tddcal
