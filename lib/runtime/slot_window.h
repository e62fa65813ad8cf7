// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lockstep_flag.h"

#include <gnuradio/tddcal/api.h>
#include <gnuradio/tddcal/arrivals.h>

#include <optional>
#include <vector>

namespace gr::tddcal {

/*!
 * The one rule by which the APs' messages are early, on time or late, and a slot stops waiting.
 *
 * In lockstep a slot waits for every AP. In real time each stamp is held against the present, which
 * is the newest slot that half of the APs have reached, so that no single AP can move it. A slot
 * waits for the APs that have been keeping up, until the present is `patience` slots beyond it.
 * When most APs agree for a while on a time that is far from the present, that becomes the present.
 */
class TDDCAL_API slot_window
{
public:
    enum class verdict {
        on_time,
        late, //!< its slot is closed, but it is new and recent
        dropped,
        moved_on,  //!< on time for a new present, which leaves every open slot behind
        moved_back //!< the same, and slots that were closed will come again
    };

    static constexpr int width = 8;   //!< slots either side of the present that count as in step
    static constexpr int reach = 128; //!< slots after which a late message is of no use
    static constexpr int lockstep_reach = 16384; //!< as far as one stream's buffers let it lead

    slot_window(int aps, lockstep_flag lockstep, int patience);

    verdict admit(std::int64_t slot, int ap);

    //! Whether a slot should still wait for an AP that has not reported it.
    bool awaits(std::int64_t slot, int ap) const;

    //! By how many slots the present is beyond one; 0 in lockstep.
    std::int64_t age(std::int64_t slot) const { return d_present.value_or(slot) - slot; }

    //! `reported` says for each AP whether it was in time.
    void close(std::int64_t slot, const std::vector<bool>& reported);

    bool lockstep() const { return d_lockstep; }
    int aps() const { return static_cast<int>(d_senders.size()); }
    std::vector<arrivals> counts() const;
    void clear() { *this = slot_window(aps(), d_lockstep, d_patience); }

private:
    struct sender {
        std::optional<std::int64_t> last; //!< its last stamp, right or wrong
        std::int64_t newest = -1;         //!< of those that were taken
        std::int64_t round = 0;           //!< in which it was last heard
        int outliers = 0;                 //!< stamps in a row that count on, out of step
        bool awaited = true;
        arrivals counts;
    };

    verdict admit_in_real_time(std::int64_t slot, sender& from);
    void note(std::int64_t slot, sender& from);
    bool is_live(const sender& each) const;
    bool is_new_present(std::int64_t slot) const;
    verdict move_to(std::int64_t slot);
    void follow_senders();

    lockstep_flag d_lockstep;
    int d_patience;
    std::vector<sender> d_senders;
    std::optional<std::int64_t> d_present, d_closed;
    std::int64_t d_round = 0;    //!< a clock that needs no stamps: it ticks when an AP speaks again
    std::int64_t d_outliers = 0; //!< messages out of step, since a slot was last closed
    std::vector<std::int64_t> d_stamps;
};

} // namespace gr::tddcal
