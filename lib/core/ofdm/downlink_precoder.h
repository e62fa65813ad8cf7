// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_history.h"
#include "joint_weights.h"
#include "slot_symbols.h"

#include <gnuradio/tddcal/slot_cursor.h>

namespace gr::tddcal {

//! The central node's work for one slot: whom it serves, with which beams, and what each AP sends.
class downlink_precoder
{
public:
    struct serving_ap {
        int ap;
        const sounded_channels* sounded;
        double phase_variance; //!< rad^2
    };

    explicit downlink_precoder(plan::sptr plan);

    //! The UEs that have their turn in a slot, and that these APs hear.
    std::vector<int> choose_ues(std::int64_t slot, const std::vector<serving_ap>& aps) const;

    //! `ratios` is APs x antennas, as a ripple_learner gives them. Call it once for each slot.
    void set_beams(const slot_cursor& at,
                   const std::vector<serving_ap>& aps,
                   const std::vector<int>& ues,
                   const band_matrix& ratios);

    /*!
     * \param data [symbol][subcarrier] for each of the UEs that have beams
     * \param out [symbol][antenna][subcarrier] of the served symbols, for each AP of the plan
     */
    void precode(const slot_symbols& symbols,
                 const std::vector<const gr_complex*>& data,
                 gr_complex* const* out);

private:
    const plan::sptr d_plan;
    const ofdm_plan& d_ofdm;
    const int d_band;
    std::vector<int> d_aps, d_ues;
    channel_history d_history;
    joint_beams d_joint;
    const band_matrix* d_beams = nullptr;
    band_matrix d_channels, d_streams;
};

} // namespace gr::tddcal
