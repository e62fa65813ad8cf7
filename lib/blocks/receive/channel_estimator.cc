// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/channel_estimator.h>

#include "channel_reader.h"
#include "reading_block.h"

namespace gr::tddcal {

channel_estimator::sptr channel_estimator::make(plan::sptr plan, int ap)
{
    return gnuradio::make_block_sptr<reading_block<channel_estimator, channel_reader>>(
        "channel_estimator", required(plan), ap, names().estimates);
}

} // namespace gr::tddcal
