// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/ofdm/grants.h"
#include "core/ofdm/ue_scheduler.h"
#include "runtime/lockstep_flag.h"

#include <gnuradio/tddcal/joint_combiner.h>
#include <gnuradio/tddcal/joint_precoder.h>

#include <map>
#include <mutex>

namespace gr::tddcal {

/*!
 * Where a precoder notes the grants that it gives, for a combiner and the links behind that.
 *
 * The combiner reads only of slots before its own. The air has carried those, so it never waits,
 * and a simulation repeats.
 */
class grant_board
{
public:
    //! What the precoder did in one slot.
    struct note {
        std::vector<bool> needs_grants; //!< [UE]; the others send and are served in every slot
        std::vector<int> served{};
        std::vector<ue_scheduler::grant> grants{}; //!< of the slot `ahead()` later
    };

    grant_board(const plan& plan, lockstep_flag lockstep)
        : d_lockstep(lockstep), d_lockstep_answer(answer_slots(plan, true)),
          d_real_time_answer(answer_slots(plan, false)), d_at_first(plan.ues, is_crowded(plan))
    {
    }

    int ahead() const { return answer() + 1; }

    void clear()
    {
        const std::lock_guard lock(d_mutex);
        d_notes.clear();
    }

    void post(std::int64_t slot, note made)
    {
        const std::lock_guard lock(d_mutex);
        d_notes.erase(d_notes.lower_bound(slot), d_notes.end()); // the slots may start again
        d_notes.emplace(slot, std::move(made));
        if (d_notes.size() > most_notes + 4 * answer())
            d_notes.erase(d_notes.begin());
    }

    //! The note whose `grants` are for a slot.
    note planning(std::int64_t slot) const { return at(slot - ahead()); }

    //! The note whose `served` UEs answer in a slot.
    note answered_in(std::int64_t slot) const { return at(slot - answer()); }

    //! The note whose `grants` a link fills once it has received a slot.
    note after(std::int64_t slot) const { return planning(slot + answer()); }

private:
    static constexpr std::size_t most_notes = 1024; // as many as a combiner's port may queue

    int answer() const { return d_lockstep ? d_lockstep_answer : d_real_time_answer; }

    note at(std::int64_t slot) const
    {
        const std::lock_guard lock(d_mutex);
        auto found = d_notes.upper_bound(slot);
        if (found == d_notes.begin())
            return { d_at_first };
        return (--found)->first == slot ? found->second : note{ found->second.needs_grants };
    }

    const lockstep_flag d_lockstep;
    const int d_lockstep_answer, d_real_time_answer;
    const std::vector<bool> d_at_first;
    mutable std::mutex d_mutex;
    std::map<std::int64_t, note> d_notes;
};

std::shared_ptr<const grant_board> grants_of(joint_precoder& precoder);

//! Has a combiner expect only the UEs that the precoder has served, and tell links their grants.
TDDCAL_API void follow_grants(joint_combiner& combiner, joint_precoder& precoder);

} // namespace gr::tddcal
