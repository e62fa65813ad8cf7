// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/messages.h"
#include "runtime/slot_gatherer.h"

#include <deque>
#include <set>

namespace gr::tddcal {

/*!
 * Follows from the APs' reports which of them are there, and who hears whom.
 *
 * It has news of every slot, until it is told to rest. Then it has none while nothing changes.
 */
class TDDCAL_API report_watch
{
public:
    using link = std::pair<int, int>;

    //! After which an AP that nobody hears counts as dead. Detection and change must both be over
    //! before the other APs have coasted out of lock.
    static constexpr int silence_slots = 12;
    static constexpr std::size_t kept_pilots = 8; //!< of each link, each way

    struct sounding {
        std::int64_t slot;
        int rx;
        std::vector<gr_complex> samples;
    };

    enum class event {
        slot_closed,
        moved_on,  //!< the count of the slots has jumped
        moved_back //!< all APs have started again
    };

    struct news {
        event what;
        std::int64_t slot;
        std::vector<sounding> soundings{};
    };

    //! A link of these is silent if it was not heard for `limit` slots after `since`.
    struct watched_links {
        std::vector<link> links;
        std::int64_t since, limit;
    };

    report_watch(int aps, bool lockstep);

    //! Throws if the report is malformed.
    void put(const pmt::pmt_t& message);

    //! Takes in whole slots, up to the first that is news. All that follows is as of that one.
    bool has_news();
    std::optional<news> take_news();

    //! Until the living APs or the silent links differ from those of this slot, pilots cease, or a
    //! sounding comes.
    void rest(std::int64_t slot, watched_links watched);
    bool rests() const { return d_rest.has_value(); }

    std::set<int> alive(std::int64_t slot) const;

    //! Each is judged by its receiver's own reports, however late those come.
    std::set<link> silent_links(const watched_links& watched) const;

    //! The slot since which an AP has been reporting.
    std::optional<std::int64_t> joined(int ap) const;
    std::optional<std::int64_t> first_heard(int ap) const { return d_aps.at(ap).first_heard; }

    //! The slot, or 0.
    std::int64_t last_pilot() const;

    //! Of a link's last so many pilots; none unless all are from `since` on.
    std::vector<double> variances(int tx, int rx, std::int64_t since, std::size_t count) const;

private:
    struct heard {
        std::int64_t slot;
        int rx;
        std::vector<std::pair<int, double>> variances; //!< by sender
        std::vector<gr_complex> sounding;
    };

    struct presence {
        std::optional<std::int64_t> last_report, first_heard, last_heard;
        std::int64_t joined = 0;
    };

    struct pilot {
        std::int64_t slot;
        double variance;
    };

    struct steady_state {
        std::set<int> alive;
        watched_links watched;
        std::set<link> silent;
    };

    heard read(const pmt::pmt_t& message) const;
    void note(heard& report);
    void tell(event what, std::int64_t slot);
    bool is_steady(std::int64_t slot) const;

    slot_gatherer<heard> d_reports;
    std::vector<presence> d_aps;
    std::map<link, std::deque<pilot>> d_pilots; //!< by sender and receiver
    std::vector<sounding> d_soundings;
    std::deque<news> d_news;
    std::optional<steady_state> d_rest;
};

} // namespace gr::tddcal
