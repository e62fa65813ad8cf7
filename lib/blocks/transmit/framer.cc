// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/framer.h>

#include "slot_writer.h"

namespace gr::tddcal {

framer::sptr framer::make(plan::sptr plan, int ap, int streams, bool tags, radio_clock::sptr clock)
{
    const int ues = required(plan)->ues;
    return gnuradio::make_block_sptr<slot_writer<framer>>("framer", plan, ap,
                                                          streams > 0 ? streams : ues, tags, clock);
}

} // namespace gr::tddcal
