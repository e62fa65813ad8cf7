// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <algorithm>
#include <cstdint>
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
        return d_start + static_cast<std::int64_t>(d_samples.size() - d_skipped) / d_width;
    }

    //! Valid up to end(), and until the next change.
    gr_complex* at(std::int64_t index)
    {
        return d_samples.data() + d_skipped + (index - d_start) * d_width;
    }

    //! Adds zeros, and returns the first of them.
    gr_complex* extend(std::int64_t items)
    {
        const std::size_t size = d_samples.size();
        d_samples.resize(size + items * d_width);
        return d_samples.data() + size;
    }

    void append(const gr_complex* items, int count)
    {
        d_samples.insert(d_samples.end(), items, items + count * d_width);
    }

    void forget_before(std::int64_t index)
    {
        index = std::clamp(index, d_start, end());
        d_skipped += (index - d_start) * d_width;
        d_start = index;
        if (2 * d_skipped > d_samples.size()) {
            d_samples.erase(d_samples.begin(), d_samples.begin() + d_skipped);
            d_skipped = 0;
        }
    }

private:
    int d_width;
    std::int64_t d_start;
    std::size_t d_skipped = 0;
    std::vector<gr_complex> d_samples;
};

} // namespace gr::tddcal
