// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sounding.h"
#include "symbol_transform.h"

#include <optional>

namespace gr::tddcal {

/*!
 * An AP's channel estimates from the SRS, also of UEs that are early or late by most of a symbol.
 *
 * Such a UE's estimate keeps the slope of its whole delay. Its beam undoes that slope, so its DM-RS
 * shows it the error: that is the timing advance command.
 *
 * The peak of a comb's power delay profile gives the delay, but for whole repeats of fft_size /
 * combs samples. An SRS that is out of place leaves one end of the FFT's window empty, and a CUSUM
 * change-point test on the residual of all fits finds that gap, and so the repeat.
 */
class srs_ranger
{
public:
    srs_ranger(const ofdm_plan& ofdm, int ues);

    //! `heard` has a row for each of the slot's SRS symbols, and a column for each antenna.
    void estimate(std::int64_t slot,
                  const std::vector<ofdm_symbol>& symbols,
                  const band_matrix& heard,
                  sounded_channels& result);

private:
    //! One UE's SRS as its comb shows it. Delays are in samples, and good but for whole repeats.
    struct comb_fit {
        int ue;
        double peak_delay = 0, peak_energy = 0;
        double shift = 0;     //!< of the delays that the fit takes
        band_matrix elements; //!< that the fit explains; a column for each antenna
    };

    //! The samples of the FFT's window that an SRS leaves empty.
    struct gap {
        int first, end;
    };

    struct gap_depth {
        double depth = 0, variance = 0; //!< the depth is 1 if the gap is there, and else 0
    };

    struct ue_state {
        bool is_off = false;         //!< at the last look
        double peak_delay = 0;       //!< the same
        int looks = 0;               //!< in the means, since the peak last moved
        std::vector<gap_depth> gaps; //!< the means, for an SRS that is -combs to combs repeats late
    };

    void range(int row, int prefix, const band_matrix& heard);
    void find_peak(const band_matrix& heard, comb_fit& fit);
    void fit_paths(const band_matrix& heard, comb_fit& fit);
    void measure_gaps(const comb_fit& fit, int prefix, ue_state& state);
    std::optional<int> repeats_off(const ue_state& state) const;
    int repeats_by_energy(const comb_fit& fit, int prefix) const;
    void correlate_with_residual(const comb_fit& fit);
    gap gap_at(double delay, int prefix) const;
    bool is_a_neighbours(int ue, double delay) const;
    void write_window(const gr_complex* elements, gr_complex* samples);

    const ofdm_plan& d_ofdm;
    const int d_ues;
    const double d_repeat; //!< samples
    symbol_transform d_transform;

    std::vector<double> d_shifts; //!< [UE], 0 for one that is in place or not heard
    std::vector<ue_state> d_states;
    band_matrix d_residual;          //!< of an SRS symbol; a column for each antenna
    band_matrix d_residual_samples;  //!< the same, in the FFT's window
    double d_noise = 0;              //!< of an element, as that shows it, summed over the antennas
    double d_unfitted = 0;           //!< the share of the elements' dimensions that it has
    std::vector<double> d_cusum;     //!< the residual times a fitted SRS, up to each sample
    std::vector<double> d_energy_to; //!< of that SRS, up to each sample
    std::vector<gr_complex> d_elements, d_samples;
};

} // namespace gr::tddcal
