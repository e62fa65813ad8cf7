// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "corrections.h"

namespace gr::tddcal {

/*!
 * Locks an AP while it is the only one that reports, since one AP needs no calibration.
 *
 * When others come, it goes on serving alone until the filter has locked some of them.
 */
class lone_ap
{
public:
    explicit lone_ap(const plan& plan);

    void note_report(int ap, std::int64_t slot) { d_reported[ap] = slot; }

    //! The tracker's corrections, or a copy that is valid until the next call.
    const corrections& amended(const corrections& tracked);

private:
    void choose(const corrections& tracked);

    const plan& d_plan;
    std::vector<std::optional<std::int64_t>> d_reported; //!< [AP], the newest slot
    std::optional<std::int64_t> d_alone_since;
    bool d_was_locked = false; //!< any AP, ever
    std::optional<int> d_ap;
    ap_estimate d_estimate; //!< its last, which runs on from `d_estimated_at`
    std::int64_t d_estimated_at = 0;
    corrections d_amended;
};

} // namespace gr::tddcal
