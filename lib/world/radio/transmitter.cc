// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmitter.h"

#include "core/interpolator.h"
#include "core/zeros.h"

namespace gr::tddcal {
namespace {

constexpr int tx_reach = interpolator::reach + ripple_reach;
constexpr std::size_t kept_events = 1000, spare_bursts = 4;

} // namespace

void transmitter::report(outcome what, std::int64_t time)
{
    if (events.size() < kept_events)
        events.push_back({ time, what });
}

bool transmitter::chance(double share)
{
    return share > 0 && std::bernoulli_distribution(std::min(share, 1.0))(d_faults);
}

void transmitter::begin_burst(std::int64_t free)
{
    d_discarding = d_next.whole < free || chance(late_share);
    if (d_discarding)
        return report(outcome::late, d_next.whole);
    d_bursts.push_back({ d_next, {}, false, chance(underflow_share) });
    if (!d_spare.empty()) {
        d_bursts.back().samples = std::move(d_spare.back());
        d_bursts.back().samples.clear();
        d_spare.pop_back();
    }
}

void transmitter::lose_packet()
{
    report(outcome::packet_lost, d_next.whole);
    if (d_in_burst && !d_discarding)
        d_bursts.back().whole = d_bursts.back().cut = true;
    d_discarding = true;
}

void transmitter::send(std::optional<device_time> time,
                       const gr_complex* samples,
                       int count,
                       bool ends_burst,
                       std::int64_t now)
{
    const std::int64_t free = std::max(now + 1, d_bursts.empty() ? 0 : end_of(d_bursts.back()));
    if (!d_in_burst) {
        const double ticks = d_config.ticks_per_sample;
        d_next = time ? device_time{ time->whole, 0 } + std::round(time->fraction * ticks) / ticks
                      : device_time{ free, 0 };
        d_newest_start = d_next.whole;
    }
    if (count > 0 && chance(d_config.lost_packet_share))
        lose_packet();
    else if (!d_in_burst || (d_discarding && d_config.drops_late_packets && count > 0))
        begin_burst(free);
    d_in_burst = !ends_burst;
    d_sending = true;
    d_next.whole += count;
    if (d_discarding)
        return;

    burst& last = d_bursts.back();
    last.samples.insert(last.samples.end(), samples, samples + count * d_antennas);
    convert(last.samples.data() + last.samples.size() - count * d_antennas, count * d_antennas,
            d_config.bits);
    last.whole = ends_burst && !last.doomed;
    d_queued += count;
    if (last.doomed && ends_burst) {
        const std::int64_t items = length_of(last),
                           kept = std::uniform_int_distribution<std::int64_t>(0, items)(d_faults);
        last.samples.resize(kept * d_antennas);
        d_queued -= items - kept;
    }
}

bool transmitter::sends_throughout(std::int64_t from, std::int64_t until) const
{
    return !d_bursts.empty() && d_bursts.front().start.whole < from &&
           until < end_of(d_bursts.front());
}

void transmitter::render_burst(const burst& each, double since, int count, gr_complex* out)
{
    // The signal trails the switch by the filters' delay, so its tail is still in them at the end.
    const double position = since - std::min<double>(d_config.lost_tail, d_config.delay);
    const auto first = static_cast<std::int64_t>(std::floor(position)) - tx_reach;
    const int span = count + 2 * tx_reach;
    const std::int64_t from = std::max<std::int64_t>(first, 0),
                       to = std::min(first + span,
                                     length_of(each) - (each.whole ? d_config.lost_tail : 0));
    const gr_complex* in = each.samples.data() + std::min(from, length_of(each)) * d_antennas;
    if (to - from < span) {
        assign_zeros(d_window, span * d_antennas);
        if (from < to)
            std::copy_n(in, (to - from) * d_antennas, &d_window[(from - first) * d_antennas]);
        in = d_window.data();
    }
    in += ripple_reach * d_antennas;
    if (!d_config.tx_ripple.empty()) {
        const int filtered = span - 2 * ripple_reach;
        d_filtered.resize(filtered * d_antennas);
        add_ripple(d_filtered.data(), in, d_config.tx_ripple, d_antennas, filtered);
        in = d_filtered.data();
    }
    interpolator(position - std::floor(position))
        .apply(out, in + interpolator::reach * d_antennas, d_antennas, count);

    if (settings.dsp_offset != 0) { // the digital mixer starts each burst at phase 0
        d_window.resize(count);
        kernels::phase_ramp(d_window.data(), settings.dsp_offset * position, settings.dsp_offset,
                            count);
        kernels::scale_items(out, out, d_window.data(), d_antennas, count);
    }
    amplify(out, d_config, settings.gain, since, d_antennas, count);

    // A burst has waited so long that it has left the cache. What follows is needed next.
    constexpr int cache_line = 64 / sizeof(gr_complex);
    const std::int64_t end = std::min(to + count, length_of(each)) * d_antennas;
    for (std::int64_t i = std::max(to, from) * d_antennas; i < end; i += cache_line)
        __builtin_prefetch(&each.samples[i], 0, 2);
}

bool transmitter::render(
    const device_clock& clock, std::int64_t true_time, int count, gr_complex* out, char* switched)
{
    // The clocks slide so slowly that one fraction serves all items.
    const device_time now = clock.at(true_time) + clock.error() * count / 2;
    if (out) {
        write_zeros(out, count * d_antennas);
        std::fill_n(switched, count, false);
    }
    bool active = false;
    for (burst& each : d_bursts) {
        const double since = now - each.start;
        if (since + count <= 0)
            break;
        const auto left = static_cast<double>(length_of(each)) - since;
        if (!each.whole && left < count) {
            report(outcome::underflow, end_of(each));
            each.whole = each.cut = true;
            d_discarding |= &each == &d_bursts.back();
        }
        const auto first = static_cast<int>(std::max(std::ceil(-since), 0.0)),
                   end = static_cast<int>(std::clamp<double>(std::ceil(left), 0, count));
        if (first >= end || !out)
            continue;
        active = true;
        std::fill(switched + first, switched + end, true);
        if (settings.in_band())
            render_burst(each, since + first, end - first, out + first * d_antennas);
    }
    while (!d_bursts.empty() && d_bursts.front().whole && end_of(d_bursts.front()) < now.whole) {
        d_queued -= length_of(d_bursts.front());
        if (!d_bursts.front().cut)
            d_unacknowledged.push_back(end_of(d_bursts.front()));
        if (d_spare.size() < spare_bursts)
            d_spare.push_back(std::move(d_bursts.front().samples));
        d_bursts.pop_front();
    }
    // After the clock was set back, the time since a burst's end is negative.
    for (; !d_unacknowledged.empty() &&
           std::abs(static_cast<double>(now.whole - d_unacknowledged.front())) > d_config.ack_delay;
         d_unacknowledged.pop_front())
        report(outcome::sent, d_unacknowledged.front());

    if (active && settings.rf_offset != 0) {
        d_window.resize(count);
        kernels::phase_ramp(d_window.data(), settings.rf_offset * static_cast<double>(true_time),
                            settings.rf_offset, count);
        kernels::scale_items(out, out, d_window.data(), d_antennas, count);
    }
    return active;
}

} // namespace gr::tddcal
