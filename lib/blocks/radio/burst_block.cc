// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_block.h"

#include "core/time_stamps.h"
#include "radio_tools.h"
#include "runtime/block_tools.h"
#include "runtime/messages.h"
#include "sink_reports.h"

#include <utility>

namespace gr::tddcal {

burst_block::burst_block(const std::string& name,
                         const plan::sptr& plan,
                         gr::io_signature::sptr input,
                         int ap,
                         radio_clock::sptr clock,
                         burst_settings settings)
    : burst_former(name, plan, std::move(input), vectors(radio_width(*plan, ap))),
      d_width(radio_width(*plan, ap)),
      d_cutter(*plan, ap == the_ue ? ap : checked_ap(ap), std::move(clock), settings)
{
    set_tag_propagation_policy(TPP_DONT);
    listen(names().async_msgs, [this](const pmt::pmt_t& message) { return count_events(message); });
}

void burst_block::drive(const gr::block_sptr& sink)
{
    d_sink.emplace(sink, d_width, d_cutter.longest_burst());
}

bool burst_block::start()
{
    d_has_stopped = false;
    outlive_sink_reports(*this);
    if (const gr::block_sptr sink = d_sink ? d_sink->block() : nullptr)
        take_sink_reports(*sink, *this);
    if (d_sink)
        d_sink->start();
    return burst_former::start();
}

bool burst_block::stop()
{
    const std::lock_guard lock(d_feeding_mutex);
    d_has_stopped = true;
    if (d_sink)
        d_sink->stop();
    return burst_former::stop();
}

void burst_block::post(pmt::pmt_t port, pmt::pmt_t message)
{
    port == names().async_msgs ? dispatch_msg(port, message) : burst_former::post(port, message);
}

std::vector<double> burst_block::take_slacks()
{
    const std::lock_guard lock(d_slack_mutex);
    return std::exchange(d_slacks, {});
}

bool burst_block::take(slot_cursor at, const gr_complex* in, int items, bool is_first)
{
    const std::lock_guard lock(d_feeding_mutex);
    if (is_first)
        d_cutter.clear();
    return !d_has_stopped && cut(at, in, items, nullptr, 1).produced != WORK_DONE;
}

burst_block::progress
burst_block::cut(slot_cursor& at, const gr_complex* in, int available, gr_complex* out, int room)
{
    int consumed = 0, produced = 0;
    while (produced < room && (is_writing() || consumed < available)) {
        if (is_writing()) {
            const int count =
                std::min(room - produced, static_cast<int>(d_burst.size() - d_sent) / d_width);
            std::copy_n(&d_burst[d_sent], count * d_width, out + produced * d_width);
            d_sent += count * d_width;
            produced += count;
            continue;
        }
        std::optional<burst_cutter::burst> made;
        const int taken = d_cutter.take(at, in + consumed * d_width, available - consumed, made);
        try {
            if (made)
                begin_burst(std::move(*made), nitems_written(0) + produced);
        } catch (const std::runtime_error& fault) {
            return { consumed, fail(fault.what()) };
        }
        consumed += taken;
        at.advance(taken);
    }
    return { consumed, produced };
}

void burst_block::reset()
{
    d_cutter.clear();
    d_burst.clear();
    d_sent = 0;
}

void burst_block::begin_burst(burst_cutter::burst made, std::uint64_t offset)
{
    {
        const std::lock_guard lock(d_slack_mutex);
        if (d_slacks.size() < queue_limit)
            d_slacks.push_back(made.slack);
    }
    if (made.samples.empty()) {
        ++d_late;
        return;
    }
    d_cutter.recycle(std::exchange(d_burst, std::move(made.samples)));
    const auto [seconds, fraction] = to_seconds(made.start, d_plan->sample_rate);
    std::vector<gr::tag_t> tags(2);
    tags[0].key = names().tx_time;
    tags[0].value = pmt::make_tuple(pmt::from_uint64(seconds), pmt::from_double(fraction));
    tags[1].key = names().tdd_burst_length;
    tags[1].value = pmt::from_long(static_cast<long>(d_burst.size()) / d_width);
    ++d_bursts;
    d_sent = d_sink ? d_burst.size() : 0;
    if (d_sink) {
        d_sink->check();
        return d_sink->send(d_burst, std::move(tags));
    }
    for (const gr::tag_t& tag : tags)
        add_item_tag(0, offset, tag.key, tag.value);
}

bool burst_block::count_events(const pmt::pmt_t& message)
{
    static const pmt::pmt_t event_code = pmt::intern("event_code"),
                            only_ack = pmt::list1(pmt::intern("burst_ack"));
    const pmt::pmt_t events = pmt::dict_ref(pmt::cdr(message), event_code, pmt::PMT_NIL);
    if (pmt::equal(events, only_ack))
        return true;
    const auto has = [&](const char* name) { return pmt::list_has(events, pmt::intern(name)); };
    d_late += has("time_error");
    d_underflows += has("underflow") || has("underflow_in_packet");
    d_lost += has("seq_error") || has("seq_error_in_burst");
    return pmt::is_pair(events);
}

} // namespace gr::tddcal
