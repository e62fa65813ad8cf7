// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "flicker.h"
#include "kalman_state.h"
#include "noise_learner.h"
#include "phase_filter.h"

namespace gr::tddcal {

/*!
 * The linear model behind the oscillator tracker.
 *
 * Each AP has a transmit phase, a receive phase and a frequency; with PLLs also a stationary part
 * of each phase. On a tree, an AP's two phases absorb the links' own unknown phases. Each further
 * edge has a state for its own. Where links move, every edge has a phase and a rate of rotation,
 * which add alike to both directions. Once flicker has been learned, each AP has its modes too.
 */
class oscillator_states
{
public:
    oscillator_states(const network_model& network,
                      const link_graph& graph,
                      const noise_learner& noise);

    //! Moves on to a time, if it is later than the present one.
    void advance(double time);
    double time() const { return d_time; }

    //! The same for a moving link, whose strength changes by `fading` nepers a sample.
    void move_link(int edge_index, double time, double fading);
    //! Allows for a moving link having leapt by about this angle.
    void loosen_link(int edge_index, double angle);
    void forget_link_rate(int edge_index);
    //! How fast a moving link rotates, rad/sample, and how fast that may change, rad/sample^2.
    double link_rate(int edge_index) const { return state[own_rate(edge_index)]; }
    double link_bend(int edge_index) const;

    //! Allows for an AP's receive phase having stepped by any angle.
    void forget_receive_phase(int ap);

    //! For a filter that has not started.
    void set_frequency(int ap, double mean, double variance);

    //! A link's phase at a time near the present one, and what the states leave unexplained.
    combination link_phase(int link, double time) const;
    double link_drift(int link, double time) const;
    combination link_frequency(int link) const;

    //! An AP's phase, and the variance that the drift until then adds.
    combination ap_phase(int ap, instant when) const;
    double ap_drift(int ap, instant when) const;
    combination ap_frequency(int ap) const;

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
    //! Each mode of flicker has a state beside each transmit phase, receive phase and frequency.
    int mode_of(int mode, int state_index) const
    {
        return d_first_mode + 3 * mode * d_aps + state_index;
    }
    int own_rate(int edge_index) const { return d_own_phase[edge_index] + 1; }

    void add_modes();
    void advance_modes(double span);
    flicker::step mode_step(int mode, double span) const;
    double phase_flicker_over(int ap, double span) const;
    double frequency_flicker_over(int ap, double span) const;
    void add_mode_noise(int mode, int ap, double share);
    void add_frequency(combination& sum, int ap, double sign) const;
    void add_phase(combination& sum, int phase_state, double time, double sign) const;
    double noise_over(int ap, double span) const;
    const std::vector<double>& common_direction(int phase_state);

    const network_model& d_network;
    const link_graph& d_graph;
    const noise_learner& d_noise;
    const int d_aps;
    int d_modes = 0, d_first_mode = 0;
    double d_time = std::nan("");
    std::vector<int> d_own_phase; //!< [edge]: its state, or -1 for a still one on the tree

    //! A moving link's states stand at the time when it was last measured.
    struct motion {
        double time = std::nan("");
        double pace = 0; //!< how fast its complex gain changes, relative to itself
    };
    std::vector<motion> d_motions; //!< [edge], if links move
    std::vector<double> d_direction;
};

} // namespace gr::tddcal
