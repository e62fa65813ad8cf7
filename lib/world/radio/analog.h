// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/angles.h"
#include <gnuradio/tddcal/air_config.h>

namespace gr::tddcal {

//! The amplitude at a converter that the air takes as full power.
constexpr float nominal_amplitude = 0.5f;

//! The ripple filters read this many samples on either side.
constexpr int ripple_reach = front_end_config::ripple_taps / 2;

//! How one direction of a radio is set.
struct chain_settings {
    double rf_offset = 0, dsp_offset = 0; //!< its tuning, in rad/sample from the air's carrier
    float gain = 1;                       //!< against the world's nominal one

    bool in_band() const { return std::abs(rf_offset + dsp_offset) < pi; }
};

//! Clips to the converter's range, and rounds to its bits.
void convert(gr_complex* samples, int count, int bits);

//! Filters each antenna of `count` items, whose neighbours in `in` must exist. There must be taps.
void add_ripple(gr_complex* out,
                const gr_complex* in,
                const std::vector<gr_complex>& taps,
                int antennas,
                int count);

//! The side taps of the three that stand for a USRP's CIC filter. Its four stages droop across the
//! band unless a half-band filter follows them, which takes an even decimation.
float droop_of(const front_end_config& config);

//! Ripple taps, which may be none, with that droop added.
std::vector<gr_complex> with_droop(std::vector<gr_complex> taps, float droop, int antennas);

//! What the mixer and the amplifier make of items that start `since` samples after switching on,
//! at the air's scale.
void amplify(gr_complex* samples,
             const front_end_config& config,
             float gain,
             double since,
             int antennas,
             int count);

//! The receive mixer's faults and the converter, and then the notch that removes their DC.
class downconverter
{
public:
    downconverter(const front_end_config& config, int antennas) : d_config(config), d_dc(antennas)
    {
    }

    //! Converts the sum of `samples` and `noise`. `gain` is the receiver's, against its nominal
    //! one.
    void run(gr_complex* samples, const gr_complex* noise, int count, float gain);
    //! In its place, for items that nobody will read. It may spoil them.
    void pass_over(gr_complex* samples, int count, float gain);

    bool removes_dc = true, is_calibrated = true;

private:
    void remove_dc(gr_complex* samples, int count);

    const front_end_config& d_config;
    std::vector<gr_complex> d_dc; //!< [antenna]
    double d_image_phase = 0;
};

} // namespace gr::tddcal
