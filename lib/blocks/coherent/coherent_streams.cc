// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/coherent_streams.h>

#include "blocks/wideband/grid_tools.h"
#include "core/sample_buffer.h"
#include "phase_follower.h"
#include "phase_reference.h"
#include "runtime/lockstep_flag.h"

#include <mutex>

namespace gr::tddcal {
namespace {

constexpr int awaited_slots = 8, buffered_slots = 16;
constexpr int shortest_gap = 32; // items of exact zeros, which no receiver's noise gives
constexpr std::int64_t furthest_slot = 1LL << 32; // from the first, for positions to be counted

struct coherent_tags {
    const pmt::pmt_t error = pmt::intern("tdd_phase_error_deg"), lock = pmt::intern("tdd_lock"),
                     epoch = pmt::intern("tdd_phase_epoch"), deaf = pmt::intern("tdd_deaf"),
                     locked = pmt::intern("locked"), unlocked = pmt::intern("unlocked"),
                     drifting = pmt::intern("drifting");
};

gr::io_signature::sptr each_ap(const plan& plan)
{
    return gr::io_signature::make(plan.aps(), plan.aps(), plan.antennas * sizeof(gr_complex));
}

class coherent_streams_impl : public phase_follower<coherent_streams>
{
public:
    coherent_streams_impl(const plan::sptr& plan, lockstep_flag lockstep, double timeout)
        : phase_follower("coherent_streams", plan, each_ap(*plan), each_ap(*plan)),
          d_lockstep(lockstep), d_timeout(timeout), d_length(plan->slot_samples),
          d_width(plan->antennas), d_reference(plan->aps(), plan->antennas), d_phasors(d_length)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_output_multiple(d_length);
        reset();
    }

    void
    take_reference(const std::vector<double>& distances_m, double frequency_hz, int slots) override
    {
        const std::lock_guard lock(d_reference_mutex);
        d_reference.request(distances_m, frequency_hz, slots);
    }

    bool is_absolute() const override
    {
        const std::lock_guard lock(d_reference_mutex);
        return d_reference.is_valid();
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 0);
    }

    int general_work(int,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        bool took = false, ended = true;
        for (int ap = 0; ap < d_plan->aps(); ++ap) {
            ended &= input_ended(ap);
            took |= take_in(ap, static_cast<const gr_complex*>(input_items[ap]), ninput_items[ap]);
        }
        int whole = 0;
        std::int64_t longest = 0;
        for (const input& each : d_inputs) {
            const bool is_there = each.samples && each.samples->end() >= position() + d_length;
            whole += is_there || (each.ended && d_lockstep);
            if (is_there && each.samples->start() <= position())
                longest = std::max(longest, each.samples->end() - position());
        }
        const bool is_left = std::any_of(d_inputs.begin(), d_inputs.end(), [&](const input& each) {
            return each.samples && each.samples->end() >= position() + d_length;
        });
        if (ended && !is_left)
            return WORK_DONE;
        const bool overdue = !d_lockstep && (ended || longest > awaited_slots * d_length);
        if (!overdue && (whole < d_plan->aps() || !is_left))
            return took ? 0 : await_input(*this);
        if (!overdue && !has_phases(ended))
            return took ? 0 : await_phases();
        d_stuck_since.reset();
        write_slot(output_items);
        return d_length;
    }

private:
    struct input {
        std::optional<sample_buffer> samples; //!< at positions from the first slot's start
        bool ended = false;
        pmt::pmt_t lock; //!< as last tagged
        int epoch = -1;
    };

    void reset() override
    {
        phase_follower::reset();
        d_inputs = std::vector<input>(d_plan->aps());
        d_first_slot.reset();
        d_stuck_since.reset();
        d_done = 0;
    }

    std::int64_t position() const { return d_done * d_length; }
    std::int64_t slot() const { return d_first_slot.value_or(0) + d_done; }

    bool take_in(int ap, const gr_complex* in, int items)
    {
        input& from = d_inputs[ap];
        from.ended = input_ended(ap);
        if (items == 0)
            return false;
        if (!from.samples) {
            get_tags_in_window(d_tags, ap, 0, 1, names().tdd_slot);
            const bool tagged = !d_tags.empty() && pmt::is_uint64(d_tags[0].value);
            const auto first = tagged
                                   ? std::int64_t(pmt::to_uint64(d_tags[0].value) & ~(3ULL << 62))
                                   : d_plan->first_slot;
            d_first_slot = d_first_slot.value_or(first);
            from.samples.emplace(d_width,
                                 std::clamp(first - *d_first_slot, -furthest_slot, furthest_slot) *
                                     d_length);
        }
        sample_buffer& kept = *from.samples;
        const std::int64_t room = std::int64_t(buffered_slots) * d_length;
        if (d_lockstep)
            items = static_cast<int>(
                std::clamp<std::int64_t>(room - (kept.end() - kept.start()), 0, items));
        kept.append(in, items);
        consume(ap, items);
        // In real time, an AP whose count is far off must not hold up its radio.
        const std::int64_t oldest = kept.start() > position() ? kept.end() - room : position();
        kept.forget_before(std::clamp(oldest, kept.start(), kept.end()));
        return items > 0;
    }

    //! The last slot of a stream has no next one to wait for.
    bool has_phases(bool ended)
    {
        const auto newest = d_phases->newest_slot();
        const auto has_next = [&](const input& each) {
            return each.samples && each.samples->end() >= position() + 2 * d_length;
        };
        const bool is_last = ended && std::none_of(d_inputs.begin(), d_inputs.end(), has_next);
        return newest >= slot() + !is_last || (ended && seconds_stuck() > 1);
    }

