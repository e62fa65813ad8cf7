// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan.h>

namespace gr::tddcal {

struct ofdm_symbol {
    int start; //!< of its prefix, in samples from the start of the slot
    int prefix;
    //! rad, by which it is sent rotated: minus the carrier's phase as its prefix ends
    //! (TS 38.211, 5.4)
    double phase = 0;
};

//! Estimates a response on all subcarriers from some of them: tones * analysis * synthesis.
struct delay_fit {
    std::vector<gr_complex> analysis;  //!< [tone][rank], with orthonormal columns
    std::vector<gr_complex> synthesis; //!< [rank][subcarrier]
};

/*!
 * The waveform of a wideband plan, whose slot is one TDD period.
 *
 * A symbol is for whatever the slot's `network` layout says of its first sample. The FFTs are
 * unitary, so elements of power 1 give each subcarrier the SNR of a narrowband link at full power.
 * Subcarrier i lies i - subcarriers / 2 spacings above the carrier.
 */
struct ofdm_plan {
    int fft_size = 0;
    int subcarriers = 0;
    int early_samples = 0; //!< a receiver's FFT starts this long before the prefix ends
    std::vector<ofdm_symbol> symbols;

    //! The SRS, one for each comb. UE k has comb k % combs() of the slot's symbol k / combs().
    std::vector<std::vector<gr_complex>> soundings;
    std::vector<delay_fit> sounding_fits;

    std::vector<std::vector<gr_complex>> demod_pilots; //!< the DM-RS, [UE][symbol][subcarrier]
    std::vector<gr_complex> sync_pilot; //!< the same, for all UEs that the APs do not hear yet
    delay_fit demod_fit;

    double downlink_to_uplink_power = 1; //!< an AP's power over a UE's
    double antenna_power = 1;            //!< the most that keeps a converter from clipping
    bool round_robin = false;            //!< each slot serves one UE

    int taper_samples = 0; //!< over which symbols and calibration pilots fade in and out
    bool predicts = false; //!< beams are for the UEs' channels as they will be, not as last sounded
    //! Periodic pilots with the same start are simultaneous. One of them, in rotation, is sent
    //! whole, and the others follow it at once on interleaved tones.
    bool simultaneous_pilots = false;

    //! Every sample of a slot at which a calibration pilot may start, under any schedule.
    std::vector<int> pilot_places{};

    //! What a UE follows in place of the plan's `frame`, `soundings` and `sounding_period`. They
    //! have the layouts that every schedule keeps, and one pilot for each sequence in use.
    std::vector<slot_plan> ue_frame{}, ue_soundings{};
    int ue_sounding_period = 0;

    int combs() const { return static_cast<int>(soundings.size()); }
    int end_of(const ofdm_symbol& symbol) const { return symbol.start + symbol.prefix + fft_size; }
};

} // namespace gr::tddcal
