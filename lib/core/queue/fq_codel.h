// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/packets/bytes.h"

#include <gnuradio/tddcal/link_status.h>

#include <deque>
#include <list>

namespace gr::tddcal {

//! Times are in slots.
struct codel_settings {
    double target, interval;
    std::uint32_t salt = 0; //!< of the flows' hash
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
 * FQ-CoDel (RFC 8290, with the CoDel of RFC 8289), with ECN.
 *
 * What is not IP is one flow. Its sender may not heed a loss, so it loses only its newest packets,
 * and only to a full queue. Counts in a link_status, which must outlive it.
 */
class fq_codel
{
public:
    static constexpr std::size_t opaque_flow = 0; //!< of what is not IP

    struct entry {
        bytes payload;
        std::int64_t since;
        bool is_filler;
        std::size_t flow;
    };

    fq_codel(const queue_settings& settings, link_status& counts);

    std::size_t flows() const { return d_flows.size(); }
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

    std::size_t flow_of(const bytes& payload) const;
    entry remove(flow& from, bool newest = false);
    void count_drop();
    void drop_from_fattest();
    bool is_ok_to_drop(flow& of, std::int64_t now) const;
    bool must_signal(flow& of, std::int64_t now) const;
    std::optional<entry> pop_from(flow& from, std::int64_t now);

    const queue_settings d_settings;
    link_status& d_counts;
    std::vector<flow> d_flows;
    std::deque<std::size_t> d_new_flows, d_old_flows;
    std::size_t d_packets = 0;
};

} // namespace gr::tddcal
