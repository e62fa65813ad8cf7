// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/mailbox.h>

#include "block_tools.h"
#include "messages.h"

#include <utility>

namespace gr::tddcal {

mailbox::mailbox(plan::sptr plan)
    : plan_block("mailbox", required(plan), no_streams(), no_streams())
{
    message_port_register_in(pmt::intern("in"));
}

std::vector<pmt::pmt_t> mailbox::take()
{
    const gr::thread::scoped_lock lock(d_kept_mutex);
    const std::deque<pmt::pmt_t> all = std::exchange(d_kept, {});
    return { all.begin(), all.end() };
}

void mailbox::keep_newest(std::optional<std::size_t> count)
{
    const gr::thread::scoped_lock lock(d_kept_mutex);
    d_newest = count;
}

bool mailbox::start()
{
    // Its senders' threads do all its work, so its own may end at once.
    const bool started = plan_block::start();
    _post(names().system, pmt::cons(pmt::intern("done"), pmt::from_long(1)));
    return started;
}

void mailbox::post(pmt::pmt_t port, pmt::pmt_t message)
{
    if (port == names().system)
        return plan_block::post(port, message);
    const gr::thread::scoped_lock lock(d_kept_mutex);
    if (d_kept.size() < queue_limit)
        d_kept.push_back(std::move(message));
    else
        count_dropped();
    while (d_newest && d_kept.size() > *d_newest)
        d_kept.pop_front();
}

} // namespace gr::tddcal
