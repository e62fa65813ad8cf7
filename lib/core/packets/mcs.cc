// SPDX-License-Identifier: GPL-3.0-or-later
#include "mcs.h"

#include <stdexcept>

namespace gr::tddcal {

std::string mcs_entry::name() const
{
    return (bits == 2 ? "qpsk" : std::to_string(1 << bits) + "qam") + "-" +
           std::to_string(numerator) + "/" + std::to_string(denominator);
}

int mcs_entry::bytes_in(int elements) const
{
    const auto room = static_cast<int>(std::int64_t{ elements } * bits * numerator / denominator);
    return std::max(transport_format::bits_within(room, rate()), 0) / 8;
}

// The last is the highest of TS 38.214, 1024QAM at 948/1024. A modulation gives way to the next
// sooner than white noise would ask, since a lower code rate loses less to fading.
const std::vector<mcs_entry>& mcs_table()
{
    // clang-format off
    static const std::vector<mcs_entry> all{
        { 2, 1, 4, -3.2 }, { 2, 1, 3, -1.7 }, { 2, 2, 5, -0.6 }, { 2, 1, 2, 0.7 },
        { 2, 3, 5, 2.0 }, { 2, 2, 3, 2.9 }, { 2, 3, 4, 3.9 },
        { 4, 2, 5, 4.3 }, { 4, 9, 20, 5.2 }, { 4, 1, 2, 6.0 }, { 4, 11, 20, 6.7 },
        { 4, 3, 5, 7.5 }, { 4, 2, 3, 8.6 }, { 4, 7, 10, 9.1 }, { 4, 3, 4, 9.9 },
        { 6, 8, 15, 10.8 }, { 6, 17, 30, 11.4 }, { 6, 3, 5, 12.1 }, { 6, 19, 30, 12.7 },
        { 6, 2, 3, 13.3 }, { 6, 7, 10, 14.0 }, { 6, 3, 4, 15.0 },
        { 8, 3, 5, 16.4 }, { 8, 5, 8, 17.0 }, { 8, 2, 3, 17.9 }, { 8, 7, 10, 18.7 },
        { 8, 29, 40, 19.3 }, { 8, 3, 4, 19.9 }, { 8, 31, 40, 20.5 }, { 8, 4, 5, 21.1 },
        { 8, 5, 6, 21.9 },
        { 10, 7, 10, 23.4 }, { 10, 29, 40, 24.0 }, { 10, 3, 4, 24.7 }, { 10, 31, 40, 25.4 },
        { 10, 4, 5, 26.2 }, { 10, 5, 6, 27.2 }, { 10, 13, 15, 28.2 }, { 10, 9, 10, 29.3 },
        { 10, 237, 256, 30.3 },
    };
    // clang-format on
    return all;
}

int mcs_index(const std::string& name)
{
    std::string names;
    for (const mcs_entry& each : mcs_table()) {
        if (name == each.name())
            return static_cast<int>(&each - mcs_table().data());
        names += (names.empty() ? "" : ", ") + each.name();
    }
    throw std::invalid_argument("modulation: must be one of " + names);
}

} // namespace gr::tddcal
