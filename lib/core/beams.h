// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan.h>

namespace gr::tddcal {

/*!
 * An AP's downlink weights, power shares included, from its channel estimates: conjugate
 * beamforming or zero-forcing, (3) and (9) in Ngo and Larsson.
 *
 * Both are UEs x antennas. A UE whose estimate is zero gets no beam, and where zero-forcing has
 * no solution all weights are zero.
 */
void downlink_beams(
    const plan& plan, int ap, bool unit_beams, const gr_complex* estimates, gr_complex* weights);

//! One of the APs that send a slot's joint beams.
struct joint_member {
    int ap;
    const gr_complex* estimates; //!< UEs x antennas
    double phase_variance;       //!< against the other APs, rad^2
};

/*!
 * MMSE weights over all members' antennas, within each AP's power: [member][UE][antenna].
 *
 * With `any_gain`, the estimates need not be against the noise. A UE whose estimates are zero gets
 * no beam.
 */
std::vector<gr_complex>
joint_downlink_beams(const plan& plan, const std::vector<joint_member>& members, bool any_gain);

} // namespace gr::tddcal
