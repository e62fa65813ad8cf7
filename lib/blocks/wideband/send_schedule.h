// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "grid_tools.h"

namespace gr::tddcal {

//! Follows the tags `tdd_send_slot` of one input, each of which holds its data for one slot.
class send_schedule
{
public:
    //! What is at the front of the input.
    struct offer {
        int late;    //!< items for slots that have passed
        int items;   //!< those that may go now
        bool is_all; //!< no more will come for this slot
    };

    offer at(plan_block& block, int port, std::int64_t slot, int available)
    {
        d_has_recounted |= slot < d_slot;
        d_slot = slot;
        const std::uint64_t first = block.nitems_read(port);
        block.get_tags_in_window(d_tags, port, 0, available, grid_names().tdd_send_slot);
        offer found{ 0, available, block.input_ended(port, available) };
        for (const gr::tag_t& tag : d_tags) {
            if (!pmt::is_uint64(tag.value))
                continue;
            const auto index = static_cast<int>(tag.offset - first);
            const std::uint64_t due = pmt::to_uint64(tag.value), now = slot;
            const bool is_stale = d_has_recounted && due > now + furthest_ahead;
            if (index > 0 || (due > now && !is_stale)) {
                found = { 0, index, true };
                break;
            }
            d_is_late = due != now;
        }
        found.late = d_is_late ? found.items : 0;
        return found;
    }

private:
    //! Once the count has started anew, data for slots further ahead was made for the old one.
    static constexpr int furthest_ahead = 64;

    std::int64_t d_slot = 0;
    bool d_has_recounted = false;
    bool d_is_late = false; //!< whether the newest tag's slot had passed
    std::vector<gr::tag_t> d_tags;
};

} // namespace gr::tddcal
