// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "spur_tracker.h"

#include <gnuradio/tddcal/slot_cursor.h>

#include <optional>

namespace gr::tddcal {

//! The samples of a slot in which a radio hears nobody of its network; at most an FFT's length.
std::pair<int, int> quiet_span(const slot_cursor& at, bool is_ue);

/*!
 * Subtracts steady tones from what a wideband radio receives, before any FFT spreads them.
 *
 * It looks for them in a guard of each slot, so that no user's data passes for one.
 * The result does not depend on how the samples are divided between calls.
 */
class spur_canceller
{
public:
    //! For an AP, or with none for a UE.
    spur_canceller(const plan& plan, std::optional<int> ap);

    //! The next items of one slot without their spurs, valid until the next call.
    const gr_complex* clean(const slot_cursor& at, const gr_complex* in, int items);

    //! The same for a radio that only listens, and has not found the slots.
    const gr_complex* clean(const gr_complex* in, int items);

private:
    //! What a block holds: the radio's own burst, perhaps the air, surely, or no signal of ours.
    enum class content { sent, unsure, heard, quiet };
    struct block {
        int length;
        content holds;
    };

    block block_at(const slot_cursor& at, int sample) const;
    template <class BlockAt>
    const gr_complex* run(const gr_complex* in, int items, BlockAt block_after);

    const std::optional<int> d_ap;
    const int d_size, d_width;
    std::vector<spur_tracker> d_trackers;       //!< [antenna]
    std::vector<const gr_complex*> d_predicted; //!< [antenna], null if there is nothing to subtract
    std::int64_t d_time = 0;                    //!< at which the present block starts
    block d_block{ 0, content::sent };
    int d_filled = 0;
    kernels::aligned<gr_complex> d_left; //!< [antenna][sample] of the present block
    kernels::aligned<gr_complex> d_out;
};

} // namespace gr::tddcal
