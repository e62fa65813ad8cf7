// SPDX-License-Identifier: GPL-3.0-or-later
#include "aligning_block.h"
#include "radio_tools.h"
#include "runtime/block_tools.h"

namespace gr::tddcal {

slot_aligner::sptr slot_aligner::make(plan::sptr plan, int ap, radio_clock::sptr clock, int ue)
{
    return gnuradio::make_block_sptr<aligning_block>("slot_aligner", required(plan), ap,
                                                     required(clock), 1, ue);
}

} // namespace gr::tddcal
