// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Complex vectors as small integers, for the fronthaul. Bytes may have any alignment.

#include <gnuradio/gr_complex.h>

#include <cstddef>
#include <cstdint>

namespace gr::tddcal {

enum class level_format {
    //! Pairs of little-endian 16-bit integers, in units of the scale.
    plain,
    /*!
     * Block floating point: pairs of 8-bit integers, and after them a byte e for each block of 24
     * elements, whose unit is the scale times 2^(-e / 8). Noise is 44 dB under a block's power.
     */
    blocks
};

std::size_t level_bytes(level_format format, std::size_t elements);

//! Returns the scale. Throws std::invalid_argument if a value is not finite.
float to_levels(level_format format, const gr_complex* in, std::size_t elements, void* out);

void from_levels(
    level_format format, const void* in, std::size_t elements, float scale, gr_complex* out);

} // namespace gr::tddcal