    double seconds_stuck()
    {
        const auto now = std::chrono::steady_clock::now();
        return std::chrono::duration<double>(now - d_stuck_since.value_or(now)).count();
    }

    int await_phases()
    {
        d_stuck_since = d_stuck_since.value_or(std::chrono::steady_clock::now());
        if (d_lockstep && seconds_stuck() > d_timeout)
            return fail("slot " + std::to_string(slot()) +
                        " got no message on port 'corrections': connect the tracker's");
        return await_input(*this);
    }

    void write_slot(gr_vector_void_star& output_items)
    {
        const slot_cursor at(d_plan, slot());
        const std::lock_guard lock(d_reference_mutex);
        std::vector<gr_complex*> outputs;
        bool all_hold = true;
        for (int ap = 0; ap < d_plan->aps(); ++ap) {
            gr_complex* out = outputs.emplace_back(static_cast<gr_complex*>(output_items[ap]));
            std::optional<sample_buffer>& kept = d_inputs[ap].samples;
            if (kept && kept->start() <= position() && kept->end() >= position() + d_length) {
                rotate(ap, out, kept->at(position()));
                silence_where_any_ap_sends(at.periods(), out);
                kept->forget_before(position() + d_length);
            } else {
                std::fill_n(out, d_length * d_width, 0);
            }
            all_hold &= tag_slot(ap);
            tag_gaps(ap, out);
        }
        if (all_hold)
            d_reference.measure(outputs, d_length);
        d_phases->forget_before(slot());
        ++d_done;
    }

    void rotate(int ap, gr_complex* out, const gr_complex* in)
    {
        const int bend = std::clamp(static_cast<int>(d_phases->bend(slot())), 1, d_length - 1);
        for (const auto& [first, end] : { std::pair(0, bend), std::pair(bend, d_length) }) {
            const double start = d_phases->phase(ap, slot(), first);
            const double slope = (d_phases->phase(ap, slot(), end) - start) / (end - first);
            kernels::phase_ramp(&d_phasors[first], -wrap(start), -slope, end - first);
        }
        if (const gr_complex scale = d_phases->of(ap, slot(), slot()).scale; scale != 1.0F)
            kernels::scale_items(d_phasors.data(), d_phasors.data(), &scale, d_length, 1);
        kernels::scale_both_ways(out, in, d_phasors.data(), d_reference.phasors(ap), d_width,
                                 d_length);
    }

    void silence_where_any_ap_sends(const slot_plan& periods, gr_complex* out) const
    {
        for (const bool shifted : { false, true }) {
            if (!std::count(periods.is_shifted.begin(), periods.is_shifted.end(), shifted))
                continue;
            for (const period& each : shifted ? periods.shifted : periods.normal) {
                if (!ap_listens(each.kind))
                    std::fill_n(out + each.start * d_width, each.length * d_width, 0);
            }
        }
    }

    //! Returns whether the AP's phase holds.
    bool tag_slot(int ap)
    {
        input& from = d_inputs[ap];
        const receive_phases::quality now = d_phases->of(ap, slot(), slot() + 1);
        const auto tag = [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
            add_item_tag(ap, nitems_written(ap), key, value);
        };
        tag(names().tdd_slot, pmt::from_uint64(slot()));
        tag(d_names.error, pmt::from_double(std::sqrt(now.variance) * 180 / pi));
        const pmt::pmt_t& lock = !now.locked    ? d_names.unlocked
                                 : now.drifting ? d_names.drifting
                                                : d_names.locked;
        if (std::exchange(from.lock, lock) != lock) {
            tag(d_names.lock, lock);
            if (lock == d_names.drifting)
                d_logger->warn("AP {:d} cannot hold its phase: its two synthesisers walk apart, or "
                               "the room moves fast",
                               ap);
        }
        if (const int before = std::exchange(from.epoch, now.epoch); before != now.epoch) {
            tag(d_names.epoch, pmt::from_long(now.epoch));
            d_reference.lose();
        }
        if (now.drifting)
            d_reference.lose();
        return now.holds();
    }

    void tag_gaps(int ap, const gr_complex* out)
    {
        const auto is_zero = [&](int item) { return out[item * d_width] == gr_complex(0); };
        for (int first = 0, end = 0; first < d_length; first = end + 1) {
            for (end = first; end < d_length && is_zero(end);)
                ++end;
            if (end - first >= std::min(shortest_gap, d_length / 8 + 1))
                add_item_tag(ap, nitems_written(ap) + first, d_names.deaf,
                             pmt::from_long(end - first));
        }
    }

    const lockstep_flag d_lockstep;
    const double d_timeout;
    const int d_length, d_width;
    const coherent_tags d_names;
    std::vector<input> d_inputs;
    std::optional<std::int64_t> d_first_slot;
    std::int64_t d_done = 0; //!< slots
    std::optional<std::chrono::steady_clock::time_point> d_stuck_since;
    mutable std::mutex d_reference_mutex;
    phase_reference d_reference;
    std::vector<gr_complex> d_phasors;
    std::vector<gr::tag_t> d_tags;
};

} // namespace

coherent_streams::sptr
coherent_streams::make(plan::sptr plan, std::optional<bool> lockstep, double timeout)
{
    return gnuradio::make_block_sptr<coherent_streams_impl>(
        required(plan), lockstep_flag(*required(plan), lockstep), timeout);
}

} // namespace gr::tddcal
