// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/ap_modulator.h>

#include "blocks/radio/radio_tools.h"
#include "core/pilots/pilot_writer.h"
#include "core/zeros.h"
#include "runtime/correction_inbox.h"
#include "slot_sender.h"

namespace gr::tddcal {
namespace {

class ap_modulator_impl : public slot_sender<ap_modulator>
{
public:
    ap_modulator_impl(
        const plan::sptr& plan, int ap, radio_clock::sptr clock, bool mute_unlocked, double timeout)
        : slot_sender("ap_modulator", plan, plan->antennas, std::move(clock)), d_ap(checked_ap(ap)),
          d_mute_unlocked(mute_unlocked), d_timeout(timeout), d_pilots(*plan, ap),
          d_corrections(!d_clock)
    {
        set_relative_rate(1, plan->antennas); // so that the input's buffer holds whole slots
        message_port_register_out(names().applied);
        listen(names().corrections,
               [this](const pmt::pmt_t& message) { return d_corrections.put(message, *d_plan); });
        defer(names().corrections, bool(d_clock)); // in real time, no slot waits for them
    }

    std::uint64_t late_slots() const override { return d_late_slots; }
    std::uint64_t late_grids() const override { return d_late_grids; }

private:
    void reset() override
    {
        slot_sender::reset();
        d_corrections.clear();
        d_pilots.set_in_step(false);
    }

    int write(const slot_cursor& at, const gr_complex* in, int available, gr_complex* out) override
    {
        // What comes before the downlink waits for nothing, as its feedback may depend on it.
        const slot_symbols symbols(*d_plan->ofdm, at.periods());
        if (at.sample() == 0)
            return start_part(at, symbols.served.front().start, out);

        const int elements = elements_of(*d_plan, symbols.served) * d_plan->antennas;
        const std::optional<int> stale = items_before(at.slot(), available);
        if (stale > 0) {
            consume_each(*stale);
            return 0;
        }
        const bool here = stale && available >= elements;
        if (stale && !here && !is_overdue(at)) {
            if (!d_clock)
                return input_ended(0, available) ? WORK_DONE : await_input(*this);
            return await_input_or_deadline(at);
        }
        if (!d_corrections.select(at)) {
            if (!d_clock)
                return await_feedback(names().corrections, at.slot(), d_timeout);
            ++d_late_slots;
        }
        if (const auto error = d_corrections.timing(d_ap))
            d_pilots.set_in_step(std::abs(*error) < d_plan->delay_margin);

        const applied_correction applied{ at.slot(), d_ap, d_corrections.estimate(at, d_ap),
                                          std::vector<gr_complex>(d_plan->antennas) };
        const bool sends = here && (applied.estimate.locked || !d_mute_unlocked ||
                                    d_corrections.is_bypassed(at, d_ap));
        const int items = start_part(at, at.left_in_slot(), out, sends ? &symbols : nullptr);
        if (sends)
            modulate(at, symbols, applied.estimate, in, out);
        consume_each(here ? elements : 0);
        if (has_subscribers(*this, names().applied))
            message_port_pub(names().applied, encode(applied, d_writer));
        return items;
    }

    //! Writes the pilots, and zeros wherever no symbol is `coming`.
    int start_part(const slot_cursor& at,
                   int items,
                   gr_complex* out,
                   const slot_symbols* coming = nullptr)
    {
        const std::size_t width = d_plan->antennas;
        int done = 0;
        for (std::size_t i = 0; coming && i < coming->served.size(); ++i) {
            write_zeros(out + done * width, (coming->served[i].start - at.sample() - done) * width);
            done = d_plan->ofdm->end_of(coming->served[i]) - at.sample();
        }
        write_zeros(out + done * width, (items - done) * width);
        d_pilots.write(at, out, items);
        return items;
    }

    //! The input's items that belong to no slot from this one on; nothing if a later slot is next.
    std::optional<int> items_before(std::int64_t slot, int available)
    {
        get_tags_in_window(d_tags, 0, 0, available, names().tdd_slot);
        for (const gr::tag_t& tag : d_tags) {
            const auto index = static_cast<int>(tag.offset - nitems_read(0));
            if (!pmt::is_uint64(tag.value))
                continue;
            const auto tagged = pmt::to_uint64(tag.value),
                       wanted = static_cast<std::uint64_t>(slot);
            if (tagged >= wanted && tagged - wanted <= std::uint64_t(2 * d_plan->latency))
                return index == 0 && tagged > wanted ? std::nullopt : std::optional(index);
            ++d_late_grids;
        }
        return available;
    }

    //! Whether the calibration pilots would be at risk, if the slot waited longer for its symbols.
    bool is_overdue(const slot_cursor& at) const
    {
        return d_clock && d_clock->has_passed(at.slot(), deadline());
    }

    int deadline() const { return -grid_deadline(*d_plan); }

    int await_input_or_deadline(const slot_cursor& at)
    {
        d_clock->set_alarm(at.slot(), deadline(), waker_of(*this));
        return is_overdue(at) ? 0 : await_input(*this);
    }

    void modulate(const slot_cursor& at,
                  const slot_symbols& symbols,
                  const ap_estimate& estimate,
                  const gr_complex* in,
                  gr_complex* out)
    {
        const int to_pilot = at.periods().demod_pilot().start - at.sample();
        d_transform.set_rotation(estimate.phase - estimate.frequency * to_pilot,
                                 estimate.frequency);
        std::vector<ofdm_symbol> served = symbols.served;
        for (ofdm_symbol& symbol : served) {
            symbol.start -= at.sample();
            for (int n = 0; n < d_plan->antennas; ++n, in += d_plan->ofdm->subcarriers)
                d_transform.modulate(symbol, in, out + n, d_plan->antennas);
        }
        for (int n = 0; n < d_plan->antennas; ++n)
            d_transform.soften(served, out + n, d_plan->antennas);
    }

    const int d_ap;
    const bool d_mute_unlocked;
    const double d_timeout;
    pilot_writer d_pilots;
    correction_inbox d_corrections;
    std::vector<gr::tag_t> d_tags;
    message_writer d_writer;
    std::atomic<std::uint64_t> d_late_slots{ 0 }, d_late_grids{ 0 };
};

} // namespace

ap_modulator::sptr ap_modulator::make(
    plan::sptr plan, int ap, radio_clock::sptr clock, bool mute_unlocked, double timeout)
{
    return gnuradio::make_block_sptr<ap_modulator_impl>(wideband(plan), ap, clock, mute_unlocked,
                                                        timeout);
}

} // namespace gr::tddcal
