// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <vector>

namespace gr::tddcal {

/*!
 * Gathers one message from each AP into slots, and hands the slots on in order.
 *
 * In lockstep a slot waits for every AP. In real time it waits for those that were in time for the
 * last, and only until more than `patience` slots are open; what comes after that is dropped.
 */
template <class Message>
class slot_gatherer
{
public:
    slot_gatherer(int aps, bool lockstep, std::size_t patience)
        : d_lockstep(lockstep), d_patience(patience), d_awaited(aps, true)
    {
    }

    //! False if the message was dropped.
    bool put(std::int64_t slot, int ap, Message message)
    {
        if (d_closed && std::abs(slot - *d_closed) > reach) {
            // A run of these means that the network's time has moved.
            if (d_lockstep || ++d_strays < strays_to_restart * d_awaited.size())
                return false;
            clear();
        }
        d_strays = 0;
        if (d_closed && slot <= *d_closed) {
            if (slot == *d_closed && d_open.empty())
                d_awaited[ap] = true;
            return false;
        }
        auto& aps = d_open[slot];
        aps.resize(d_awaited.size());
        if (aps[ap])
            return false;
        aps[ap] = std::move(message);
        if (d_open.size() <= reach)
            return true;
        d_open.erase(d_lockstep ? std::prev(d_open.end()) : d_open.begin());
        return false;
    }

    //! The oldest slot, if it waits for nobody.
    const std::vector<std::optional<Message>>* ready(std::int64_t& slot) const
    {
        if (d_open.empty())
            return nullptr;
        const auto& [oldest, aps] = *d_open.begin();
        const bool overdue = !d_lockstep && d_open.size() > d_patience;
        for (std::size_t ap = 0; ap < aps.size() && !overdue; ++ap) {
            if (d_awaited[ap] && !aps[ap])
                return nullptr;
        }
        slot = oldest;
        return &aps;
    }

    //! Hands over the slot that was ready.
    std::vector<std::optional<Message>> close()
    {
        auto node = d_open.extract(d_open.begin());
        d_closed = node.key();
        for (std::size_t ap = 0; ap < d_awaited.size(); ++ap)
            d_awaited[ap] = node.mapped()[ap].has_value();
        return std::move(node.mapped());
    }

    bool empty() const { return d_open.empty(); }

    void clear()
    {
        d_open.clear();
        d_closed.reset();
        std::fill(d_awaited.begin(), d_awaited.end(), true);
    }

private:
    static constexpr int reach = 512; // slots either side of the present
    static constexpr int strays_to_restart = 8;

    const bool d_lockstep;
    const std::size_t d_patience;
    std::vector<char> d_awaited;
    std::map<std::int64_t, std::vector<std::optional<Message>>> d_open;
    std::optional<std::int64_t> d_closed;
    std::size_t d_strays = 0;
};

} // namespace gr::tddcal
