// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/slot_aligner.h>

#include "core/time_stamps.h"
#include "radio_tools.h"
#include "runtime/block_tools.h"
#include "runtime/messages.h"
#include "slot_finder.h"
#include <gnuradio/block_detail.h>

namespace gr::tddcal {
namespace {

constexpr int chunk = 4096;
constexpr double widest_rate_error = 1e-6;

class slot_aligner_impl : public slot_aligner
{
public:
    slot_aligner_impl(const plan::sptr& plan, int ap, radio_clock::sptr clock)
        : slot_aligner("slot_aligner",
                       plan,
                       vectors(radio_width(*plan, ap)),
                       vectors(radio_width(*plan, ap))),
          d_ap(ap == the_ue ? ap : checked_ap(ap)), d_width(radio_width(*plan, ap)),
          d_clock(std::move(clock))
    {
        set_tag_propagation_policy(TPP_DONT);
        // Sending is paced from here, so the blocks downstream must not fall far behind.
        constexpr int page_items = 512;
        set_max_output_buffer(0, (2 * plan->slot_samples / page_items + 1) * page_items);
        listen(names().corrections, [this](const pmt::pmt_t& message) {
            d_finder->steer(decode_corrections(message, *d_plan));
            return true;
        });
    }

    std::uint64_t overflows() const override { return d_overflows; }
    std::int64_t slots() const override { return d_slots; }
    float take_peak() override { return d_peak.exchange(0); }
    void finish() override { d_finishing = true; }

    bool stop() override
    {
        if (detail()->done())
            d_clock->close();
        return plan_block::stop();
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = !d_finder->owes_gap() && d_finder->ready_items() == 0;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        const auto& at = d_finder->position();
        int consumed = 0, produced = 0;
        while (produced < noutput_items && !must_end()) {
            if (const int count = std::min(d_finder->ready_items(), noutput_items - produced);
                count > 0) {
                if (d_slots == 0 && at->sample() == 0)
                    add_item_tag(0, nitems_written(0), names().tdd_slot,
                                 pmt::from_uint64(at->slot()));
                const slot_cursor before = *at;
                d_finder->pass_on(out + produced * d_width, count);
                note_peak(before, out + produced * d_width, count);
                d_slots += at->sample() == 0;
                produced += count;
            } else if (d_finder->fill_gap()) {
                continue;
            } else if (consumed < ninput_items[0]) {
                try {
                    consumed += take_in(in + consumed * d_width, nitems_read(0) + consumed,
                                        std::min(ninput_items[0] - consumed, chunk));
                } catch (const std::runtime_error& fault) {
                    return fail(fault.what());
                }
            } else {
                break;
            }
        }
        consume_each(consumed);
        return produced == 0 && must_end() ? WORK_DONE : produced;
    }

private:
    void reset() override
    {
        d_finder.emplace(d_plan, d_ap, d_clock);
        d_slots = 0;
        d_finishing = false;
    }

    bool must_end() const
    {
        const auto& at = d_finder->position();
        return d_finishing && (!at || at->sample() == 0);
    }

    //! Takes items up to the next time stamp, and returns how many.
    int take_in(const gr_complex* in, std::uint64_t offset, int count)
    {
        get_tags_in_range(d_tags, 0, offset, offset + count, names().rx_rate);
        for (const auto& tag : d_tags)
            take_rate(tag.value);
        get_tags_in_range(d_tags, 0, offset, offset + count, names().rx_time);
        std::optional<device_time> stamp;
        for (const auto& tag : d_tags) {
            if (tag.offset > offset)
                count = std::min(count, static_cast<int>(tag.offset - offset));
            else
                stamp = read_stamp(tag.value);
        }
        const auto result = stamp ? d_finder->restamp(*stamp) : slot_finder::stamp_result::expected;
        if (result == slot_finder::stamp_result::jump)
            throw std::runtime_error(
                "the radio's time jumped by more than 10 s; was its clock set while it ran?");
        d_overflows += result == slot_finder::stamp_result::gap;
        if (d_finder->owes_gap())
            return 0;
        d_finder->take(in, count);
        return count;
    }

    void take_rate(const pmt::pmt_t& value)
    {
        if (!pmt::is_real(value) && !pmt::is_integer(value))
            return count_dropped();
        const double rate = pmt::to_double(value), error = rate / d_plan->sample_rate - 1;
        if (!(std::abs(error) <= widest_rate_error))
            throw std::runtime_error(
                fmt::format("sample_rate: the radio's rx_rate is {:.9g}, but the plan's rate is "
                            "{:.9g}; choose one that the radio can make",
                            rate, d_plan->sample_rate));
        d_finder->set_rate_error(error);
    }

    //! Its own bursts may well clip, so this looks only where it listens for pilots.
    void note_peak(const slot_cursor& at, const gr_complex* items, int count)
    {
        const bool is_ue = d_ap == the_ue;
        const period* window =
            is_ue ? &at.periods().demod_pilot()
                  : first_of(at.periods().of(d_ap), period_kind::calibration_listen);
        const int first = window ? std::max(window->start - at.sample(), 0) : 0,
                  end = window ? std::min(window->end() - at.sample(), count) : 0;
        float peak = d_peak;
        for (int i = first * d_width; i < end * d_width; ++i)
            peak = std::max({ peak, std::abs(items[i].real()), std::abs(items[i].imag()) });
        d_peak = peak;
    }

    std::optional<device_time> read_stamp(const pmt::pmt_t& value)
    {
        try {
            const auto seconds = pmt::to_uint64(pmt::tuple_ref(value, 0));
            const double fraction = pmt::to_double(pmt::tuple_ref(value, 1));
            if (std::abs(fraction) < 2 &&
                static_cast<double>(seconds) * d_plan->sample_rate < 0x1p62)
                return to_samples(seconds, fraction, d_plan->sample_rate);
        } catch (const std::exception&) {
            // Malformed, and counted below.
        }
        count_dropped();
        return std::nullopt;
    }

    const int d_ap, d_width;
    const radio_clock::sptr d_clock;
    std::optional<slot_finder> d_finder;
    std::vector<gr::tag_t> d_tags;
    std::atomic<std::uint64_t> d_overflows{ 0 };
    std::atomic<std::int64_t> d_slots{ 0 };
    std::atomic<float> d_peak{ 0 };
    std::atomic<bool> d_finishing{ false };
};

} // namespace

slot_aligner::sptr slot_aligner::make(plan::sptr plan, int ap, radio_clock::sptr clock)
{
    return gnuradio::make_block_sptr<slot_aligner_impl>(required(plan), ap, required(clock));
}

} // namespace gr::tddcal
