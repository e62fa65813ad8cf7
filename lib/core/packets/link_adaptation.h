// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>

namespace gr::tddcal {

//! The parameters of the outer loop.
struct olla_settings {
    double bler_target = 0;
    double step_db = 0; //!< for a period that is lost whole
    double first_offset_db = 0;
    //! So many periods without a loss show that the offset is left over from a worse time.
    int calm_periods = 0;
    double calm_step_db = 0;
};

//! NR's usual target. Twice as much gains about 1 %, and delays more packets.
constexpr olla_settings most_goodput = [] {
    olla_settings olla;
    olla.bler_target = 0.1;
    olla.step_db = 0.6;
    olla.first_offset_db = 1.25;
    olla.calm_periods = 15;
    olla.calm_step_db = 0.25;
    return olla;
}();

//! Under 1 % of the packets then need a retransmission.
constexpr olla_settings few_retransmissions = [] {
    olla_settings olla;
    olla.bler_target = 0.0015;
    olla.step_db = 3;
    olla.first_offset_db = 4;
    olla.calm_periods = 1000;
    olla.calm_step_db = 0.05;
    return olla;
}();

/*!
 * Chooses one direction's MCS: the fastest that its effective SINR allows, less an offset.
 *
 * Outer-loop link adaptation (OLLA) sets the offset, as in srsRAN and Sionna. Each period adds
 * step_db * (its BLER - bler_target), which takes in fading and all else that the SINR hides.
 */
class link_adaptation
{
public:
    //! A scheduler's guess of one period's SINR in dB, which may be off by a steady amount.
    using guess = std::optional<double>;

    explicit link_adaptation(olla_settings olla = most_goodput)
        : d_olla(olla), d_olla_offset_db(olla.first_offset_db)
    {
    }

    void measure(double sinr_db, guess expected = {});

    //! Takes the fate of one period's blocks.
    void judge(int mcs, int blocks, int failed, guess expected = {});

    //! The mean over the last few periods.
    std::optional<double> sinr_db() const { return d_sinr_db; }

    //! Among mcs_table().
    int choice(guess expected = {}) const;

private:
    const olla_settings d_olla;
    std::optional<double> d_sinr_db;
    std::optional<double> d_excess_db; //!< the mean of the SINR over what was expected
    double d_olla_offset_db;
    int d_measured = 0, d_clean_periods = 0;
};

} // namespace gr::tddcal
