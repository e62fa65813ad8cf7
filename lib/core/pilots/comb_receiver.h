// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/tracking/carrier_offset.h"
#include "pilot_group.h"
#include <map>

namespace gr::tddcal {

/*!
 * Measures the combs of simultaneous pilots, as one AP hears them.
 *
 * Carrier offsets move combs towards each other, so they are told apart by least squares, at the
 * carriers that the senders' labelled pilots showed. A comb's gains are then interpolated to the
 * labelled pilot's tones, so that both directions of a link are measured on the same ones.
 */
class comb_receiver
{
public:
    explicit comb_receiver(periodic_pilot form) : d_form(std::move(form)) {}

    //! Takes what came of looking for an AP's labelled pilot.
    void note(int tx, const std::optional<heard_pilot>& labelled);

    //! `samples` start where the group's labelled window does, from whose sequence `time` counts.
    //! Empty if the AP is not on its comb, or its labelled pilots have not been heard lately.
    std::optional<heard_pilot> measure(const gr_complex* samples, const pilot_group& group, int tx);

private:
    struct sender {
        carrier_offset carrier;
        int misses = 0;   //!< of labelled pilots, in a row
        double noise = 0; //!< of a tone in one period, lately
        int noises = 0;   //!< how many that is the mean of
    };

    void prepare_fit();
    //! Makes `d_weights` for the group, unless it has them.
    void separate(const pilot_group& group);
    double noise_of(sender& from, const std::vector<gr_complex>& gains, double noise_gain) const;
    std::vector<gr_complex> on_own_tones(const std::vector<gr_complex>& gains, double offset) const;

    periodic_pilot d_form;
    comb_sequences d_sequences;
    std::map<int, sender> d_senders;
    std::vector<double> d_frequencies; //!< of each comb, as `d_weights` takes them
    std::vector<gr_complex> d_weights; //!< [period][comb]
    std::vector<int> d_bins;           //!< of the tones
    //! Of paths within the margins: the inverse of their correlation over the tones, and a basis
    //! of what they cannot cause.
    std::vector<float> d_inverse, d_unexplained;
};

} // namespace gr::tddcal
