// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

#include <utility>
#include <vector>

namespace gr::tddcal {

/*!
 * Passes on one kind of the APs' reports a slot at a time, so that their readers wake once.
 *
 * Those wait for all APs in any case. It holds a slot's reports until it has as many as the slot
 * before had, or until another slot's come.
 */
class report_batch
{
public:
    explicit report_batch(pmt::pmt_t port) : d_port(std::move(port)) {}

    void add(plan_block& from, std::int64_t slot, pmt::pmt_t report)
    {
        if (std::exchange(d_slot, slot) != slot) {
            release(from);
            d_expected = std::exchange(d_count, 0);
        }
        d_held.push_back(std::move(report));
        if (++d_count >= d_expected)
            release(from);
    }

    bool holds() const { return !d_held.empty(); }

    void release(plan_block& from)
    {
        for (const pmt::pmt_t& each : d_held)
            from.message_port_pub(d_port, each);
        d_held.clear();
    }

private:
    const pmt::pmt_t d_port;
    std::int64_t d_slot = -1;
    int d_count = 0, d_expected = 0;
    std::vector<pmt::pmt_t> d_held;
};

} // namespace gr::tddcal
