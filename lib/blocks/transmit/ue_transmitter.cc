// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/ue_transmitter.h>

#include "slot_writer.h"

namespace gr::tddcal {

ue_transmitter::sptr ue_transmitter::make(plan::sptr plan, radio_clock::sptr clock)
{
    const int ues = required(plan)->ues;
    return gnuradio::make_block_sptr<slot_writer<ue_transmitter>>("ue_transmitter", plan,
                                                                  std::nullopt, ues, false, clock);
}

} // namespace gr::tddcal
