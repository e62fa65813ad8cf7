// SPDX-License-Identifier: GPL-3.0-or-later
#include "spur_canceller.h"

#include <gnuradio/tddcal/ofdm_plan.h>

#include <algorithm>

namespace gr::tddcal {
namespace {

constexpr int blocks_between_looks = 8; // before the slots are found
constexpr int shortest_block = 8;       // as a share of the FFT's size

//! Zeros stand for samples that were lost or blanked. A tone in their place would pass for a pilot.
void subtract(
    gr_complex* left, const gr_complex* in, int stride, const gr_complex* spurs, int count)
{
    for (int i = 0; i < count; ++i) {
        const gr_complex sample = in[i * stride];
        const bool is_there = (sample.real() != 0) | (sample.imag() != 0);
        left[i] = sample - static_cast<float>(is_there) * spurs[i];
    }
}

} // namespace

std::pair<int, int> quiet_span(const slot_cursor& at, bool is_ue)
{
    const slot_plan& slot = at.periods();
    const int echoes = at.plan().ofdm->symbols.back().prefix;
    const int switching = first_of(slot.normal, period_kind::guard)->length / 2;
    const int padding = at.plan().bursts.padding, tail = std::min(padding, switching);

    // The guard before the uplink, until a UE turns its transmitter on: two paddings early at most.
    int start = 0, end = at.plan().slot_samples;
    for (const layout* each : { &slot.normal, &slot.shifted, &slot.network })
        start = std::max(start, each->back().kind == period_kind::guard ? each->back().start : end);
    if (is_ue)
        end = std::max(end - 2 * padding, start + switching);

    // A UE may have longer between its uplink and the first calibration pilot.
    const int sent = first_of(slot.network, period_kind::guard)->start;
    if (const period* pilots = first_of(slot.shifted, period_kind::calibration_send);
        is_ue && pilots && pilots->start - sent > end - start) {
        start = sent;
        end = pilots->start;
    }
    end -= echoes;
    return { std::max(start + tail + echoes, end - at.plan().ofdm->fft_size), end };
}

spur_canceller::spur_canceller(const plan& plan, std::optional<int> ap)
    : d_ap(ap), d_size(plan.ofdm->fft_size), d_width(ap ? plan.antennas : 1), d_predicted(d_width),
      d_left(std::size_t(d_width) * d_size)
{
    for (int n = 0; n < d_width; ++n)
        d_trackers.emplace_back(d_size, plan.sample_rate);
}

spur_canceller::block spur_canceller::block_at(const slot_cursor& at, int sample) const
{
    const slot_plan& slot = at.periods();
    const period& now = period_at(d_ap ? slot.of(*d_ap) : slot.network, sample);
    const int length = std::min(now.end() - sample, d_size);
    if (now.kind != period_kind::guard) {
        if (d_ap ? ap_sends(now.kind) : !serves_ues(now.kind))
            return { now.end() - sample, content::sent };
        return { length, length * shortest_block < d_size ? content::unsure : content::heard };
    }

    const auto [start, end] = quiet_span(at, !d_ap);
    if (sample > start || start >= now.end() || (end - start) * shortest_block < d_size)
        return { length, content::unsure };
    return sample == start ? block{ end - start, content::quiet }
                           : block{ std::min(length, start - sample), content::unsure };
}

template <class BlockAt>
const gr_complex* spur_canceller::run(const gr_complex* in, int items, BlockAt block_after)
{
    const gr_complex* result = in;
    for (int done = 0; done < items;) {
        if (d_filled == d_block.length) {
            d_time += std::exchange(d_filled, 0);
            d_block = block_after(done);
            for (int n = 0; n < d_width; ++n) {
                const bool needed = d_block.holds == content::quiet ||
                                    (d_block.holds != content::sent && !d_trackers[n].empty());
                d_predicted[n] = needed ? d_trackers[n].predict(d_time, d_block.length) : nullptr;
            }
        }
        const int count = std::min(items - done, d_block.length - d_filled);
        for (int n = 0; n < d_width; ++n) {
            if (!d_predicted[n])
                continue;
            gr_complex* left = &d_left[n * d_size];
            subtract(left + d_filled, in + done * d_width + n, d_width, d_predicted[n] + d_filled,
                     count);
            if (!d_trackers[n].empty()) {
                if (result == in) {
                    d_out.assign(in, in + items * d_width);
                    result = d_out.data();
                }
                for (int i = 0; i < count; ++i)
                    d_out[(done + i) * d_width + n] = left[d_filled + i];
            }
            if (d_filled + count < d_block.length || d_block.holds == content::unsure)
                continue;
            d_trackers[n].follow(left, d_block.length);
            if (d_block.holds == content::quiet)
                d_trackers[n].search(left, d_block.length);
        }
        d_filled += count;
        done += count;
    }
    return result;
}

const gr_complex* spur_canceller::clean(const slot_cursor& at, const gr_complex* in, int items)
{
    return run(in, items, [&](int done) { return block_at(at, at.sample() + done); });
}

const gr_complex* spur_canceller::clean(const gr_complex* in, int items)
{
    return run(in, items, [&](int) {
        const bool looks = d_time / d_size % blocks_between_looks == 0;
        return block{ d_size, looks ? content::quiet : content::heard };
    });
}

} // namespace gr::tddcal
