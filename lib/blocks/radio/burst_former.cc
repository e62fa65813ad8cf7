// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/burst_former.h>

#include "core/interpolator.h"
#include "core/time_stamps.h"
#include "radio_tools.h"
#include "runtime/block_tools.h"
#include "runtime/messages.h"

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
          d_ap(ap == the_ue ? ap : checked_ap(ap)), d_width(radio_width(*plan, ap)),
          d_padding(padding), d_delay(delay), d_amplitude(amplitude), d_clock(std::move(clock))
    {
        if (padding < 0 ||
            2 * padding >= first_of(plan->frame[0].normal, period_kind::guard)->length)
            throw std::invalid_argument("padding_samples: must be less than half of guard_samples");
        if (!(delay >= 0 && delay < plan->slot_samples && amplitude > 0 && amplitude <= 1))
            throw std::invalid_argument(
                "front_end_delay_samples must be under a slot, and tx_amplitude at most 1");
        set_tag_propagation_policy(TPP_DONT);
        listen(names().async_msgs,
               [this](const pmt::pmt_t& message) { return count_events(message); });
    }

    std::uint64_t bursts() const override { return d_bursts; }
    std::uint64_t late_bursts() const override { return d_late; }
    std::uint64_t underflows() const override { return d_underflows; }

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
            // A burst leaves only when it is whole: one that trickles out would underflow.
            const layout& periods = d_ap == the_ue ? at.periods().network : at.periods().of(d_ap);
            const period_part part(periods, at, ninput_items[0] - consumed);
            if (sends(part.kind())) {
                d_gathered.insert(d_gathered.end(), in + consumed * d_width,
                                  in + (consumed + part.items) * d_width);
                const int end = part.whole.end();
                if (part.ends_period() &&
                    (end == d_plan->slot_samples || !sends(period_at(periods, end).kind)))
                    form_burst(at.slot(), end, nitems_written(0) + produced);
            }
            consumed += part.items;
            at.advance(part.items);
        }
        consume_each(consumed);
        return produced;
    }

private:
    void reset() override
    {
        d_gathered.clear();
        d_burst.clear();
        d_sent = 0;
    }

    bool sends(period_kind kind) const
    {
        return d_ap == the_ue ? kind == period_kind::uplink_pilot || kind == period_kind::uplink
                              : ap_sends(kind);
    }

    void form_burst(std::int64_t slot, int end, std::uint64_t offset)
    {
        const int first = end - static_cast<int>(d_gathered.size()) / d_width - d_padding;
        // A UE's uplink runs up to the pilots that it follows, so it switches as early as it can.
        while (d_ap == the_ue && d_gathered.size() > 1 && d_gathered.back() == gr_complex(0))
            d_gathered.pop_back();
        const int items = static_cast<int>(d_gathered.size()) / d_width;
        d_burst.clear();
        d_sent = 0;
        if (d_clock->has_passed(slot, first)) {
            ++d_late;
            d_gathered.clear();
            return;
        }

        // The radio starts on a whole sample; the interpolator makes up the fraction.
        const device_time start = d_clock->use(radio_clock::side::transmit, slot);
        const double shift = start.fraction - d_delay, whole = std::ceil(shift);
        const int length = items + 2 * d_padding,
                  edge = (d_padding + interpolator::reach) * d_width;
        for (gr_complex& sample : d_gathered)
            sample = std::isfinite(std::norm(sample)) ? sample * d_amplitude : 0;
        d_gathered.insert(d_gathered.begin(), edge, 0);
        d_gathered.resize(d_gathered.size() + edge);
        d_burst.resize(length * d_width);
        interpolator(whole - shift)
            .apply(d_burst.data(), &d_gathered[interpolator::reach * d_width], d_width, length);
        d_gathered.clear();

        const auto [seconds, fraction] =
            to_seconds(start.whole + static_cast<std::int64_t>(whole) + first, d_plan->sample_rate);
        add_item_tag(0, offset, names().tx_time,
                     pmt::make_tuple(pmt::from_uint64(seconds), pmt::from_double(fraction)));
        add_item_tag(0, offset, names().tdd_burst_length, pmt::from_long(length));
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

    const int d_ap, d_width, d_padding;
    const double d_delay;
    const float d_amplitude;
    const radio_clock::sptr d_clock;
    std::vector<gr_complex> d_gathered, d_burst;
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
