// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

//! What a `packet_decoder` has counted since its warm-up.
struct packet_figures {
    std::int64_t slots = 0;        //!< that were received
    std::uint64_t packets = 0;     //!< that came whole
    std::uint64_t bytes = 0;       //!< in those
    std::uint64_t lost = 0;        //!< packets, from the gaps in their numbers
    std::uint64_t quiet_bytes = 0; //!< the room in the symbols since the last packet
};

/*!
 * Recovers one UE's packets from its resource grid. A packet comes whole, or not at all.
 *
 * The input is the grid from a `ue_demodulator` or the `joint_combiner`, whose tags `tdd_sinr` tell
 * it which subcarriers to trust. Port `pdus` gives the packets, with the `slot` in which each
 * ended.
 */
class TDDCAL_API packet_decoder : public plan_block
{
public:
    using sptr = std::shared_ptr<packet_decoder>;

    /*!
     * \param plan a wideband plan
     * \param ue as the encoder's
     * \param modulation as the encoder's
     * \param warmup_slots how many slots the figures leave out, from the first that is received
     */
    static sptr make(plan::sptr plan,
                     int ue,
                     const std::string& modulation = "16qam-1/2",
                     int warmup_slots = 0);

    //! The counts since the warm-up.
    virtual packet_figures figures() const = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
