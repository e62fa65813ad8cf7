// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_transmitter.h"

#include "blocks/transmit/slot_corrector.h"
#include "blocks/transmit/slot_filler.h"
#include "blocks/transmit/slot_precoder.h"
#include "core/pilots/pilot_writer.h"
#include "radio_tools.h"
#include "slot_pacer.h"

namespace gr::tddcal {
namespace {

class radio_transmitter_impl : public radio_transmitter
{
public:
    radio_transmitter_impl(const plan::sptr& plan,
                           int ap,
                           const radio_clock::sptr& clock,
                           bool probe,
                           bool mute_unlocked)
        : radio_transmitter("radio_transmitter", plan, vectors(plan->ues), ap, clock, plan->bursts),
          d_ap(checked_ap(ap)), d_length(plan->slot_samples), d_probe(probe),
          d_mute_unlocked(mute_unlocked), d_clock(clock), d_pacer(clock), d_filler(ap, plan->ues),
          d_corrector(*this, *plan, ap, false, mute_unlocked), d_pilots(*plan, ap),
          d_framed(std::size_t(d_length) * plan->ues),
          d_precoded(std::size_t(d_length) * plan->antennas), d_samples(d_precoded)
    {
        listen(names().estimates,
               [this](const pmt::pmt_t& message) { return d_precoder->put_estimate(message); });
        listen(names().corrections, [this](const pmt::pmt_t& message) {
            d_precoder->put_corrections(message);
            return d_corrector.put(message);
        });
        reset();
    }

    std::uint64_t late_slots() const override { return d_corrector.late_slots(); }

    void forecast(int, gr_vector_int& required) override
    {
        // A slot begins only if there is data for it, and is then finished even without.
        // A command's probe needs none.
        required[0] = !(d_probe && drives()) && !is_cutting() &&
                      (!d_framing || d_framing->sample() == 0 || !input_ended(0));
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (!is_cutting() &&
            !frame(static_cast<const gr_complex*>(input_items[0]), ninput_items[0]))
            return d_clock->closed() ? int(WORK_DONE) : 0;
        const int done = d_length - d_uncut;
        const auto [consumed, produced] =
            cut(*d_cutting, d_samples.data() + done * d_plan->antennas, d_uncut,
                static_cast<gr_complex*>(output_items[0]), noutput_items);
        d_uncut -= consumed;
        return produced;
    }

private:
    void reset() override
    {
        burst_block::reset();
        d_precoder.emplace(d_plan, d_ap, false, true, d_mute_unlocked);
        d_corrector.reset();
        d_framing.reset();
        d_uncut = 0;
    }

    bool is_cutting() const { return d_uncut > 0 || is_writing(); }

    //! Takes data for the next slot, once that is due. True if the slot's samples are ready.
    bool frame(const gr_complex* data, int available)
    {
        if (d_framing && d_pacer.is_outdated())
            reset();
        if (!d_framing && !(d_framing = d_pacer.begin(d_plan)))
            return false;
        slot_cursor& at = *d_framing;
        if (at.sample() == 0) {
            if (!d_clock->wait_until_due(at.slot()))
                return false;
            d_cutting = at;
        }
        const bool padding = available == 0 && input_ended(0);
        const int ues = d_plan->ues;
        int consumed = 0;
        while (at.slot() == d_cutting->slot()) {
            const auto [part, taken] =
                d_filler.fill(at, data + consumed * ues, available - consumed, padding,
                              &d_framed[at.sample() * ues], at.left_in_slot());
            if (part.items == 0)
                break;
            consumed += taken;
            at.advance(part.items);
        }
        consume_each(consumed);
        if (at.slot() == d_cutting->slot())
            return false;
        handle_messages();
        make_samples(*d_cutting);
        return true;
    }

    void make_samples(const slot_cursor& start)
    {
        slot_cursor probing = start, precoding = start, correcting = start;
        if (d_probe)
            write_probe(probing, d_ap, d_framed.data(), d_length);
        d_precoder->run(precoding, d_framed.data(), d_precoded.data(), d_length);
        d_corrector.run(correcting, d_precoded.data(), d_samples.data(), d_length);
        d_pilots.write(start, d_samples.data(), d_length);
        d_uncut = d_length;
    }

    const int d_ap, d_length;
    const bool d_probe, d_mute_unlocked;
    const radio_clock::sptr d_clock;
    slot_pacer d_pacer;
    const slot_filler d_filler;
    std::optional<slot_precoder> d_precoder;
    slot_corrector d_corrector;
    pilot_writer d_pilots;
    std::optional<slot_cursor> d_framing, d_cutting;
    std::vector<gr_complex> d_framed, d_precoded, d_samples; //!< one slot each
    int d_uncut = 0;                                         //!< items at the end of `d_samples`
};

} // namespace

radio_transmitter::sptr radio_transmitter::make(
    plan::sptr plan, int ap, radio_clock::sptr clock, bool probe, bool mute_unlocked)
{
    return gnuradio::make_block_sptr<radio_transmitter_impl>(required(plan), ap, required(clock),
                                                             probe, mute_unlocked);
}

} // namespace gr::tddcal
