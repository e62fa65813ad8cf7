// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_modem.h"
#include "control_code.h"
#include "link_control.h"
#include "mcs.h"
#include "sinr_learner.h"

#include <map>

namespace gr::tddcal {

/*!
 * One direction of a link in a period's grid: the control in the first symbols, on a code that
 * needs about 0 dB; then retransmissions; and then new transport blocks of equal size.
 */
class link_frame
{
public:
    struct layout {
        int mcs;
        allocation retransmissions;
        int blocks, elements; //!< new ones; of each
        std::size_t room;     //!< bytes in each

        allocation place_of(int block) const
        {
            return { retransmissions.start + retransmissions.elements + block * elements, elements,
                     retransmissions.bits };
        }

        transport_format format() const { return mcs_table()[mcs].format_of(elements); }
    };

    //! Only a frame with the same `key` can read it.
    link_frame(int subcarriers, std::uint32_t key);

    layout layout_of(int symbols, int mcs, int retransmitted_shares = 0) const;

    //! The `retransmitted_shares` that hold so many elements, as far as there is room.
    int shares_for(int symbols, double elements) const;

    void write_control(const link_control& control, int symbols, gr_complex* grid);
    void write_block(transport_encoder& block, const allocation& where, gr_complex* grid);

    /*!
     * Call this first for each grid. `sinr` is the receiver's guess for each subcarrier; see
     * sinr_learner.
     */
    std::optional<link_control>
    read_control(const gr_complex* grid, int symbols, const std::vector<float>& sinr);

    //! What the last control that came had: its effective SINR, as sinr_learner gives it.
    double sinr_db() const { return d_sinr_db; }

    //! As block_modem::read().
    std::optional<bytes>
    read_block(transport_decoder& block, const allocation& where, const gr_complex* grid);

    //! Of its elements, those in symbols of zeros, as the receivers leave what a burst has erased.
    double erased_share(const allocation& where) const;

private:
    int control_symbols(int symbols) const;
    int data_elements(int symbols) const { return (symbols - control_symbols(symbols)) * d_band; }
    control_code& code_for(int symbols);
    void weigh(const std::vector<float>& subcarriers);
    void measure(const gr_complex* grid);

    const int d_band;
    const std::uint32_t d_key;
    gr::digital::crc d_crc;
    sinr_learner d_learner;
    std::map<int, control_code> d_codes; //!< by their symbols
    block_modem d_modem;
    std::vector<float> d_weights; //!< [element]; its SINR, once the control has come
    std::vector<bool> d_erased;   //!< [symbol]
    std::vector<gr_complex> d_sent;
    double d_sinr_db = 0;
};

} // namespace gr::tddcal
