// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan.h>

namespace gr::tddcal {

/*!
 * An AP's downlink weights, power shares included, from its channel estimates.
 *
 * Both are UEs x antennas. A UE whose estimate is zero gets no beam, and where zero-forcing has
 * no solution all weights are zero.
 */
void downlink_beams(
    const plan& plan, int ap, bool unit_beams, const gr_complex* estimates, gr_complex* weights);

} // namespace gr::tddcal
