// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_monitor.h"

#include "runtime/block_tools.h"
#include "true_times.h"

namespace gr::tddcal {
namespace {

constexpr std::size_t unscored_slots = 256;
constexpr int batch_samples = 1 << 14; // far less than the air remembers

//! The phase of what was radiated against the beam, if the demodulation pilot is there at all.
std::optional<double> rotation(const plan& plan,
                               const std::vector<gr_complex>& radiated,
                               const applied_correction& applied)
{
    std::complex<double> sum = 0;
    double energy = 0, expected = 0;
    auto sample = radiated.begin();
    for (std::size_t i = 0; i < plan.demod_sequence.size(); ++i) {
        const gr_complex symbol =
            plan.demod_sequence[i] / plan.demod_sequence[0] *
            gr_complex(std::polar(1.0, applied.estimate.frequency * static_cast<double>(i)));
        for (const gr_complex weight : applied.beam) {
            sum += *sample * std::conj(symbol * weight);
            energy += std::norm(*sample++);
            expected += std::norm(weight);
        }
    }
    return std::norm(sum) > energy * expected / 4 ? std::optional(std::arg(sum)) : std::nullopt;
}

} // namespace

virtual_monitor::virtual_monitor(plan::sptr plan,
                                 std::shared_ptr<virtual_air> air,
                                 std::vector<radio_clock::sptr> clocks)
    : plan_block("virtual_monitor", required(plan), no_streams(), no_streams()),
      d_air(std::move(air)), d_clocks(std::move(clocks)),
      d_batch_size(plan->aps() * std::clamp(batch_samples / plan->slot_samples, 1, 16))
{
    listen(names().applied,
           [this](const pmt::pmt_t& message) { return note(decode_applied(message, *d_plan)); });
}

void virtual_monitor::post(pmt::pmt_t port, pmt::pmt_t message)
{
    const std::lock_guard lock(d_batch_mutex);
    d_batch.emplace_back(port, std::move(message));
    if (port == names().applied && d_batch.size() < d_batch_size)
        return;
    for (const auto& [to, each] : std::exchange(d_batch, {}))
        plan_block::post(to, each);
}

std::vector<slot_score> virtual_monitor::take()
{
    const std::lock_guard lock(d_scores_mutex);
    return std::exchange(d_scores, {});
}

double virtual_monitor::air_seconds(std::int64_t slot) const
{
    const device_time start = d_clocks.at(0)->slot_start(slot);
    double samples = 0;
    d_air->inspect(
        [&](const medium& truth) { samples = truth.radios[0].clock().true_time(start); });
    return samples / d_plan->sample_rate;
}

bool virtual_monitor::note(applied_correction applied)
{
    if (d_open.size() > unscored_slots)
        d_open.erase(d_open.begin());
    reports& aps = d_open[applied.slot];
    aps[applied.ap] = std::move(applied);
    if (static_cast<int>(aps.size()) < d_plan->aps())
        return true;

    // A slot can be judged once the air has got there. One that some AP never sends gives way.
    const auto complete = [&](const auto& slot) {
        return static_cast<int>(slot.second.size()) == d_plan->aps();
    };
    for (auto next = d_open.begin();
         (next = std::find_if(next, d_open.end(), complete)) != d_open.end();) {
        std::optional<slot_score> result;
        d_air->inspect(
            [&](const medium& truth) { result = judge(truth, next->first, next->second); });
        if (!result)
            break;
        next = d_open.erase(d_open.begin(), std::next(next));
        const std::lock_guard lock(d_scores_mutex);
        if (d_scores.size() < queue_limit)
            d_scores.push_back(*result);
    }
    return true;
}

std::optional<slot_score>
virtual_monitor::judge(const medium& truth, std::int64_t slot, const reports& aps) const
{
    const slot_cursor at(d_plan, slot);
    std::vector<double> errors, send_times;
    std::vector<ap_estimate> estimates;
    for (const auto& [ap, applied] : aps) {
        const instant when = true_times(truth, ap, *d_clocks.at(ap), at);
        const auto phase = true_phase(truth, ap, when, at.plan());
        const auto radiated =
            truth.radios[ap].radiated(when.send, at.periods().demod_pilot().length);
        if (!phase || radiated.empty())
            return std::nullopt;
        errors.push_back(rotation(at.plan(), radiated, applied).value_or(applied.estimate.phase) -
                         *phase);
        send_times.push_back(when.send);
        estimates.push_back(applied.estimate);
    }
    return score_slot(slot, errors, send_times, estimates);
}

} // namespace gr::tddcal
