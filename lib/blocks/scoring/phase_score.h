// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernels.h"
#include "core/tracking/phase_filter.h"

#include <cstdint>
#include <vector>

namespace gr::tddcal {

//! The running figures of a calibration whose true errors are known.
class phase_score
{
public:
    explicit phase_score(std::int64_t warmup_slots = 0) : d_warmup(warmup_slots) {}

    void add_slot(const std::vector<double>& errors, const std::vector<ap_estimate>& estimates)
    {
        const int aps = static_cast<int>(errors.size());
        int locked = 0;
        double predicted = 0;
        for (const auto& each : estimates) {
            locked += each.locked;
            predicted += each.variance;
        }
        if (locked == aps && d_lock_slot < 0)
            d_lock_slot = d_slots;
        if (d_slots++ < d_warmup)
            return;
        d_square += kernels::mean_pair_square(errors.data(), aps);
        d_predicted += predicted / aps;
        d_locked += static_cast<double>(locked) / aps;
    }

    //! Over all pairs of APs and all slots after the warm-up, rad; 0 before there is one.
    double error_rms() const { return std::sqrt(mean(d_square)); }
    double predicted_rms() const { return std::sqrt(mean(d_predicted)); }
    double locked_share() const { return mean(d_locked); }

    //! The first slot, counted from the start, in which all APs were locked; -1 if none.
    std::int64_t lock_slot() const { return d_lock_slot; }
    std::int64_t slots() const { return d_slots; }

private:
    double mean(double sum) const
    {
        return d_slots > d_warmup ? sum / static_cast<double>(d_slots - d_warmup) : 0;
    }

    std::int64_t d_warmup, d_slots = 0, d_lock_slot = -1;
    double d_square = 0, d_predicted = 0, d_locked = 0;
};

} // namespace gr::tddcal
