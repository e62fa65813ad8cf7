// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_monitor.h"

#include "runtime/block_tools.h"

namespace gr::tddcal {
namespace {

constexpr std::size_t open_slots = 256;

} // namespace

virtual_monitor::virtual_monitor(plan::sptr plan,
                                 std::shared_ptr<virtual_air> air,
                                 std::vector<radio_clock::sptr> clocks)
    : plan_block("virtual_monitor", required(plan), no_streams(), no_streams()),
      d_air(std::move(air)), d_clocks(std::move(clocks))
{
    listen(names().applied,
           [this](const pmt::pmt_t& message) { return note(decode_applied(message, *d_plan)); });
}

std::vector<virtual_monitor::score> virtual_monitor::take()
{
    const std::lock_guard lock(d_scores_mutex);
    return std::exchange(d_scores, {});
}

bool virtual_monitor::note(const applied_correction& applied)
{
    const slot_cursor at(d_plan, applied.slot);
    const auto true_time = [&](std::int64_t slot, double sample) {
        const device_time start = d_clocks.at(applied.ap)->slot_start(slot);
        return d_air->true_time(applied.ap, start.whole, start.fraction + sample);
    };
    d_open[applied.slot][applied.ap] = {
        applied.estimate,
        { true_time(applied.slot, at.periods().demod_pilot().start),
          true_time(d_plan->estimate_slot(applied.slot), d_plan->uplink_pilot_centre()) },
        d_air->chain_phase(applied.ap, at.plan().tx_compensation[applied.ap])
    };

    // A slot can be judged once the air has got there. One that some AP never sends gives way.
    const auto complete = [&](const auto& slot) {
        return static_cast<int>(slot.second.size()) == d_plan->aps();
    };
    for (auto next = d_open.begin();
         (next = std::find_if(next, d_open.end(), complete)) != d_open.end();) {
        const auto result = judge(next->first, next->second);
        if (!result)
            break;
        next = d_open.erase(d_open.begin(), std::next(next));
        const std::lock_guard lock(d_scores_mutex);
        if (d_scores.size() < queue_limit)
            d_scores.push_back(*result);
    }
    if (d_open.size() > open_slots)
        d_open.erase(d_open.begin());
    return true;
}

std::optional<virtual_monitor::score> virtual_monitor::judge(std::int64_t slot,
                                                             const std::map<int, sent>& aps) const
{
    const auto count = static_cast<double>(aps.size());
    score result{ slot, 0, 0, 0, true };
    std::vector<double> errors;
    for (const auto& [ap, each] : aps) {
        const auto tx = d_air->phase_at(ap, true, each.when.send),
                   rx = d_air->phase_at(ap, false, each.when.pilot);
        if (!tx || !rx)
            return std::nullopt;
        errors.push_back(each.estimate.phase - *tx - *rx + each.chain_phase);
        result.predicted_square += each.estimate.variance / count;
        result.locked &= each.estimate.locked;
        for (const auto& other : aps)
            result.timing_square += square(each.when.send - other.second.when.send) /
                                    (count * std::max(count - 1, 1.0));
    }
    result.phase_square = kernels::mean_pair_square(errors.data(), static_cast<int>(errors.size()));
    return result;
}

} // namespace gr::tddcal
