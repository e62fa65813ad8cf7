// SPDX-License-Identifier: GPL-3.0-or-later
#include "sink_reports.h"

#include "runtime/messages.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/tddcal/burst_former.h>

#include <mutex>
#include <set>

namespace gr::tddcal {
namespace {

std::mutex one_at_a_time;

void add_blocks_after(const gr::block& block, std::set<gr::block_sptr>& found)
{
    const auto detail = block.detail();
    for (int port = 0; detail && port < detail->noutputs(); ++port) {
        const auto buffer = detail->output(port);
        for (std::size_t reader = 0; reader < buffer->nreaders(); ++reader) {
            const auto next = buffer->reader(reader)->link();
            if (found.insert(next).second)
                add_blocks_after(*next, found);
        }
    }
}

void keep_subscribers(gr::block& sink, const gr::block& former)
{
    const pmt::pmt_t& port = names().async_msgs;
    std::vector<gr::basic_block_sptr> kept;
    for (pmt::pmt_t rest = sink.message_subscribers(port); pmt::is_pair(rest);
         rest = pmt::cdr(rest)) {
        const pmt::pmt_t target = pmt::car(rest);
        try {
            kept.push_back(global_block_registry.block_lookup(pmt::car(target)));
        } catch (const std::exception&) { // freed already
            sink.message_port_unsub(port, target);
            continue;
        }
        // The former of an earlier flowgraph is kept this last time, and then let go.
        if (kept.back().get() != &former && dynamic_cast<burst_former*>(kept.back().get()))
            sink.message_port_unsub(port, target);
    }
    if (kept.empty())
        return;
    // A block's handlers are destroyed last, after the sink's thread has ended.
    const pmt::pmt_t holder = pmt::intern("tdd_kept_subscribers");
    if (!sink.has_msg_port(holder))
        sink.message_port_register_in(holder);
    sink.set_msg_handler(holder, [kept](const pmt::pmt_t&) {});
}

} // namespace

void take_sink_reports(gr::block& sink, gr::block& former)
{
    const std::lock_guard lock(one_at_a_time);
    sink.message_port_sub(names().async_msgs, pmt::cons(former.alias_pmt(), names().async_msgs));
    keep_subscribers(sink, former);
}

void outlive_sink_reports(gr::block& former)
{
    const std::lock_guard lock(one_at_a_time);
    std::set<gr::block_sptr> after;
    add_blocks_after(former, after);
    for (const gr::block_sptr& block : after)
        keep_subscribers(*block, former);
}

} // namespace gr::tddcal
