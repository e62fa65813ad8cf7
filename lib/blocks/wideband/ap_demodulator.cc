// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/ap_demodulator.h>

#include "uplink_reader.h"

namespace gr::tddcal {
namespace {

class ap_demodulator_impl : public ap_demodulator
{
public:
    ap_demodulator_impl(
        const plan::sptr& plan, int ap, lockstep_flag lockstep, bool mute_unlocked, double timeout)
        : ap_demodulator("ap_demodulator", plan, vectors(plan->antennas), no_streams()),
          d_timeout(timeout), d_reader(*this, plan, checked_ap(ap), lockstep, mute_unlocked)
    {
        listen(names().corrections,
               [this](const pmt::pmt_t& message) { return d_reader.put_corrections(message); });
    }

    int general_work(int items,
                     gr_vector_int&,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star&) override
    {
        items = follow_count(items);
        slot_cursor& at = position();
        items = std::min(items, at.left_in_slot());
        get_tags_in_window(d_step_tags, 0, 0, items, names().tdd_gain_step);
        d_reader.pilots().note_gain_steps(d_step_tags);
        get_tags_in_window(d_step_tags, 0, 0, items, names().tdd_gain_db);
        if (!d_step_tags.empty() && pmt::is_real(d_step_tags.back().value))
            d_reader.pilots().note_gain(pmt::to_double(d_step_tags.back().value));
        if (!d_reader.take(at, static_cast<const gr_complex*>(input_items[0]), items))
            return await_feedback(names().corrections, at.slot(), d_timeout);
        at.advance(items);
        consume_each(items);
        return 0;
    }

private:
    void reset() override { d_reader.reset(); }

    const double d_timeout;
    uplink_reader d_reader;
    std::vector<gr::tag_t> d_step_tags;
};

} // namespace

ap_demodulator::sptr ap_demodulator::make(
    plan::sptr plan, int ap, std::optional<bool> lockstep, bool mute_unlocked, double timeout)
{
    return gnuradio::make_block_sptr<ap_demodulator_impl>(
        wideband(plan), ap, lockstep_flag(*required(plan), lockstep), mute_unlocked, timeout);
}

} // namespace gr::tddcal
