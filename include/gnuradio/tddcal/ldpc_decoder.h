// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/tddcal/api.h>

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::tddcal {

/*!
 * Decodes what an `ldpc_encoder` has sent, alone or for gr-fec's decoder blocks.
 *
 * Soft bits are positive for a 1, as everywhere in GNU Radio. Those blocks get its best guess of
 * every frame, whether or not the CRCs hold.
 */
class TDDCAL_API ldpc_decoder : public gr::fec::generic_decoder
{
public:
    using sptr = std::shared_ptr<ldpc_decoder>;

    /*!
     * \param frame_bits as the encoder's
     * \param coded_bits as the encoder's
     * \param bits_per_symbol as the encoder's
     * \param code_rate as the encoder's
     * \param iterations at most; it stops once a code block passes, or makes no more progress
     * \param noise_variance of the soft bits from gr-fec's blocks, which are -1 or 1 without noise.
     *        Give 2 if they are LLRs.
     */
    static sptr make(int frame_bits,
                     int coded_bits,
                     int bits_per_symbol = 1,
                     std::optional<double> code_rate = std::nullopt,
                     int iterations = 50,
                     double noise_variance = 0.25);

    /*!
     * The bits of the transport block; None unless its CRCs hold.
     *
     * \param llrs log(P(1) / P(0)) for each coded bit of one transmission
     * \param rv its redundancy version, from 0 to 3
     * \param combine whether it is a retransmission, to be added to those before (HARQ)
     */
    virtual std::optional<std::vector<std::uint8_t>>
    decode(const std::vector<float>& llrs, int rv = 0, bool combine = false) = 0;

    //! How many frames from gr-fec's blocks have failed a CRC.
    virtual std::uint64_t failed_frames() const = 0;

protected:
    using generic_decoder::generic_decoder;
};

} // namespace gr::tddcal
