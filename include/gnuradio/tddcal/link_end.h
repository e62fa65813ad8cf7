// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/link_keys.h>
#include <gnuradio/tddcal/link_status.h>
#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * The work of a `packet_link`.
 *
 * The input is the grid from the other end. For each of its slots, `sender()` puts out the grid for
 * a later one, whose `tdd_send_slot` names it. Ports `pdus` take and give packets.
 *
 * Outside a simulation it carries none until it has keys. Port `keys_due` gives a message at the
 * start and then five times a second, for a block that reads them anew.
 */
class TDDCAL_API link_end : public plan_block
{
public:
    using sptr = std::shared_ptr<link_end>;

    /*!
     * \param plan a wideband plan
     * \param ue whose link this is, from 0
     * \param at_ue whether this is the UE's end, or the central node's
     * \param lockstep whether the network waits for each grid.
     *        Unset, it is on unless the plan's blocks run on radios.
     * \param modulation auto, careful, or one that the central node keeps to; a UE is told it
     * \param queue_packets how many may wait for their first try; more are dropped
     * \param fill_bytes above 0, random packets of this size fill the time that has no others
     * \param warmup_slots how many slots the counts leave out, from the first that is received
     * \param seed from which a simulation draws its keys
     */
    static sptr make(plan::sptr plan,
                     int ue,
                     bool at_ue,
                     std::optional<bool> lockstep = std::nullopt,
                     const std::string& modulation = "auto",
                     int queue_packets = 1000,
                     int fill_bytes = 0,
                     int warmup_slots = 0,
                     std::uint64_t seed = 0);

    //! From the next slot on it has these keys, or none. Any thread may call it.
    virtual void set_keys(const std::optional<link_keys>& keys) = 0;

    //! The counts since the warm-up, and how each direction runs.
    virtual link_status status() const = 0;

    //! A block of its own, since streams may not close the loop through the air. Connect the ports
    //! `end` of the two, so that it ends with this one.
    virtual gr::block_sptr sender() const = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
