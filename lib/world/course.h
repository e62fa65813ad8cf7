// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/air_config.h>

namespace gr::tddcal {

//! What a link's paths come to, over its whole course.
struct course_span {
    double least_delay, most_delay; //!< samples
    double fastest;                 //!< rad/sample
};

//! Throws `std::invalid_argument` if the course does not fit its link.
course_span span_of_course(const link_config& link);

//! Adds the link's paths at `time` to `taps`: [pair of antennas][tap], in which the first tap
//! weighs the oldest sample that a delay of `longest` reaches.
void add_course_taps(
    const link_config& link, double time, int longest, int tap_count, gr_complex* taps);

} // namespace gr::tddcal
