// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fec/generic_encoder.h>
#include <gnuradio/tddcal/api.h>

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::tddcal {

/*!
 * 5G NR's LDPC encoder for one size of transport block, alone or for gr-fec's encoder blocks.
 *
 * It attaches the CRCs, segments, encodes, matches the rate and interleaves, as in TS 38.212, 7.2,
 * for one layer and with the full circular buffer. Bits are bytes of 0 or 1.
 */
class TDDCAL_API ldpc_encoder : public gr::fec::generic_encoder
{
public:
    using sptr = std::shared_ptr<ldpc_encoder>;

    /*!
     * \param frame_bits in a transport block, without its CRC
     * \param coded_bits in each of its transmissions; a multiple of bits_per_symbol
     * \param bits_per_symbol of the modulation that they are interleaved for: 1, 2, 4, 6, 8 or 10
     * \param code_rate that of the MCS, which chooses the base graph.
     *        Unset, it is frame_bits / coded_bits.
     */
    static sptr make(int frame_bits,
                     int coded_bits,
                     int bits_per_symbol = 1,
                     std::optional<double> code_rate = std::nullopt);

    /*!
     * The coded bits of one transmission.
     *
     * \param bits the transport block
     * \param rv the redundancy version, from 0 to 3; gr-fec's blocks send 0
     */
    virtual std::vector<std::uint8_t> encode(const std::vector<std::uint8_t>& bits,
                                             int rv = 0) const = 0;

protected:
    using generic_encoder::generic_encoder;
};

} // namespace gr::tddcal
