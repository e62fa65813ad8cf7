// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/slot_aligner.h>

#include "core/beacon_finder.h"
#include "core/interpolator.h"
#include "core/pilot_fit.h"
#include "core/time_stamps.h"
#include "radio_tools.h"
#include "runtime/block_tools.h"
#include "runtime/messages.h"

#include <gnuradio/block_detail.h>

namespace gr::tddcal {
namespace {

constexpr int chunk = 4096;
constexpr int kept_samples = 256; // kept for steering to move a slot back into
constexpr double longest_gap_seconds = 10;
constexpr int frames_before_founding = 100;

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
            const corrections all = decode_corrections(message, *d_plan);
            if (d_ap != the_ue && !all.timing.empty() && all.timing[d_ap])
                d_clock->steer(all.slot, *all.timing[d_ap]);
            return true;
        });
    }

    std::uint64_t overflows() const override { return d_overflows; }
    std::int64_t slots() const override { return d_slots; }
    void finish() override { d_finishing = true; }

    bool stop() override
    {
        if (detail()->done())
            d_clock->close();
        return plan_block::stop();
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_gap == 0 && ready_items() <= 0;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        int consumed = 0, produced = 0;
        while (produced < noutput_items && !must_end()) {
            if (const int count = std::min(ready_items(), noutput_items - produced); count > 0) {
                if (d_slots == 0 && d_at->sample() == 0)
                    add_item_tag(0, nitems_written(0), names().tdd_slot,
                                 pmt::from_uint64(d_at->slot()));
                pass_on(out + produced * d_width, count);
                produced += count;
            } else if (d_gap > 0) {
                const auto zeros = std::min<std::int64_t>(d_gap, chunk);
                d_samples->extend(zeros);
                d_gap -= zeros;
            } else if (consumed < ninput_items[0]) {
                const int taken = take_in(in + consumed * d_width, nitems_read(0) + consumed,
                                          std::min(ninput_items[0] - consumed, chunk));
                if (taken < 0)
                    return fail("the radio's time jumped by more than 10 s; was its clock set "
                                "while it ran?");
                consumed += taken;
            } else {
                break;
            }
        }
        consume_each(consumed);
        if (d_at)
            d_clock->set_received(d_at->slot(), d_at->sample());
        return produced == 0 && must_end() ? WORK_DONE : produced;
    }

