// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/angles.h"
#include "gaussian.h"

#include <gnuradio/tddcal/air_config.h>
#include <gnuradio/tddcal/plan.h>

#include <optional>

namespace gr::tddcal {

//! How an oscillator's phases moved over a stretch, within which they are random walks.
struct phase_leap {
    std::array<double, 2> start, change; //!< transmit and receive, rad; a change is not wrapped
    double deviation;                    //!< of one sample's step, rad
    double correlation;                  //!< between the two sides' steps
    std::array<std::uint64_t, 2> keys;   //!< from which to draw those
};

/*!
 * A simulated oscillator, which starts at phase 0.
 *
 * In the paper's signs, the AP sends x * exp(-j tx_phase) and receives y * exp(j rx_phase).
 */
class oscillator
{
public:
    oscillator(const oscillator_model& model, double frequency, gaussian random);

    //! Follow a record, which must outlive the oscillator, in place of the model.
    void follow(const phase_trace& trace);

    /*!
     * Has its two synthesisers follow one reference, each within a jitter of its own (rad, RMS).
     *
     * Most of the phase noise is then the reference's, and the rest each one's own. So each keeps
     * its level far from the carrier.
     */
    void tie_synthesisers(double jitter);

    void set_phase_noise(double variance_per_sample);
    //! Follow another reference from now on.
    void set_reference(double frequency, double wander);

    //! Draw new phases, as a retune does.
    void retune();

    //! Move on by some samples, in one exact step. Returns by how much the carrier has rotated.
    double advance(double samples);

    //! The same, if random walks can stand for the samples in between. Otherwise it stays.
    std::optional<phase_leap> leap(int samples);

    //! Gives the phases of the next `count` samples, from the present one on, and moves past them.
    void run(binary_angle* tx, binary_angle* rx, int count);

    double frequency() const { return d_frequency; }
    double tx_phase() const { return d_carrier + d_tx_start + d_tx_noise; }
    double rx_phase() const { return d_carrier + d_rx_start + d_rx_noise; }

private:
    struct step {
        double samples, decay, noise, wander, common;
    };

    double common_noise() const;
    double pull() const;
    step step_of(double samples) const;
    double trace_phase();

    oscillator_model d_model;
    double d_jitter = 0; //!< 0 if the synthesisers are not tied
    gaussian d_random;
    step d_step;
    double d_frequency;
    double d_time = 0;
    double d_carrier = 0;
    double d_tx_start = 0, d_rx_start = 0;
    double d_tx_noise = 0, d_rx_noise = 0;
    const phase_trace* d_trace = nullptr;
    std::size_t d_trace_index = 0;
    std::vector<float> d_draws;
};

//! The oscillators of a simulated network. They refer to `config.trace`, and are the network's
//! unless `config` has its own.
std::vector<oscillator> make_oscillators(const network_model& network, const air_config& config);

} // namespace gr::tddcal
