// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <bitset>
#include <cstdint>

namespace gr::tddcal {

//! The sliding window of RFC 4303, 3.4.3. It admits each count once, if that is not too old.
class replay_window
{
public:
    static constexpr std::size_t size = 8192;

    //! Only for the count of an authentic message.
    bool admit(std::uint64_t count)
    {
        if (count >= d_end + size) {
            d_seen.reset();
            d_end = count;
        }
        for (; d_end <= count; ++d_end)
            d_seen.reset(d_end % size);
        if (d_end - count > size || d_seen[count % size])
            return false;
        d_seen.set(count % size);
        return true;
    }

private:
    std::uint64_t d_end = 0; //!< above all that it has admitted
    std::bitset<size> d_seen;
};

} // namespace gr::tddcal
