// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_path.h"

#include "core/dispatch.h"

namespace gr::tddcal {
namespace {

//! A side's steps, as binary angles. The receiving side's have their share of the other's.
TDDCAL_DISPATCH_LOOPS void draw_steps(float* steps, const phase_leap& leap, phase_path::side which)
{
    const double deviation = leap.deviation * (0x1p32 / two_pi);
    const double shared = which == phase_path::transmit ? 1 : leap.correlation;
    std::fill_n(steps, kernels::normal_block, 0);
    const std::array shares{ shared, std::sqrt(1 - square(shared)) };
    for (int part = 0; part < 2; ++part) {
        if (deviation * shares[part] == 0)
            continue;
        float drawn[kernels::normal_block];
        kernels::normals(drawn, leap.keys[part], static_cast<float>(deviation * shares[part]));
        for (int i = 0; i < kernels::normal_block; ++i)
            steps[i] += drawn[i];
    }
}

} // namespace

phase_path::phase_path(oscillator given, int longest_block, int history)
    : source(std::move(given)), d_length(std::min(longest_block, kernels::normal_block)),
      d_history(history)
{
}

void phase_path::run_until(std::int64_t end)
{
    while ((d_first + static_cast<std::int64_t>(d_blocks.size())) * d_length < end) {
        block next{ d_length == kernels::normal_block ? source.leap(d_length) : std::nullopt };
        if (!next.leap) {
            next.phases.resize(2 * d_length);
            source.run(&next.phases[0], &next.phases[d_length], d_length);
        }
        d_blocks.push_back(std::move(next));
    }
    for (; (d_first + 1) * d_length <= end - d_history; ++d_first)
        d_blocks.pop_front();
}

bool phase_path::holds(std::int64_t first, std::int64_t end) const
{
    return first >= d_first * d_length &&
           end <= (d_first + static_cast<std::int64_t>(d_blocks.size())) * d_length;
}

const binary_angle* phase_path::phases_of(side which, std::int64_t index) const
{
    const block& held = d_blocks.at(index - d_first);
    if (!held.leap)
        return &held.phases[which * d_length];
    bridge& newest = d_newest[which];
    if (std::exchange(newest.block, index) != index) {
        float steps[kernels::normal_block];
        draw_steps(steps, *held.leap, which);
        kernels::tilted_walk(newest.phases.data(), steps, held.leap->start[which],
                             held.leap->change[which]);
    }
    return newest.phases.data();
}

void phase_path::read(side which, std::int64_t time, int count, binary_angle* out) const
{
    const std::int64_t end = time + count;
    for (; time < std::min<std::int64_t>(end, 0); ++time)
        *out++ = 0;
    while (time < end) {
        const std::int64_t into = time % d_length, part = std::min(end - time, d_length - into);
        out = std::copy_n(phases_of(which, time / d_length) + into, part, out);
        time += part;
    }
}

binary_angle phase_path::at(side which, std::int64_t time) const
{
    binary_angle phase = 0;
    read(which, time, 1, &phase);
    return phase;
}

} // namespace gr::tddcal
