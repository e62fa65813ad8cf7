// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernels.h"
#include "core/tracking/phase_filter.h"
#include <cstdint>
#include <vector>

namespace gr::tddcal {

//! One slot of a calibration whose true errors are known.
struct slot_score {
    std::int64_t slot;
    double phase_square;     //!< the mean over all pairs of APs, rad^2
    double timing_square;    //!< the same for the times at which they sent, samples^2
    double predicted_square; //!< what the tracker gave for `phase_square`
    double locked_share;     //!< of the APs
    //! The share that were locked, yet more than three times their stated error from the other
    //! locked ones.
    double overconfident_share;
};

//! Each vector has an entry for each AP.
slot_score score_slot(std::int64_t slot,
                      const std::vector<double>& phase_errors,
                      const std::vector<double>& send_times,
                      const std::vector<ap_estimate>& estimates);

//! The means of the slots' scores after a warm-up; 0 before there is one.
class phase_score
{
public:
    explicit phase_score(std::int64_t warmup_slots = 0) : d_warmup(warmup_slots) {}

    void add(const slot_score& each);

    double error_rms() const { return std::sqrt(mean(d_sums.phase_square)); }
    double timing_rms() const { return std::sqrt(mean(d_sums.timing_square)); }
    double predicted_rms() const { return std::sqrt(mean(d_sums.predicted_square)); }
    double locked_share() const { return mean(d_sums.locked_share); }
    //! This one counts the warm-up too.
    double overconfident_share() const
    {
        return d_slots > 0 ? d_sums.overconfident_share / static_cast<double>(d_slots) : 0;
    }
    //! The first slot, counted from the start, in which all APs were locked; -1 if none.
    std::int64_t lock_slot() const { return d_lock_slot; }
    std::int64_t slots() const { return d_slots; }

private:
    double mean(double sum) const
    {
        return d_slots > d_warmup ? sum / static_cast<double>(d_slots - d_warmup) : 0;
    }

    std::int64_t d_warmup, d_slots = 0, d_lock_slot = -1;
    slot_score d_sums{};
};

} // namespace gr::tddcal
