// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/packets/bytes.h"

#include <gnuradio/tddcal/link_status.h>

#include <deque>
#include <list>
#include <map>

namespace gr::tddcal {

//! Times are in slots.
struct codel_settings {
    double target, interval;
};

struct queue_settings {
    queue_settings(std::size_t packets, std::optional<codel_settings> codel = std::nullopt)
        : packets(packets), codel(codel)
    {
    }

    std::size_t packets;
    std::optional<codel_settings> codel; //!< without it, nothing is taken for IP
};

/*!
 * FQ-CoDel (RFC 8290, with the CoDel of RFC 8289), with ECN. Unlike the RFC's, it knows a flow by
 * its whole five-tuple: where two share a hash's queue, a ping is dropped for a download's sake.
 *
 * What is not IP is one flow. Its sender may not heed a loss, so it loses only its newest packets,
 * and only to a full queue. Counts in a link_status, which must outlive it.
 */
class fq_codel
{
public:
    struct entry {
        bytes payload;
        std::int64_t since;
        bool is_filler;
        std::optional<std::size_t> flow_hash; //!< none for what is not IP
    };

    fq_codel(const queue_settings& settings, link_status& counts);

    std::size_t flows() const { return d_flows.size(); } //!< that it remembers
    bool empty() const { return d_packets == 0; }

    void push(bytes payload, std::int64_t now, bool is_filler = false);
    std::optional<entry> pop(std::int64_t now);

    //! Counts what was pushed before a time as lost.
    void give_up(std::int64_t before);

private:
    struct flow {
        std::list<entry> entries;
        std::size_t backlog = 0; //!< bytes
        int deficit = 0;
        bool is_listed = false;

        // CoDel's, by the RFC's names
        std::optional<double> first_above_time;
        double drop_next = 0;
        int count = 0, last_count = 0;
        bool dropping = false;
    };

    void forget_idle_flows();
    entry remove(flow& from, bool newest = false);
    void count_drop();
    void drop_from_fattest();
    bool is_ok_to_drop(flow& of, std::int64_t now) const;
    bool must_signal(flow& of, std::int64_t now) const;
    std::optional<entry> pop_from(flow& from, std::int64_t now);

    const queue_settings d_settings;
    link_status& d_counts;
    std::map<std::optional<std::string>, flow> d_flows; //!< by five-tuple
    std::deque<flow*> d_new_flows, d_old_flows;
    std::size_t d_packets = 0;
};

} // namespace gr::tddcal
