// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::tddcal {

//! What one radio has heard of the networks around it. It needs periodic pilots.
struct alignas(8) cell_status {
    bool hears_aps = false; //!< a UE has lately heard pilots with its `cell_id`
    //! A wideband UE that is looking for its cell hears an OFDM downlink, of whatever settings.
    bool hears_downlink = false;
    //! Another AP with this one's index and `cell_id` is on the air, so this one stays silent.
    bool index_taken = false;
    bool refused_newcomer = false; //!< an AP has said that it stays silent for this network's sake
    //! An AP has lately heard pilots with its `cell_id`, but another count of the slots.
    bool other_count = false;
};

} // namespace gr::tddcal
