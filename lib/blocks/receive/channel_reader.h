// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/messages.h"

#include <gnuradio/tddcal/slot_cursor.h>

namespace gr::tddcal {

//! The work of a channel_estimator.
class channel_reader
{
public:
    explicit channel_reader(int ap) : d_ap(ap) {}

    //! Takes the next items of one slot. Returns the slot's estimate if it is now whole, or null.
    pmt::pmt_t take(const slot_cursor& at, const gr_complex* in, int items);

private:
    void weigh(const plan& now);

    const int d_ap;
    channel_estimate d_estimate;
    message_writer d_writer;
};

} // namespace gr::tddcal
