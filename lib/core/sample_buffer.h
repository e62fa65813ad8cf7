// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "zeros.h"

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

namespace gr::tddcal {

//! A sliding window of a stream of vectors, addressed by the stream's own count.
class sample_buffer
{
public:
    explicit sample_buffer(int width = 1, std::int64_t start = 0) : d_width(width), d_start(start)
    {
    }

    std::int64_t start() const { return d_start; }
    std::int64_t end() const
    {
        return d_start + static_cast<std::int64_t>(d_used - d_skipped) / d_width;
    }

    //! Valid up to end(), and until the next change.
    gr_complex* at(std::int64_t index)
    {
        return d_samples.data() + d_skipped + (index - d_start) * d_width;
    }

    //! Adds zeros, and returns the first of them.
    gr_complex* extend(std::int64_t items)
    {
        gr_complex* added = room_for(items * d_width);
        write_zeros(added, items * d_width);
        return added;
    }

    void append(const gr_complex* items, int count)
    {
        std::copy_n(items, count * d_width, room_for(count * d_width));
    }

    void forget_before(std::int64_t index)
    {
        index = std::clamp(index, d_start, end());
        d_skipped += (index - d_start) * d_width;
        d_start = index;
        if (2 * d_skipped > d_used) {
            std::copy(d_samples.data() + d_skipped, d_samples.data() + d_used, d_samples.data());
            d_used -= std::exchange(d_skipped, 0);
        }
    }

private:
    gr_complex* room_for(std::size_t samples)
    {
        d_used += samples;
        if (d_used > d_samples.size())
            d_samples.resize(d_used);
        return d_samples.data() + d_used - samples;
    }

    int d_width;
    std::int64_t d_start;
    std::size_t d_skipped = 0, d_used = 0;
    std::vector<gr_complex> d_samples;
};

} // namespace gr::tddcal
