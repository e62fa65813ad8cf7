// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_score.h"

#include <numeric>

namespace gr::tddcal {
namespace {

int count_overconfident(const std::vector<double>& errors,
                        const std::vector<ap_estimate>& estimates)
{
    int count = 0;
    for (std::size_t ap = 0; ap < errors.size(); ++ap) {
        double excess = 0;
        for (std::size_t other = 0; estimates[ap].locked && other < errors.size(); ++other) {
            if (other != ap && estimates[other].locked)
                excess +=
                    square(wrap(errors[ap] - errors[other])) - square(3) * estimates[ap].variance;
        }
        count += excess > 0;
    }
    return count;
}

} // namespace

slot_score score_slot(std::int64_t slot,
                      const std::vector<double>& phase_errors,
                      const std::vector<double>& send_times,
                      const std::vector<ap_estimate>& estimates)
{
    const auto aps = static_cast<double>(estimates.size());
    const double mean_time = std::accumulate(send_times.begin(), send_times.end(), 0.0) / aps;
    slot_score result{ slot, kernels::mean_pair_square(phase_errors.data(), static_cast<int>(aps)),
                       0,    0,
                       0,    count_overconfident(phase_errors, estimates) / aps };
    for (std::size_t ap = 0; ap < estimates.size(); ++ap) {
        result.timing_square += 2 * square(send_times[ap] - mean_time) / std::max(aps - 1, 1.0);
        result.predicted_square += estimates[ap].variance / aps;
        result.locked_share += estimates[ap].locked;
    }
    result.locked_share /= aps;
    return result;
}

void phase_score::add(const slot_score& each)
{
    if (each.locked_share == 1 && d_lock_slot < 0)
        d_lock_slot = d_slots;
    d_sums.overconfident_share += each.overconfident_share;
    if (d_slots++ < d_warmup)
        return;
    d_sums.phase_square += each.phase_square;
    d_sums.timing_square += each.timing_square;
    d_sums.predicted_square += each.predicted_square;
    d_sums.locked_share += each.locked_share;
}

} // namespace gr::tddcal
