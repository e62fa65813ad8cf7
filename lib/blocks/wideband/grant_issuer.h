// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/ofdm/downlink_precoder.h"
#include "grant_board.h"

namespace gr::tddcal {

/*!
 * Decides whom a precoder serves, for one run.
 *
 * A UE needs grants if it is on a link, or if there are more UEs than antennas. A link needs time
 * to fill its grid, so grants are given some slots ahead.
 */
class grant_issuer
{
public:
    //! What the front of a UE's input says. Only a link's has `has_grant`.
    struct request {
        std::optional<bool> has_grant;
        bool has_data;
    };

    grant_issuer(const plan& plan, grant_board& board)
        : d_plan(plan), d_board(board), d_scheduler(plan.ues, longest_wait(plan)),
          d_needs_grants(plan.ues, is_crowded(plan)), d_is_busy(plan.ues), d_served_at(plan.ues)
    {
        d_board.clear();
    }

    //! Whether to serve a UE that is heard. It may be asked again of the same slot.
    bool serves(std::int64_t slot, int ue, request front)
    {
        d_is_busy[ue] = front.has_data;
        if (front.has_grant && !d_plan.ofdm->round_robin)
            d_needs_grants[ue] = true;
        if (front.has_grant || !d_needs_grants[ue])
            return front.has_grant.value_or(true);
        if (!is_crowded(d_plan)) // a link whose grid is late
            return false;
        const auto grants = d_board.planning(slot).grants;
        return std::any_of(grants.begin(), grants.end(), [=](auto each) { return each.ue == ue; });
    }

    //! Whether a slot may spend a beam on the UEs that have yet to find the cell.
    bool may_send_sync_beam(std::int64_t slot, std::size_t heard, std::size_t served) const
    {
        return !is_active() || served == 0 ||
               (static_cast<int>(heard) < d_plan.ues && slot % sync_beam_interval == 0);
    }

    //! Ends a slot whose beams are set, and gives the grants of a later one.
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
            const demand wants = !d_needs_grants[ue] ? demand::always
                                 : d_is_busy[ue]     ? demand::busy
                                                     : demand::idle;
            candidates.push_back({ ue, wants, errors[candidates.size()] });
        }
        const bool spare = may_send_sync_beam(slot + d_board.ahead(), heard.size(), 1);
        d_board.post(slot, { d_needs_grants, served,
                             d_scheduler.choose(candidates, d_channels, precoder.power(), spare) });
    }

    //! In place of that, where a user's beams choose the UEs: every link fills every slot.
    void close_own(std::int64_t slot, const std::vector<int>& served)
    {
        grant_board::note made{ d_needs_grants, served };
        for (int ue = 0; ue < d_plan.ues; ++ue)
            made.grants.push_back({ ue, 0, 0 });
        d_board.post(slot, std::move(made));
    }

    //! Of the UEs that are heard, those that have had a grant of late.
    std::vector<int> in_service(std::int64_t slot, std::vector<int> heard) const
    {
        const auto is_left_out = [&](int ue) {
            return !d_served_at[ue] || slot - *d_served_at[ue] > 2 * longest_wait(d_plan);
        };
        heard.erase(std::remove_if(heard.begin(), heard.end(), is_left_out), heard.end());
        return heard;
    }

private:
    static constexpr int sync_beam_interval = 7; // a UE that looks at every eighth meets one too

    bool is_active() const
    {
        return std::find(d_needs_grants.begin(), d_needs_grants.end(), true) !=
               d_needs_grants.end();
    }

    const plan& d_plan;
    grant_board& d_board;
    ue_scheduler d_scheduler;
    std::vector<bool> d_needs_grants, d_is_busy;
    std::vector<std::optional<std::int64_t>> d_served_at;
    band_matrix d_channels;
};

} // namespace gr::tddcal
