// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/deframer.h>

#include "uplink_block.h"

namespace gr::tddcal {

deframer::sptr deframer::make(plan::sptr plan, int ap, bool tags)
{
    const auto output = vectors(required(plan)->antennas);
    return gnuradio::make_block_sptr<uplink_block<deframer>>("deframer", plan, output, ap, tags);
}

} // namespace gr::tddcal
