// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/ofdm_plan.h>

namespace gr::tddcal {

/*!
 * Follows what each radio's own oscillator and clock add to the soundings.
 *
 * A link's rotation is the sum of its UE's and its AP's. An AP's phase steps from slot to slot by
 * the frequency that it reports, and a UE's by as much as it has of late. Both also walk at random.
 */
class radio_offsets
{
public:
    //! A phase that is linear across the band.
    struct rotation {
        double phase = 0; //!< at the carrier
        double tilt = 0;  //!< what it gains from there to the upper edge
    };

    //! How one link's sounding is rotated against what was expected of it.
    struct observation {
        rotation by;
        double phase_weight = 0, tilt_weight = 0; //!< inverse variances; 0 if there is no news
        double centre = 0; //!< of its power, from -1 to 1 across the band; the phase is for there
    };

    explicit radio_offsets(const plan& plan);

    //! Moves on by a slot. `frequencies` is [AP], in rad/sample.
    void step(const std::vector<double>& frequencies);

    //! `links` is [UE][AP], against the rotations that step() has left.
    void correct(const std::vector<observation>& links);

    //! Says by how much a UE's channels have still rotated in this slot. In the mean that is the
    //! UE's own doing too, so it goes into its step.
    void absorb(int ue, double phase);

    rotation of(int ue, int ap) const;

    //! What that phase has gained in doubt, rad^2, since a sounding last showed it.
    double variance(int ue, int ap) const;

private:
    struct radio {
        double walk; //!< rad^2 a slot
        rotation now{};
        double doubt = 0;    //!< of the phase
        double step = 0;     //!< of a UE's phase in a slot
        int steps_known = 0; //!< that went into that
    };
    struct sum {
        double value, weight;
    };

    //! [radio]: the parts that explain a value for each link, given each one's variance before.
    std::vector<sum> split(const std::vector<sum>& links, const std::vector<double>& priors) const;

    const int d_ues, d_aps, d_slot_samples;
    const double d_tilt_of_a_sample;
    std::vector<radio> d_radios; //!< the UEs, then the APs
};

} // namespace gr::tddcal
