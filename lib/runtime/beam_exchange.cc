// SPDX-License-Identifier: GPL-3.0-or-later
#include "beam_exchange.h"

#include <unistd.h>
#include <utility>

namespace gr::tddcal {

beam_exchange::beam_exchange(int doorbell, double patience)
    : d_is_fixed(false), d_patience(patience), d_doorbell(doorbell)
{
}

beam_exchange::beam_exchange(band_matrix fixed_weights)
    : d_is_fixed(true), d_weights(std::move(fixed_weights))
{
}

beam_exchange::counts beam_exchange::counted() const
{
    const std::lock_guard lock(d_mutex);
    return d_counts;
}

band_matrix beam_exchange::take()
{
    const std::lock_guard lock(d_mutex);
    d_taken = d_asked;
    return std::exchange(d_question, std::nullopt).value();
}

void beam_exchange::give(band_matrix weights)
{
    const std::lock_guard lock(d_mutex);
    if (d_taken > d_past)
        d_new_weights = std::move(weights);
    note_answer();
}

void beam_exchange::refuse(const std::string& fault)
{
    const std::lock_guard lock(d_mutex);
    if (d_taken > d_past) {
        ++d_counts.failed;
        d_counts.last_fault = fault;
    }
    note_answer();
}

void beam_exchange::note_answer()
{
    d_answered = d_taken;
    d_is_stuck = false;
    d_answer.notify_one();
}

void beam_exchange::ask(std::int64_t slot, band_matrix channels)
{
    if (slot >= d_end_slot)
        return;
    const std::lock_guard lock(d_mutex);
    ++d_counts.periods;
    if (d_is_fixed)
        return;
    ++d_asked;
    d_asked_at = std::chrono::steady_clock::now();
    // One byte for each take(), so the pipe never fills.
    if (!std::exchange(d_question, std::move(channels)) && write(d_doorbell, "", 1) != 1)
        d_question.reset();
}

bool beam_exchange::await_answer()
{
    constexpr std::chrono::milliseconds moment(20); // after which the flowgraph may be stopped
    std::unique_lock lock(d_mutex);
    if (d_answer.wait_for(lock, moment, [this] { return d_answered == d_asked || d_is_stuck; }))
        return true;
    d_is_stuck = std::chrono::steady_clock::now() - d_asked_at > d_patience;
    return d_is_stuck;
}

const band_matrix& beam_exchange::collect()
{
    const std::lock_guard lock(d_mutex);
    if (std::exchange(d_collected, d_asked) != d_asked && d_answered != d_asked)
        ++d_counts.late;
    if (d_new_weights)
        d_weights = *std::exchange(d_new_weights, std::nullopt);
    return d_weights;
}

void beam_exchange::reset()
{
    const std::lock_guard lock(d_mutex);
    d_counts = {};
    d_past = d_collected = d_asked;
    d_new_weights.reset();
    if (!d_is_fixed)
        d_weights = band_matrix();
}

void beam_exchange::close()
{
    const std::lock_guard lock(d_mutex);
    if (d_doorbell >= 0)
        ::close(std::exchange(d_doorbell, -1));
}

} // namespace gr::tddcal
