// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/angles.h"

#include <gnuradio/gr_complex.h>

#include <algorithm>
#include <stdexcept>
#include <vector>

namespace gr::tddcal {

//! The constant phasor of each antenna with which a transmitter at a known place has its paths'
//! phases.
class phase_reference
{
public:
    phase_reference(int aps, int antennas) : d_antennas(antennas), d_phasors(aps * antennas, 1) {}

    void request(const std::vector<double>& distances_m, double frequency_hz, int slots)
    {
        constexpr double light_m_per_s = 299'792'458;
        const auto is_length = [](double metres) { return metres >= 0 && metres < 1e9; };
        if (distances_m.size() != d_phasors.size() ||
            !std::all_of(distances_m.begin(), distances_m.end(), is_length))
            throw std::invalid_argument("distances_m: needs a length for each of the " +
                                        std::to_string(d_phasors.size()) + " antennas");
        if (!(frequency_hz > 0 && frequency_hz < 1e13) || slots < 1)
            throw std::invalid_argument("frequency_hz, slots: must be positive");
        d_wanted.clear();
        for (const double metres : distances_m)
            d_wanted.push_back(-two_pi * frequency_hz * (metres - distances_m[0]) / light_m_per_s);
        d_sums.assign(d_phasors.size(), 0);
        d_slots_left = slots;
        d_is_valid = false;
    }

    //! A slot of each AP's output, in which all were locked.
    void measure(const std::vector<gr_complex*>& outputs, int items)
    {
        if (d_slots_left == 0)
            return;
        for (std::size_t chain = 0; chain < d_sums.size(); ++chain) {
            const gr_complex* own = outputs[chain / d_antennas] + chain % d_antennas;
            for (int i = 0; i < items * d_antennas; i += d_antennas)
                d_sums[chain] += own[i] * std::conj(outputs[0][i]);
        }
        if (--d_slots_left > 0)
            return;
        const auto is_heard = [](auto sum) { return std::isnormal(std::abs(sum)); };
        d_is_valid = std::all_of(d_sums.begin(), d_sums.end(), is_heard);
        for (std::size_t chain = 0; d_is_valid && chain < d_sums.size(); ++chain)
            d_phasors[chain] *=
                gr_complex(std::polar(1.0, d_wanted[chain] - std::arg(d_sums[chain])));
    }

    void lose() { d_is_valid = false; }
    bool is_valid() const { return d_is_valid; }
    const gr_complex* phasors(int ap) const { return &d_phasors[ap * d_antennas]; }

private:
    int d_antennas;
    std::vector<gr_complex> d_phasors; //!< [AP][antenna]
    std::vector<double> d_wanted;
    std::vector<std::complex<double>> d_sums;
    int d_slots_left = 0;
    bool d_is_valid = false;
};

} // namespace gr::tddcal
