// SPDX-License-Identifier: GPL-3.0-or-later
#include "slack_meter.h"

#include "core/time_stamps.h"
#include "runtime/block_tools.h"
#include "runtime/messages.h"

#include <utility>

namespace gr::tddcal {

slack_meter::slack_meter(plan::sptr plan, burst_former::sptr former, gr::block_sptr sink)
    : plan_block("slack_meter", required(plan), vectors(1), no_streams()),
      d_former(std::dynamic_pointer_cast<burst_block>(former)), d_sink(std::move(sink))
{
    if (!d_former || !d_sink)
        throw std::invalid_argument("a slack meter needs a burst former and its sink");
}

std::vector<double> slack_meter::take_slacks()
{
    const std::lock_guard lock(d_slack_mutex);
    return std::exchange(d_slacks, {});
}

void slack_meter::reset()
{
    d_origin.reset();
    d_handed = 0;
}

int slack_meter::general_work(int,
                              gr_vector_int& ninput_items,
                              gr_vector_const_void_star&,
                              gr_vector_void_star&)
{
    const std::uint64_t end = nitems_read(0) + ninput_items[0];
    get_tags_in_range(d_stamps, 0, nitems_read(0), end, names().rx_time);
    for (const gr::tag_t& stamp : d_stamps)
        d_origin = to_samples(pmt::to_uint64(pmt::tuple_ref(stamp.value, 0)),
                              pmt::to_double(pmt::tuple_ref(stamp.value, 1)), d_plan->sample_rate) +
                   -static_cast<double>(stamp.offset);
    consume_each(ninput_items[0]);

    // Of the items that have gone since the last look, the first was the most urgent.
    const std::uint64_t first = std::exchange(d_handed, d_sink->nitems_read(0));
    if (const auto due = d_origin && d_handed > first ? d_former->time_of(first) : std::nullopt) {
        const std::lock_guard lock(d_slack_mutex);
        if (d_slacks.size() < queue_limit)
            d_slacks.push_back(*due - (*d_origin + static_cast<double>(end)));
    }
    return 0;
}

} // namespace gr::tddcal
