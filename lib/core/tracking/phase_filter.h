// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "error_model.h"
#include "measurement.h"

namespace gr::tddcal {

//! An AP's phase is its transmit phase at `send` plus its receive phase at the uplink `pilot`:
//! (13) in Ngo and Larsson.
struct instant {
    double send;
    double pilot;
};

//! What is known of one AP's phase. Only differences between APs have a meaning.
struct ap_estimate {
    double phase = 0;
    double frequency = 0; //!< of each of its two oscillators, rad/sample
    double variance = 0;  //!< of its error against the other locked APs, on average
    bool locked = false;

    // How the variance grows when the estimate is extrapolated.
    double phase_noise = 0;
    double frequency_variance = 0;
    double wander = 0;

    double variance_after(double samples) const
    {
        return variance +
               samples * (phase_noise + samples * (frequency_variance + samples * wander / 3));
    }
};

//! The base of all trackers.
class phase_filter
{
public:
    explicit phase_filter(const network_model& network);
    phase_filter(const phase_filter&) = delete;
    virtual ~phase_filter() = default;

    //! Takes what was measured in one slot, whose uplink pilot was at `pilot_time`. Measurements
    //! that are invalid, off the graph, or no newer than their link's last are left out.
    void update(const std::vector<measurement>& measurements, double pilot_time);

    //! The APs that count as locked are the largest group that trusted edges connect, less those
    //! whose predicted error is too high.
    const std::vector<ap_estimate>& predict(instant when);

    //! Starts from another filter's frequencies, so that it need not find them again. Call it
    //! before the first update, with one estimate for each AP; only the locked ones count.
    virtual void adopt_frequencies(const std::vector<ap_estimate>&) {}

    //! An AP's receive phase has stepped by an unknown angle. Later measurements must be from after
    //! that, and the AP has no lock until they have shown the new phase.
    virtual void forget_receive_phase(int ap) = 0;

    std::uint64_t ignored() const { return d_ignored; }
    virtual std::uint64_t outliers() const { return 0; }

    //! An AP's oscillator, with the noise levels that have been learned.
    virtual oscillator_model learned(int ap) const { return d_network.oscillators[ap]; }

protected:
    friend class clustered_filter;

    //! A moving link that is not heard for this long loses its trust.
    static constexpr int silent_intervals = 64;

    struct link_measurement : measurement {
        int link;
    };

    virtual void absorb(std::vector<link_measurement>& measurements, double pilot_time) = 0;

    //! Fills in d_estimates but for variance and lock, and returns the model of their errors.
    virtual error_model& extrapolate(instant when) = 0;

    //! Whether an edge has been measured both ways, and behaves as modelled.
    virtual bool trusts(int edge_index) const = 0;

    const network_model d_network;
    link_graph d_graph;
    std::vector<ap_estimate> d_estimates;

private:
    bool is_silent(int edge_index) const;

    double d_now = 0;
    std::vector<double> d_last_time;
    std::vector<link_measurement> d_accepted;
    std::uint64_t d_ignored = 0;
    std::vector<char> d_trusted, d_precise;
    std::vector<double> d_known, d_members, d_variances;
};

/*!
 * The tracker of this name: `off`, `direct`, `edge` or `oscillator`.
 *
 * With `clusters`, a large tree is filtered in overlapping parts.
 */
std::unique_ptr<phase_filter>
make_filter(const std::string& name, const network_model& network, bool clusters = true);

} // namespace gr::tddcal