private:
    void reset() override
    {
        d_clock->reset();
        d_samples.reset();
        d_at.reset();
        d_finder.emplace(*d_plan);
        d_gap = d_slots = 0;
        d_finishing = false;
    }

    bool must_end() const { return d_finishing && (!d_at || d_at->sample() == 0); }

    int ready_items() const
    {
        if (!d_at)
            return 0;
        const std::int64_t next =
            d_start.whole + d_at->sample() + (d_start.fraction > 0 ? interpolator::reach : 0);
        return static_cast<int>(
            std::clamp<std::int64_t>(d_samples->end() - next, 0, d_at->left_in_slot()));
    }

    void pass_on(gr_complex* out, int count)
    {
        const std::int64_t next = d_start.whole + d_at->sample();
        if (next - interpolator::reach < d_samples->start())
            std::fill_n(out, count * d_width, 0);
        else
            d_interpolator.apply(out, d_samples->at(next), d_width, count);
        d_samples->forget_before(next + count - kept_samples);

        if (d_ap == the_ue && d_plan->beacons) {
            d_heard.resize(d_plan->slot_samples);
            std::copy_n(out, count, &d_heard[d_at->sample()]);
            if (count == d_at->left_in_slot())
                follow_pilots();
        }
        d_at->advance(count);
        if (d_at->sample() == 0) {
            ++d_slots;
            place_slot();
        }
    }

    void place_slot()
    {
        d_start = d_clock->use(radio_clock::side::receive, d_at->slot());
        d_interpolator = interpolator(d_start.fraction);
    }

    //! The last pilots of a slot are the furthest from the UE's own burst.
    void follow_pilots()
    {
        const slot_plan& slot = d_at->periods();
        const int margin = d_plan->delay_margin;
        for (auto sent = slot.pilots.rbegin(); !slot.sounding && sent != slot.pilots.rend();
             ++sent) {
            const auto fitted =
                fit_delayed_pilot(&d_heard[sent->start - margin], sent->sequence, margin);
            if (fitted && is_clear(*fitted, sent->length()))
                return d_clock->steer(d_at->slot(), -fitted->delay);
        }
    }

    //! Takes items up to the next time stamp. Returns how many, or -1 if time has jumped.
    int take_in(const gr_complex* in, std::uint64_t offset, int count)
    {
        get_tags_in_range(d_tags, 0, offset, offset + count, names().rx_time);
        std::optional<std::int64_t> stamp;
        for (const auto& tag : d_tags) {
            if (tag.offset > offset)
                count = std::min(count, static_cast<int>(tag.offset - offset));
            else
                stamp = read_stamp(tag.value);
        }
        if (!d_samples || (!d_at && stamp && *stamp != d_next))
            begin(stamp.value_or(0));
        if (stamp && *stamp != d_next) {
            if (static_cast<double>(std::abs(*stamp - d_next)) >
                longest_gap_seconds * d_plan->sample_rate)
                return -1;
            ++d_overflows;
            d_next = *stamp;
            if ((d_gap = std::max<std::int64_t>(d_next - d_samples->end(), 0)) > 0)
                return 0;
        }
        const auto repeated =
            static_cast<int>(std::min<std::int64_t>(d_samples->end() - d_next, count));
        d_samples->append(in + repeated * d_width, count - repeated);
        d_next += count;
        if (!d_at)
            look_for_slots(in, count);
        return count;
    }

    std::optional<std::int64_t> read_stamp(const pmt::pmt_t& value)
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

    void begin(std::int64_t time)
    {
        d_next = d_listening_since = time;
        d_samples.emplace(d_width, time - kept_samples);
        d_samples->extend(kept_samples);
        d_finder->restart(time);
        if (!d_plan->beacons) {
            const std::int64_t slot = (time + d_plan->slot_samples - 1) / d_plan->slot_samples;
            start_at(slot, slot * d_plan->slot_samples, 0);
        }
    }

    void look_for_slots(const gr_complex* in, int count)
    {
        d_samples->forget_before(d_next - kept_samples);
        const std::int64_t slot_samples = d_plan->slot_samples;
        if (const auto seen = d_finder->search(in, count, d_width)) {
            const slot_cursor there(d_plan, seen->slot);
            for (const pilot& sent : there.periods().pilots) {
                if (sent.tx != seen->tx || there.periods().sounding)
                    continue;
                const std::int64_t start = seen->index - sent.start,
                                   ahead = (d_next - start) / slot_samples + 1;
                return start_at(seen->slot + ahead, start + ahead * slot_samples, seen->delay);
            }
        }
        if (d_ap == 0 && d_next - d_listening_since >
                             frames_before_founding * slot_samples * d_plan->network.frame_slots)
            start_at(d_plan->first_slot, d_next, 0);
    }

    void start_at(std::int64_t slot, std::int64_t whole, double offset)
    {
        d_at.emplace(d_plan, slot);
        d_clock->start(slot, whole, offset);
        place_slot();
    }

    const int d_ap, d_width;
    const radio_clock::sptr d_clock;
    std::optional<sample_buffer> d_samples; //!< by the radio's time
    std::int64_t d_next = 0;                //!< the time of the next input item
    std::int64_t d_gap = 0, d_listening_since = 0;
    std::optional<beacon_finder> d_finder;
    std::optional<slot_cursor> d_at;
    device_time d_start{ 0, 0 };
    interpolator d_interpolator{ 0 };
    std::vector<gr::tag_t> d_tags;
    std::vector<gr_complex> d_heard;
    std::atomic<std::uint64_t> d_overflows{ 0 };
    std::atomic<std::int64_t> d_slots{ 0 };
    std::atomic<bool> d_finishing{ false };
};

} // namespace

slot_aligner::sptr slot_aligner::make(plan::sptr plan, int ap, radio_clock::sptr clock)
{
    return gnuradio::make_block_sptr<slot_aligner_impl>(required(plan), ap, required(clock));
}

} // namespace gr::tddcal
