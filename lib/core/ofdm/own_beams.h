// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/tracking/phase_filter.h"
#include "products.h"

#include <gnuradio/tddcal/slot_cursor.h>

namespace gr::tddcal {

/*!
 * What lies between a user's weights and the APs: a steady frame, and the power limits.
 *
 * A sounding holds its AP's receive phase of that moment, and the corrections expect weights that
 * were made from it. The user's channels and weights have that phase taken out, so that in a still
 * room they stand still, and weights stay good for longer than their own slot.
 *
 * The user's matrices are all UEs x all APs' antennas. The precoder's have only the UEs and the APs
 * that are listed with them.
 */
class own_beams
{
public:
    explicit own_beams(const plan& plan);

    //! Call it once for each slot, with every AP's estimate for that slot.
    void follow(const slot_cursor& at, const std::vector<ap_estimate>& estimates);

    //! The precoder's channels as the user's, with zeros for the UEs and APs that are not listed.
    band_matrix steady_channels(const band_matrix& channels,
                                const std::vector<int>& ues,
                                const std::vector<int>& aps) const;

    //! The UEs to which the user's weights send anything from these APs.
    std::vector<int> ues_in(const band_matrix& weights, const std::vector<int>& aps) const;

    //! The user's weights as the precoder's, and a last row for `spare` unless that is null. All
    //! are scaled down by one factor, until no AP and no antenna is above its power.
    const band_matrix& beams(const band_matrix& weights,
                             const std::vector<int>& ues,
                             const std::vector<int>& aps,
                             const gr_complex* spare);

private:
    //! Copies one AP's antennas, and takes its receive phase out.
    void derotate(gr_complex* out, const gr_complex* in, int ap) const;
    void limit_power();

    const int d_ues, d_antennas, d_band;
    const double d_antenna_power;
    std::vector<double> d_receive_phases; //!< [AP], at the sounding, but for a constant
    std::optional<std::int64_t> d_slot;
    band_matrix d_beams;
};

} // namespace gr::tddcal
