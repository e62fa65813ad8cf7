// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/device_time.h>

namespace gr::tddcal {

//! A radio's own count of samples, against true time.
class device_clock
{
public:
    device_clock(device_time start, double error) : d_start(start), d_error(error) {}

    //! The share by which it runs fast.
    double error() const { return d_error; }

    device_time at(std::int64_t true_time) const
    {
        return device_time{ d_start.whole + true_time, d_start.fraction } +
               d_error * static_cast<double>(true_time);
    }

    double true_time(device_time time) const { return (time - d_start) / (1 + d_error); }

    void set(std::int64_t true_time, device_time reading)
    {
        d_start = device_time{ reading.whole - true_time, reading.fraction } +
                  -d_error * static_cast<double>(true_time);
    }

    void set_error(std::int64_t true_time, double error)
    {
        const device_time reading = at(true_time);
        d_error = error;
        set(true_time, reading);
    }

private:
    device_time d_start;
    double d_error;
};

} // namespace gr::tddcal
