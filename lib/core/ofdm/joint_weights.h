// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "products.h"

namespace gr::tddcal {

//! Of one AP, rad^2. Beyond this its phase is as good as unknown, and no loading helps.
constexpr double worst_phase_variance = 0.1;

/*!
 * The MMSE inverse of the whole network's channel, on each subcarrier.
 *
 * For channels H (UEs x antennas) and a diagonal D of the antennas' emphases, it is the conjugate
 * of (H D H' + L)^-1 H D, for a diagonal L of the UEs' loadings. Row k is UE k's beam, and also
 * its uplink combiner.
 */
class regularized_inverse
{
public:
    void solve(const band_matrix& channels,
               const std::vector<float>& emphases,
               const std::vector<double>& loadings,
               band_matrix& weights);

private:
    void solve_part(const band_matrix& channels,
                    const std::vector<float>& emphases,
                    const std::vector<double>& loadings,
                    band_matrix& weights,
                    int first,
                    int count);

    band_matrix d_factor;
    std::vector<float> d_pivots; //!< [UE][subcarrier], the inverse of the factor's diagonal
};

//! Downlink beams over all APs' antennas, within each AP's power and each antenna's.
class joint_beams
{
public:
    //! `antenna_power` is against an AP's full power.
    joint_beams(int aps, int antennas, double antenna_power);

    /*!
     * \param channels UEs x the serving APs' antennas, at noise power 1; it may have no rows
     * \param serving the APs that have those antennas, at least one
     * \param errors [UE], the variance of its channels' error
     * \param spare whether to add a last beam that reaches anybody but those UEs
     * \return a row for each beam, for streams of power 1
     */
    const band_matrix& update(const band_matrix& channels,
                              const std::vector<int>& serving,
                              const std::vector<double>& errors,
                              bool spare);

    //! Points the spare beam elsewhere for each slot, so that no UE stays in one of its nulls.
    void aim_spare_beam(std::int64_t slot) { d_aim = static_cast<int>(slot % 1000); }

    double power_of(std::size_t aps) const
    {
        return static_cast<double>(aps) * std::min(1.0, d_antennas * d_antenna_power);
    }

private:
    void add_spare_beam(const band_matrix& channels);
    void share_power(const std::vector<int>& serving);

    const int d_antennas;
    const double d_antenna_power;
    //! What power costs at each AP. It follows the load from slot to slot, until all APs that can
    //! be of use are at their limits together.
    std::vector<double> d_prices;
    std::vector<float> d_emphases;
    int d_aim = 0;
    regularized_inverse d_inverse;
    band_matrix d_beams;
};

//! Uplink weights (UEs x antennas) that give each UE gain 1, for antennas with these noise powers;
//! and the SINRs that they promise, [UE][subcarrier].
void joint_combiners(regularized_inverse& inverse,
                     const band_matrix& channels,
                     const std::vector<float>& noise,
                     band_matrix& weights,
                     std::vector<float>& sinr);

} // namespace gr::tddcal
