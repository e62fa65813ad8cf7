// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/ofdm/downlink_precoder.h"
#include "turn_board.h"

namespace gr::tddcal {

/*!
 * Decides whom a precoder serves, for one run.
 *
 * A UE takes turns if it is on a link, or if there are more UEs than antennas. A link needs time to
 * fill its grid, so turns are given some slots ahead.
 */
class turn_giver
{
public:
    //! What the front of a UE's input says. Only a link's has `has_turn`.
    struct request {
        std::optional<bool> has_turn;
        bool has_data;
    };

    turn_giver(const plan& plan, turn_board& board)
        : d_plan(plan), d_board(board), d_scheduler(plan.ues, longest_wait(plan)),
          d_takes_turns(plan.ues, is_crowded(plan)), d_is_busy(plan.ues), d_served_at(plan.ues)
    {
        d_board.clear();
    }

    //! Whether to serve a UE that is heard. It may be asked again of the same slot.
    bool serves(std::int64_t slot, int ue, request front)
    {
        d_is_busy[ue] = front.has_data;
        if (front.has_turn && !d_plan.ofdm->in_turn)
            d_takes_turns[ue] = true;
        if (front.has_turn || !d_takes_turns[ue])
            return front.has_turn.value_or(true);
        if (!is_crowded(d_plan)) // a link whose grid is late
            return false;
        const auto turns = d_board.planning(slot).turns;
        return std::any_of(turns.begin(), turns.end(), [=](auto each) { return each.ue == ue; });
    }

    //! Whether a slot may spend a beam on the UEs that have yet to find the cell.
    bool may_call(std::int64_t slot, std::size_t heard, std::size_t served) const
    {
        return !is_active() || served == 0 ||
               (static_cast<int>(heard) < d_plan.ues && slot % slots_between_calls == 0);
    }

    //! Ends a slot whose beams are set, and gives the turns of a later one.
    void close(std::int64_t slot,
               const std::vector<int>& heard,
               const std::vector<int>& served,
               downlink_precoder& precoder)
    {
        for (const int ue : served)
            d_served_at[ue] = slot;
        if (!is_active())
            return;
        std::vector<double> errors;
        precoder.write_channels(heard, d_channels, errors);
        std::vector<ue_scheduler::candidate> candidates;
        for (const int ue : heard) {
            using demand = ue_scheduler::demand;
            const demand wants = !d_takes_turns[ue] ? demand::always
                                 : d_is_busy[ue]    ? demand::busy
                                                    : demand::idle;
            candidates.push_back({ ue, wants, errors[candidates.size()] });
        }
        const bool spare = may_call(slot + d_board.ahead(), heard.size(), 1);
        d_board.post(slot, { d_takes_turns, served,
                             d_scheduler.choose(candidates, d_channels, precoder.power(), spare) });
    }

    //! In place of that, where a user's beams choose the UEs: every link fills every slot.
    void close_own(std::int64_t slot, const std::vector<int>& served)
    {
        turn_board::note made{ d_takes_turns, served };
        for (int ue = 0; ue < d_plan.ues; ++ue)
            made.turns.push_back({ ue, 0, 0 });
        d_board.post(slot, std::move(made));
    }

    //! Of the UEs that are heard, those that have had a turn of late.
    std::vector<int> in_service(std::int64_t slot, std::vector<int> heard) const
    {
        const auto is_left_out = [&](int ue) {
            return !d_served_at[ue] || slot - *d_served_at[ue] > 2 * longest_wait(d_plan);
        };
        heard.erase(std::remove_if(heard.begin(), heard.end(), is_left_out), heard.end());
        return heard;
    }

private:
    static constexpr int slots_between_calls = 7; // a UE that looks at every eighth meets one too

    bool is_active() const
    {
        return std::find(d_takes_turns.begin(), d_takes_turns.end(), true) != d_takes_turns.end();
    }

    const plan& d_plan;
    turn_board& d_board;
    ue_scheduler d_scheduler;
    std::vector<bool> d_takes_turns, d_is_busy;
    std::vector<std::optional<std::int64_t>> d_served_at;
    band_matrix d_channels;
};

} // namespace gr::tddcal
