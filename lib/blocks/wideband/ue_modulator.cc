// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/ue_modulator.h>

#include "core/decibels.h"
#include "core/ofdm/grants.h"
#include "core/zeros.h"
#include "runtime/slot_inbox.h"
#include "send_schedule.h"
#include "slot_sender.h"

#include <set>

namespace gr::tddcal {
namespace {

class ue_modulator_impl : public slot_sender<ue_modulator>
{
public:
    ue_modulator_impl(
        const plan::sptr& plan, int ue, radio_clock::sptr clock, bool wait_for_data, double timeout)
        : slot_sender("ue_modulator", plan, 1, std::move(clock)),
          d_waits(wait_for_data && !d_clock), d_timeout(timeout), d_comb(plan->ofdm->subcarriers)
    {
        d_data.ue = checked_ue(*plan, ue);
        write_srs(*plan->ofdm, ue, d_comb.data());
        message_port_register_out(grid_names().sent);
        listen(grid_names().lock, [this](const pmt::pmt_t& message) {
            const ue_lock lock = decode_lock(message);
            const bool kept = d_locks.put(lock.slot, lock);
            if (kept && lock.served)
                d_answers.insert(lock.slot + answer_slots(*d_plan, !d_clock));
            return kept;
        });
    }

    bool start() override
    {
        d_schedule = {};
        return slot_sender::start();
    }

private:
    void reset() override
    {
        slot_sender::reset();
        d_locks.clear();
        d_answers.clear();
        d_has_been_served = false;
        d_power_db.reset();
    }

    int write(const slot_cursor& at, const gr_complex* in, int available, gr_complex* out) override
    {
        const std::int64_t wanted = at.slot() - d_plan->latency;
        const auto* newest = d_locks.newest_until(d_clock ? at.slot() : wanted);
        if (!d_clock && wanted >= d_plan->first_slot && (!newest || newest->first < wanted))
            return await_feedback(grid_names().lock, at.slot(), d_timeout);

        const slot_symbols symbols(*d_plan->ofdm, at.periods());
        const int elements = elements_of(*d_plan, symbols.uplink);
        const bool locked = newest && newest->second.locked;
        d_has_been_served = locked && (d_has_been_served || newest->second.served);
        const bool is_own_slot = locked && has_round_robin_slot(*d_plan, d_data.ue, at.slot());
        if (!d_clock && available == 0 && input_ended(0))
            return WORK_DONE;
        const send_schedule::offer offered = d_schedule.at(*this, 0, at.slot(), available);
        if (offered.late > 0) {
            consume_each(offered.late);
            return 0;
        }
        const bool passes =
            offered.items > 0 && front_flag(*this, 0, grid_names().tdd_turn) == false;
        const bool due = is_own_slot && !passes && may_answer(at.slot());
        if (d_waits && is_own_slot && !offered.is_all && offered.items < (due ? elements : 1))
            return await_input(*this);
        if (!locked)
            d_power_db.reset();
        else if (const auto given = offered.items > 0
                                        ? front_number(*this, 0, grid_names().tdd_power_db)
                                        : std::nullopt)
            d_power_db = given;
        if (const auto silent = d_clock && offered.items > 0
                                    ? front_flag(*this, 0, grid_names().tdd_silent)
                                    : std::nullopt)
            d_clock->set_access(*silent ? radio_clock::access::listen : radio_clock::access::send);
        if (passes)
            consume_each(offered.items);

        d_answers.erase(d_answers.begin(), d_answers.upper_bound(at.slot()));
        write_zeros(out, d_plan->slot_samples);
        if (locked) {
            d_transform.set_rotation(0, newest->second.frequency);
            d_transform.modulate(symbols.srs[d_data.ue / d_plan->ofdm->combs()], d_comb.data(),
                                 out);
        }
        if (const int taken = share_of(*d_plan, offered.items, elements, offered.is_all);
            due && taken > 0) {
            take_grid(in, taken, elements, d_data.grid);
            consume_each(taken);
            send_data(at.slot(), symbols, out);
        }
        std::vector<ofdm_symbol> sent = symbols.srs;
        sent.insert(sent.end(), symbols.uplink.begin(), symbols.uplink.end());
        d_transform.soften(sent, out);
        const double power_db = d_power_db.value_or(locked ? newest->second.power_db : 0);
        if (const gr_complex gain(amplitude_of(power_db)); power_db < 0)
            kernels::scale_items(out, out, &gain, d_plan->ofdm->end_of(sent.back()), 1);
        return d_plan->slot_samples;
    }

    //! Data that the APs do not expect only spoils the others'. Among more UEs than antennas they
    //! expect it after each grant, and otherwise from the first on.
    bool may_answer(std::int64_t slot) const
    {
        return is_crowded(*d_plan) ? d_answers.count(slot) > 0 : d_has_been_served;
    }

    void send_data(std::int64_t slot, const slot_symbols& symbols, gr_complex* out)
    {
        for (std::size_t i = 0; i < symbols.uplink.size(); ++i)
            d_transform.modulate(symbols.uplink[i], &d_data.grid[i * d_comb.size()], out);
        d_data.slot = slot;
        if (has_subscribers(*this, grid_names().sent))
            message_port_pub(grid_names().sent, encode(d_data, d_writer));
    }

    const bool d_waits;
    const double d_timeout;
    std::vector<gr_complex> d_comb;
    slot_inbox<ue_lock> d_locks;
    std::set<std::int64_t> d_answers; //!< the slots in which its grants may be answered
    bool d_has_been_served = false;   //!< since it locked
    std::optional<double> d_power_db; //!< as a tag has set it
    send_schedule d_schedule;
    sent_grid d_data;
    message_writer d_writer;
};

} // namespace

ue_modulator::sptr ue_modulator::make(
    plan::sptr plan, int ue, radio_clock::sptr clock, bool wait_for_data, double timeout)
{
    return gnuradio::make_block_sptr<ue_modulator_impl>(ue_plan(*wideband(plan)), ue, clock,
                                                        wait_for_data, timeout);
}

} // namespace gr::tddcal
