// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "oscillator_states.h"

namespace gr::tddcal {

/*!
 * A Kalman filter over oscillators, with one scalar update for each one-way measurement.
 *
 * This class decides what to believe. A link whose phase cannot be predicted to a fraction of a
 * turn is anchored anew: its measurement sets the phase, and teaches nothing about frequency. That
 * is how it starts, bridges a long gap, and recovers from a jump.
 */
class oscillator_filter : public phase_filter
{
public:
    struct link_estimate {
        double phase, variance, frequency;
        double noise_factor; //!< learned measurement noise, over the stated variance
        bool locked;
    };

    explicit oscillator_filter(const network_model& network);

    //! What a noiseless measurement would show. Throws if the graph lacks the link.
    link_estimate predict_link(int tx, int rx, double time) const;

    oscillator_model learned(int ap) const override;
    kalman_state& state() { return d_model.state; }
    std::uint64_t outliers() const override { return d_outliers; }

private:
    struct link_status {
        bool anchored = false;
        double last_time = 0; //!< of the last measurement that was used
        double last_seen = 0;
        int streak = 0; //!< measurements that fitted since it was anchored
        int misses = 0; //!< outliers in a row
        int alike = 0;  //!< of those, the latest that agree
        double last_outlier = 0;
        int failures = 0;                            //!< anchorings in a row that led to no lock
        double alias_score = 0, frequency_error = 0; //!< recent means: in sigmas, in rad/sample

        bool acquired() const;
        bool holds() const;
    };

    void absorb(std::vector<link_measurement>& measurements, double pilot_time) override;
    error_model& extrapolate(instant when) override;
    bool trusts(int edge_index) const override;

    void take_frequency(const link_measurement& measured);
    void take_phase(const link_measurement& measured);
    void take_outlier(const link_measurement& measured, double error, double spread);
    void anchor_phase(const link_measurement& measured);
    void anchor_frequency(const link_measurement& measured);
    void learn_from(const link_measurement& measured);
    double innovation(const link_measurement& measured) const;
    double phase_noise_of(const link_measurement& measured) const;
    double frequency_noise_of(const link_measurement& measured) const;
    int reference_ap() const;

    noise_learner d_noise;
    oscillator_states d_model;
    std::vector<link_status> d_links;
    int d_unanchored; //!< links of the tree
    std::uint64_t d_updates = 0, d_outliers = 0;
    std::vector<combination> d_phases;
    std::vector<double> d_covariance;
    dense_errors d_errors;
};

} // namespace gr::tddcal
