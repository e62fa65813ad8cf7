// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_detector.h"
#include "slot_symbols.h"

namespace gr::tddcal {

/*!
 * One UE's CFO estimator and one-tap equaliser.
 *
 * The correlation of the cyclic prefixes gives the fractional CFO, a search for the DM-RS gives the
 * whole subcarriers, and the rotation from one DM-RS symbol to the next refines it. It locks only
 * once the prefixes are sure enough to count those cycles. The channel estimate is an LMMSE fit of
 * the paths within a prefix. A DM-RS symbol that a burst has spoilt is left out. If that leaves
 * none, the last slot's equaliser serves.
 */
class downlink_receiver
{
public:
    downlink_receiver(const plan& plan, int ue);

    /*!
     * Takes a slot's samples, and writes its data ([symbol][subcarrier]) at gain 1.
     *
     * Returns whether the slot held this UE's own pilots. If not, the data is zeros. So is a
     * symbol that a burst has erased.
     */
    bool receive(const slot_symbols& symbols, const gr_complex* slot, gr_complex* data);

    bool locked() const { return d_missed < d_patience; }

    //! The CFO of the downlink as this UE receives it, rad/sample.
    double frequency() const { return d_cfo; }

    //! [subcarrier], as the pilots of the last slot that had its own showed it.
    const std::vector<float>& sinr() const { return d_sinr; }

    //! For a search of the slots' start: how much like prefixes the pilots' look.
    double prefix_evidence(const slot_symbols& symbols, const gr_complex* slot) const
    {
        return std::abs(read_prefixes(symbols, slot, false).evidence);
    }

    //! The same of the pilots themselves, at any carrier; 0 if there are none for this UE.
    double pilot_evidence(const slot_symbols& symbols, const gr_complex* slot);

private:
    //! Both sums have the angle by which the carrier rotates in an FFT's length.
    struct prefixes {
        std::complex<double> product;
        std::complex<double> evidence; //!< its size is the inverse of that angle's variance
    };

    //! What the pilots' symbols hold, if they are one sequence.
    struct match {
        const std::vector<gr_complex>* sequence = nullptr;
        double significance = 0; //!< about 1 for noise
        double slope = 0;        //!< rad/subcarrier
    };

    bool
    acquire(const slot_symbols& symbols, const gr_complex* slot, std::complex<double> evidence);
    bool learn(const slot_symbols& symbols, const gr_complex* slot);
    bool coast(const slot_symbols& symbols, const gr_complex* slot);
    void equalise(const slot_symbols& symbols, const gr_complex* slot, gr_complex* data);
    prefixes
    read_prefixes(const slot_symbols& symbols, const gr_complex* slot, bool searching) const;
    double search(const slot_symbols& symbols, const gr_complex* slot, double angle);
    match read_dmrs(const slot_symbols& symbols, const gr_complex* slot, double frequency);
    match despread(const slot_symbols& symbols, const std::vector<gr_complex>& sequence);
    double track_dmrs_phase(const slot_symbols& symbols, double coarse);
    void estimate_equalizer(const slot_symbols& symbols, double slope);
    double residual_cfo_from_prefixes() const;
    double update_derotation(const slot_symbols& symbols);
    void estimate_sinr(double least_noise);

    const std::shared_ptr<const ofdm_plan> d_ofdm;
    const int d_ue, d_band, d_patience;
    symbol_transform d_transform;
    int d_missed, d_averaged = 0;
    int d_unseen; //!< slots since a search found the pilots
    double d_cfo = 0;
    double d_applied_cfo = 0,
           d_residual_cfo = 0; //!< the frequency taken out of this slot, and what it left
    std::complex<double> d_prefix_sum;
    std::complex<double> d_evidence;   //!< of the prefixes, while it has no lock
    band_matrix d_heard;               //!< a row for each pilot
    std::vector<ofdm_symbol> d_pilots; //!< those that are not spoilt
    band_matrix d_gains;               //!< a row for each of those, less its sequence
    std::vector<double> d_phases;      //!< of each of those against the slot's first, unwrapped
    kernels::aligned<gr_complex> d_mean, d_ramp, d_equalizer;
    std::vector<float> d_scatter, d_sinr;
    burst_detector d_bursts;

    kernels::aligned<gr_complex> d_gain; //!< that the equaliser undoes
    int d_age;                           //!< slots since that was measured
    double d_derotation = 0;     //!< the phase that `d_applied_cfo` had reached at that pilot
    std::complex<double> d_step; //!< the mean of its rotations in a slot, each of size 1
};

} // namespace gr::tddcal
