// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link_evidence.h"
#include "oscillator_states.h"

namespace gr::tddcal {

/*!
 * A Kalman filter over oscillators, with one scalar update for each one-way measurement. Each
 * oscillator is the two-state clock model of Zucca and Tavella (2005). Innovations are gated, and
 * Page's CUSUM test finds steps.
 *
 * This class decides what to believe. A link whose phase cannot be predicted to a fraction of a
 * cycle is anchored anew: its measurement sets the phase, and teaches nothing about frequency. That
 * is how it starts, bridges a long gap, and recovers from a jump. An edge that keeps missing its
 * predictions is restarted, and finds its frequency again as it did at first.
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

    void adopt_frequencies(const std::vector<ap_estimate>& estimates) override;
    void forget_receive_phase(int ap) override;

    //! What a noiseless measurement would show. Throws if the graph lacks the link.
    link_estimate predict_link(int tx, int rx, double time) const;

    std::vector<noise_learner::allan_point> allan_variances(int tx, int rx) const;

    oscillator_model learned(int ap) const override;
    kalman_state& state() { return d_model.state; }
    std::uint64_t outliers() const override { return d_outliers; }

private:
    struct link_status {
        link_trust trust;
        shift_test slope_error; //!< this direction's part of the edge's
        bool heard = false;
        bool anchored = false;
        bool settled = false; //!< it has been trusted since it was anchored
        double last_time = 0; //!< of the last measurement that was used
        double last_seen = 0;
        double spacing = 0; //!< the shorter of the last two gaps between measurements
        double last_gap = 0;
        double last_variance = 0;
        double fading = 0; //!< how fast its strength changes, nepers a sample
        int alike = 0;     //!< the latest outliers that agree with each other
        double last_outlier = 0;
        double lean = 0;        //!< the mean sign of recent outliers
        double far_share = 0.3; //!< of recent measurements, those over a quarter cycle off
    };

    //! Signs are those of the edge's first link.
    struct edge_status {
        weighted_mean slope; //!< within the pilots
        shift_test slope_error, phase_error, slow_error;
        double last_sigmas = 0, scatter = 1; //!< of the phase errors, in their stated spread
        int restarts = 0;                    //!< since it was last trusted
        double start = std::nan("");         //!< since when its frequency has been measured
        double last_shift = 0;               //!< or its start
    };

    //! A measurement against its prediction.
    struct comparison {
        combination phase;
        double error, noise, spread;
    };

    void absorb(std::vector<link_measurement>& measurements, double pilot_time) override;
    error_model& extrapolate(instant when) override;
    bool trusts(int edge_index) const override;

    void note_arrival(const link_measurement& measured);
    void take_slope(const link_measurement& measured);
    void take_phase(const link_measurement& measured);
    void take_on_still_link(const link_measurement& measured, const comparison& found);
    void take_on_moving_link(const link_measurement& measured, const comparison& found);
    void take_outlier(const link_measurement& measured, const comparison& found);
    void judge(int link, const comparison& found, bool fits);
    bool has_shifted(int link, const comparison& found);
    void follow_shift(const link_measurement& measured, const comparison& found);
    void anchor_phase(const link_measurement& measured);
    void restart(const link_measurement& measured);
    void learn_from(const link_measurement& measured);
    void bound_variances();
    void bound_certainty();

    comparison compare(const link_measurement& measured) const;
    double phase_noise_of(const link_measurement& measured) const;
    double frequency_noise_of(const link_measurement& measured) const;
    bool knows_cycles(int link, double gap) const;
    bool bypassed(int edge_index);
    int reference_ap() const;
    int link_between(int tx, int rx) const;

    const bool d_links_move;
    const int d_proof; //!< the agreements that earn a new link its trust
    noise_learner d_noise;
    oscillator_states d_model;
    std::vector<link_status> d_links;
    std::vector<edge_status> d_edges;
    bool d_adopted = false;
    int d_unheard; //!< links of the tree
    std::uint64_t d_updates = 0, d_outliers = 0;
    std::vector<combination> d_phases;
    std::vector<double> d_covariance;
    dense_errors d_errors;
};

} // namespace gr::tddcal
