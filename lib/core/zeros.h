// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstring>

namespace gr::tddcal {

//! The standard library writes complex zeros one at a time, which takes several times as long.
inline void write_zeros(gr_complex* out, std::size_t count)
{
    if (count > 0)
        std::memset(static_cast<void*>(out), 0, count * sizeof(gr_complex));
}

template <class Vector>
void assign_zeros(Vector& values, std::size_t count)
{
    values.resize(count);
    write_zeros(values.data(), count);
}

} // namespace gr::tddcal
