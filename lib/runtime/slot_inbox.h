// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <map>
#include <optional>

namespace gr::tddcal {

/*!
 * Feedback that is waiting for its slot.
 *
 * It refuses duplicates and what is no newer than the last one taken. When it is full, the message
 * furthest ahead gives way, so that outliers from the future cannot crowd out the real ones.
 */
template <class Message>
class slot_inbox
{
public:
    using entry = std::pair<std::int64_t, Message>;

    explicit slot_inbox(std::size_t limit = 1024) : d_limit(limit) {}

    //! False if this message or another had to be dropped.
    bool put(std::int64_t slot, Message message)
    {
        if ((d_current && slot <= d_current->first) ||
            !d_waiting.emplace(slot, std::move(message)).second)
            return false;
        if (d_waiting.size() <= d_limit)
            return true;
        d_waiting.erase(std::prev(d_waiting.end()));
        return false;
    }

    //! The newest message from `slot` or before, or null. Older ones are forgotten.
    const entry* newest_until(std::int64_t slot)
    {
        const auto later = d_waiting.upper_bound(slot);
        if (later != d_waiting.begin()) {
            d_current = std::move(*std::prev(later));
            d_waiting.erase(d_waiting.begin(), later);
        }
        return d_current ? &*d_current : nullptr;
    }

    void clear() { *this = slot_inbox(d_limit); }

private:
    std::size_t d_limit;
    std::map<std::int64_t, Message> d_waiting;
    std::optional<entry> d_current;
};

} // namespace gr::tddcal
