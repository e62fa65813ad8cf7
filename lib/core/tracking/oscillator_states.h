// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kalman_state.h"
#include "noise_learner.h"
#include "phase_filter.h"

namespace gr::tddcal {

/*!
 * The linear model behind the oscillator tracker.
 *
 * Each AP has a transmit phase, a receive phase and a frequency; with PLLs also a stationary part
 * of each phase. On a tree, an AP's two phases absorb the links' own unknown phases. Each further
 * edge has a state for its own.
 */
class oscillator_states
{
public:
    oscillator_states(const network_model& network,
                      const link_graph& graph,
                      const noise_learner& noise);

    //! Moves on to a time, if it is later than the present one.
    void advance(double time);

    //! A link's phase at a time near the present one, and what the states leave unexplained.
    combination link_phase(int link, double time) const;
    double link_drift(int link, double time) const;
    combination link_frequency(int link) const;

    //! An AP's phase, and the variance that the drift until then adds.
    combination ap_phase(int ap, instant when) const;
    double ap_drift(int ap, instant when) const;
    combination ap_frequency(int ap) const { return combination().add(frequency(ap), 1); }

    //! The change of the states that raises a link's phase by 1, and that of no other tree link.
    const std::vector<double>& phase_direction(int link);
    //! The same for the frequency of a tree link.
    const std::vector<double>& frequency_direction(int link);

    //! Refers all errors to one AP's: the common phase and frequency cannot be observed, and
    //! their variances would grow until rounding swamped the differences.
    void refer_to(int ap);

    kalman_state state;

private:
    int transmit(int ap) const { return ap; }
    int receive(int ap) const { return d_aps + ap; }
    int frequency(int ap) const { return 2 * d_aps + ap; }
    int jitter(int phase_state) const { return 3 * d_aps + phase_state; }

    void add_phase(combination& sum, int phase_state, double time, double sign) const;
    double noise_over(int ap, double span) const;
    const std::vector<double>& common_direction(int phase_state);

    const network_model& d_network;
    const link_graph& d_graph;
    const noise_learner& d_noise;
    const int d_aps;
    double d_time = std::nan("");
    std::vector<int> d_own_phase; //!< [edge]: its state, or -1 on the tree
    std::vector<double> d_direction;
};

} // namespace gr::tddcal
