// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "plan_timeline.h"

#include <optional>

namespace gr::tddcal {

/*!
 * Whether a block runs in lockstep: as its maker said, or else as the plan's other blocks do.
 *
 * A flowgraph's blocks are made in any order, so read it from start() on, and not before.
 */
class lockstep_flag
{
public:
    lockstep_flag(bool given) : d_given(given) {}
    lockstep_flag(const plan& plan, std::optional<bool> given)
        : d_given(given), d_timeline(plan.timeline)
    {
    }

    operator bool() const { return d_given ? *d_given : d_timeline->lockstep(); }

private:
    std::optional<bool> d_given;
    std::shared_ptr<const plan_timeline> d_timeline;
};

} // namespace gr::tddcal
