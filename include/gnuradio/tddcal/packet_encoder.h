// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Turns one UE's packets into its resource grid, for the downlink or the uplink.
 *
 * Port `pdus` takes PDUs of 1 to 9000 bytes. The output is transport blocks of a few whole OFDM
 * symbols, and nothing while there are no packets. They are coded as on a link, but none is
 * retransmitted.
 */
class TDDCAL_API packet_encoder : public plan_block
{
public:
    using sptr = std::shared_ptr<packet_encoder>;

    /*!
     * \param plan a wideband plan
     * \param ue which UE the packets are for or from; no other's decoder accepts them
     * \param modulation one of the scenario field's, from qpsk-1/4 to 1024qam-237/256
     * \param queue_packets how many may wait; more are dropped
     * \param fill_bytes above 0, random packets of this size fill the time that has no others.
     *        The decoder counts them, but does not pass them on.
     */
    static sptr make(plan::sptr plan,
                     int ue,
                     const std::string& modulation = "16qam-1/2",
                     int queue_packets = 1000,
                     int fill_bytes = 0);

    //! Packets that were taken.
    virtual std::uint64_t accepted_packets() const = 0;

    //! Packets that found the queue full, or were no PDUs of bytes.
    virtual std::uint64_t dropped_packets() const = 0;

    //! Packets that were empty or too long.
    virtual std::uint64_t refused_packets() const = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
