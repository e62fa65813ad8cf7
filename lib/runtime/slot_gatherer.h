// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lockstep_flag.h"
#include "slot_window.h"

#include <algorithm>
#include <map>

namespace gr::tddcal {

//! Gathers one message from each AP into slots, by a `slot_window`, and hands them on in order.
template <class Message>
class slot_gatherer
{
public:
    using verdict = slot_window::verdict;
    using messages = std::vector<std::optional<Message>>; //!< [AP]

    slot_gatherer(int aps, lockstep_flag lockstep, int patience) : d_window(aps, lockstep, patience)
    {
    }

    static bool is_kept(verdict given)
    {
        return given != verdict::late && given != verdict::dropped;
    }

    //! A message that is late stays with the caller.
    verdict put(std::int64_t slot, int ap, Message& message)
    {
        const verdict given = d_window.admit(slot, ap);
        if (!is_kept(given))
            return given;
        if (given != verdict::on_time)
            d_open.clear();
        messages& aps = d_open[slot];
        aps.resize(d_window.aps());
        if (aps[ap])
            return verdict::dropped;
        aps[ap] = std::move(message);
        const bool lockstep = d_window.lockstep();
        if (int(d_open.size()) <= (lockstep ? slot_window::lockstep_reach : slot_window::reach))
            return given;
        d_open.erase(lockstep ? std::prev(d_open.end()) : d_open.begin());
        return verdict::dropped;
    }

    //! The oldest slot, if it waits for nobody.
    const messages* ready(std::int64_t& slot) const
    {
        if (d_open.empty())
            return nullptr;
        // Each AP reports in order, so a slot that is complete leaves no hope for the one before.
        const auto oldest = d_open.begin(), next = std::next(oldest);
        if (!is_complete(*oldest) && !(next != d_open.end() && is_complete(*next)))
            return nullptr;
        slot = oldest->first;
        return &oldest->second;
    }

    //! Hands over the slot that was ready.
    messages close()
    {
        auto node = d_open.extract(d_open.begin());
        d_reported.clear();
        for (const auto& each : node.mapped())
            d_reported.push_back(each.has_value());
        d_window.close(node.key(), d_reported);
        return std::move(node.mapped());
    }

    const slot_window& window() const { return d_window; }
    bool empty() const { return d_open.empty(); }

    void clear()
    {
        d_open.clear();
        d_window.clear();
    }

private:
    bool is_complete(const std::pair<const std::int64_t, messages>& open) const
    {
        for (int ap = 0; ap < d_window.aps(); ++ap) {
            if (!open.second[ap] && d_window.awaits(open.first, ap))
                return false;
        }
        return d_window.age(open.first) >= 0;
    }

    slot_window d_window;
    std::map<std::int64_t, messages> d_open;
    std::vector<bool> d_reported;
};

} // namespace gr::tddcal
