// SPDX-License-Identifier: GPL-3.0-or-later
#include "air_block.h"
#include "blocks/scoring/true_times.h"
#include "lockstep_radios.h"
#include "runtime/grid_messages.h"
#include "runtime/messages.h"
#include "runtime/resting.h"
#include "runtime/slot_inbox.h"

namespace gr::tddcal {
namespace {

constexpr double feedback_timeout = 10; // s

//! The slots pass through radios on their way into the air and out of it.
class radio_air : public air_block
{
public:
    radio_air(const plan::sptr& plan, air_settings settings) : air_block(plan, std::move(settings))
    {
        listen(names().corrections, [this](const pmt::pmt_t& message) {
            corrections all = decode_corrections(message, *d_plan);
            const std::int64_t slot = all.slot;
            return d_inbox.put(slot, std::move(all));
        });
        reset();
    }

    void forecast(int, gr_vector_int& required) override
    {
        const bool can_give = d_given < d_ready || d_radios->has_run_left() ||
                              (d_given < d_taken && any_input_ended());
        std::fill(required.begin(), required.end(), !can_give && !has_taken_all());
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (has_taken_all() && d_given == d_taken)
            return WORK_DONE;
        if (d_given == d_ready && d_radios->has_run_left()) {
            const resting rest(*this); // meanwhile the other blocks make the next slot
            d_radios->run_rest();
            return 0;
        }
        const int available = this->available(ninput_items);
        int consumed = 0, produced = 0;
        while (produced < noutput_items) {
            if (d_given < d_ready) {
                produced += give(output_items, produced, noutput_items - produced);
            } else if (d_radios->has_run_left()) {
                consume_all(consumed);
                return produced;
            } else if (consumed < available) {
                if (d_sending->sample() == 0 && !begin_slot())
                    break;
                consumed += take(input_items, consumed, available - consumed);
            } else if (available == 0 && d_given < d_taken && any_input_ended()) {
                d_ready = std::min(d_radios->run_after(++d_last_run), d_taken);
            } else {
                break;
            }
        }
        consume_all(consumed);
        return consumed + produced > 0
                   ? produced
                   : await_feedback(names().corrections, d_sending->slot(), feedback_timeout);
    }

private:
    void reset() override
    {
        air_block::reset();
        d_radios.emplace(d_plan, d_config);
        d_inbox.clear();
        d_sending = d_receiving = slot_cursor(d_plan, d_plan->first_slot);
        d_last_run = d_plan->first_slot - 1;
        d_taken = d_ready = d_given = 0;
    }

    //! False if it must wait for the slot's steering.
    bool begin_slot()
    {
        const std::int64_t wanted = d_sending->slot() - d_plan->latency;
        if (wanted >= d_plan->first_slot) {
            const auto* newest = d_inbox.newest_until(wanted);
            if (!newest || newest->first < wanted)
                return false;
            d_radios->steer(newest->second);
        }
        apply_phase_noise(d_radios->truth.air);
        return true;
    }

    int take(const gr_vector_const_void_star& inputs, int offset, int most)
    {
        slot_cursor& at = *d_sending;
        const int count = std::min(most, at.left_in_slot());
        note_sent(at, inputs, offset, count);
        for (int radio = 0; radio < size().radios(); ++radio)
            d_radios->send(radio, at, input_of(radio, inputs, offset, count), count);
        at.advance(count);
        d_taken += count;
        if (at.sample() == 0)
            d_ready = d_radios->run_after(++d_last_run);
        return count;
    }

    int give(gr_vector_void_star& outputs, int offset, int most)
    {
        slot_cursor& at = *d_receiving;
        const int aps = d_plan->aps(), ues = d_plan->ues;
        const int to_pilot = at.periods().demod_pilot().start - at.sample();
        const auto count = static_cast<int>(std::min<std::int64_t>(
            { most, d_ready - d_given, to_pilot > 0 ? to_pilot : at.left_in_slot() }));
        for (int radio = 0; radio < aps + ues; ++radio) {
            sample_buffer& received = d_radios->received(radio);
            const gr_complex* items = received.at(d_given);
            const std::vector<std::int64_t> gain_steps = d_radios->take_gain_steps(radio);
            if (radio < aps) {
                for (const std::int64_t slot : gain_steps)
                    add_item_tag(radio, nitems_written(radio) + offset, names().tdd_gain_step,
                                 pmt::from_uint64(slot));
                while (const auto db = d_radios->take_gain_db(radio, at.slot()))
                    add_item_tag(radio, nitems_written(radio) + offset, names().tdd_gain_db,
                                 pmt::from_double(*db));
                d_meters[radio].hear(at, items, count);
            } else if (!gain_steps.empty()) {
                const int port = port_of(radio);
                add_item_tag(port, nitems_written(port) + offset, grid_names().tdd_noise_floor,
                             encode_noise_floor(radio - aps, d_radios->noise_floor(radio)));
            }
            std::copy_n(items, count * size().antennas_of(radio),
                        output_of(radio, outputs, offset));
            received.forget_before(d_given + count);
        }
        put_out(outputs, offset, count);

        if (to_pilot == 0)
            tag_truth(outputs, offset, judge(at));
        hold_truth(truth_of(outputs, offset), count);
        at.advance(count);
        d_given += count;
        return count;
    }

    //! Also takes the true phases, which hold until the next demodulation pilot.
    radiated_slot judge(const slot_cursor& at)
    {
        radiated_slot slot = take_radiated();
        const medium& truth = d_radios->truth;
        const instant origin = true_times(truth, 0, d_radios->clock(0), at);
        for (int ap = 0; ap < d_plan->aps(); ++ap) {
            const radio_clock& clock = d_radios->clock(ap);
            const instant when = clock.started() ? true_times(truth, ap, clock, at) : origin;
            d_held_phases[ap] =
                static_cast<float>(wrap(true_phase(truth, ap, when, at.plan()).value_or(0)));
            slot.send_times[ap] = when.send - origin.send;
            slot.pilot_times[ap] = when.pilot - origin.pilot;
        }
        return slot;
    }

    std::optional<lockstep_radios> d_radios;
    slot_inbox<corrections> d_inbox;
    std::optional<slot_cursor> d_sending, d_receiving;
    std::int64_t d_last_run = 0;                        //!< the slot after which the air last ran
    std::int64_t d_taken = 0, d_ready = 0, d_given = 0; //!< positions
};

} // namespace

simulated_air::sptr make_radio_air(const plan::sptr& plan, air_settings settings)
{
    return gnuradio::make_block_sptr<radio_air>(plan, std::move(settings));
}

} // namespace gr::tddcal
