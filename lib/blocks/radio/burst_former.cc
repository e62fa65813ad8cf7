// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/burst_former.h>

#include "burst_cutter.h"
#include "core/time_stamps.h"
#include "radio_tools.h"
#include "runtime/block_tools.h"
#include "runtime/messages.h"
#include <mutex>
#include <utility>

namespace gr::tddcal {
namespace {

class burst_former_impl : public burst_former
{
public:
    burst_former_impl(const plan::sptr& plan,
                      int ap,
                      radio_clock::sptr clock,
                      int padding,
                      double delay,
                      float amplitude)
        : burst_former("burst_former",
                       plan,
                       vectors(radio_width(*plan, ap)),
                       vectors(radio_width(*plan, ap))),
          d_width(radio_width(*plan, ap)), d_cutter(*plan,
                                                    ap == the_ue ? ap : checked_ap(ap),
                                                    std::move(clock),
                                                    { padding, delay, amplitude })
    {
        set_tag_propagation_policy(TPP_DONT);
        listen(names().async_msgs,
               [this](const pmt::pmt_t& message) { return count_events(message); });
    }

    std::uint64_t bursts() const override { return d_bursts; }
    std::uint64_t late_bursts() const override { return d_late; }
    std::uint64_t underflows() const override { return d_underflows; }

    std::vector<double> take_slacks() override
    {
        const std::lock_guard lock(d_slack_mutex);
        return std::exchange(d_slacks, {});
    }

    void forecast(int, gr_vector_int& required) override { required[0] = d_sent == d_burst.size(); }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        slot_cursor& at = position();
        int consumed = 0, produced = 0;
        while (produced < noutput_items &&
               (d_sent < d_burst.size() || consumed < ninput_items[0])) {
            if (d_sent < d_burst.size()) {
                const int count = std::min(noutput_items - produced,
                                           static_cast<int>(d_burst.size() - d_sent) / d_width);
                std::copy_n(&d_burst[d_sent], count * d_width, out + produced * d_width);
                d_sent += count * d_width;
                produced += count;
                continue;
            }
            std::optional<burst_cutter::burst> made;
            const int taken =
                d_cutter.take(at, in + consumed * d_width, ninput_items[0] - consumed, made);
            if (made)
                begin_burst(std::move(*made), nitems_written(0) + produced);
            consumed += taken;
            at.advance(taken);
        }
        consume_each(consumed);
        return produced;
    }

private:
    void reset() override
    {
        d_cutter.clear();
        d_burst.clear();
        d_sent = 0;
    }

    void begin_burst(burst_cutter::burst made, std::uint64_t offset)
    {
        {
            const std::lock_guard lock(d_slack_mutex);
            if (d_slacks.size() < queue_limit)
                d_slacks.push_back(made.slack);
        }
        d_burst = std::move(made.samples);
        d_sent = 0;
        if (d_burst.empty()) {
            ++d_late;
            return;
        }
        const auto [seconds, fraction] = to_seconds(made.start, d_plan->sample_rate);
        add_item_tag(0, offset, names().tx_time,
                     pmt::make_tuple(pmt::from_uint64(seconds), pmt::from_double(fraction)));
        add_item_tag(0, offset, names().tdd_burst_length,
                     pmt::from_long(static_cast<long>(d_burst.size()) / d_width));
        ++d_bursts;
    }

    bool count_events(const pmt::pmt_t& message)
    {
        const pmt::pmt_t events =
            pmt::dict_ref(pmt::cdr(message), pmt::intern("event_code"), pmt::PMT_NIL);
        const auto has = [&](const char* name) { return pmt::list_has(events, pmt::intern(name)); };
        d_late += has("time_error");
        d_underflows += has("underflow") || has("underflow_in_packet");
        return pmt::is_pair(events);
    }

    const int d_width;
    burst_cutter d_cutter;
    std::vector<gr_complex> d_burst;
    std::mutex d_slack_mutex;
    std::vector<double> d_slacks;
    std::size_t d_sent = 0;
    std::atomic<std::uint64_t> d_bursts{ 0 }, d_late{ 0 }, d_underflows{ 0 };
};

} // namespace

burst_former::sptr burst_former::make(
    plan::sptr plan, int ap, radio_clock::sptr clock, int padding, double delay, float amplitude)
{
    return gnuradio::make_block_sptr<burst_former_impl>(required(plan), ap, required(clock),
                                                        padding, delay, amplitude);
}

} // namespace gr::tddcal
