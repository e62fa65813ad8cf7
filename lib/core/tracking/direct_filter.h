// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phase_filter.h"

namespace gr::tddcal {

/*!
 * The direct estimate of Ngo and Larsson: each edge's latest two-way measurement, their (36), and
 * AP phases fitted to those by weighted least squares, their (31).
 */
class direct_filter : public phase_filter
{
public:
    explicit direct_filter(const network_model& network);

    void forget_receive_phase(int ap) override;

protected:
    //! The latest measurement of an edge in each direction: [0] is from its lower AP.
    struct exchange {
        measurement way[2];
        bool heard[2] = { false, false };
        double surprise = 0; //!< the recent mean square of the change from one to the next

        bool complete() const { return heard[0] && heard[1]; }

        //! The higher AP's phase minus the lower one's, not wrapped.
        double difference() const { return way[0].phase - way[1].phase; }
    };

    //! Notes the measurements, and lists in d_fresh the complete edges that they renewed.
    void record(const std::vector<link_measurement>& measurements);

    //! Sets the phases in d_estimates from the latest exchanges.
    void solve();

    void absorb(std::vector<link_measurement>& measurements, double pilot_time) override;
    error_model& extrapolate(instant when) override;
    bool trusts(int edge_index) const override;

    std::vector<exchange> d_exchanges;
    std::vector<int> d_fresh;

private:
    //! The variance of an exchange as a measure of the phases at `when`.
    double variance_at(int edge_index, instant when) const;
    void spread_cycle_errors();

    std::vector<double> d_previous;
    std::vector<char> d_listed;
    tree_errors d_errors;
};

} // namespace gr::tddcal
