// SPDX-License-Identifier: GPL-3.0-or-later
#include "level_meter.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr int block_items = 32; // as many as the shortest pilots for radios have

//! Folds `term(0)` to `term(count - 1)`, in lanes that the compiler can vectorise.
template <class Term, class Join>
float fold(int count, Term term, Join join)
{
    constexpr int width = 4;
    std::array<float, width> lanes{};
    int i = 0;
    for (; i + width <= count; i += width) {
        for (int lane = 0; lane < width; ++lane)
            lanes[lane] = join(lanes[lane], term(i + lane));
    }
    float result = std::accumulate(lanes.begin(), lanes.end(), 0.0f, join);
    for (; i < count; ++i)
        result = join(result, term(i));
    return result;
}

} // namespace

void level_meter::take(const gr_complex* items, int count, bool listens)
{
    const int stride = 2 * d_antennas;
    const auto* parts = reinterpret_cast<const float*>(items);
    const auto size = [&](int i) { return std::abs(parts[i]); };
    const auto power = [&](int i) { return parts[i] * parts[i]; };
    const auto larger = [](float a, float b) { return b > a ? b : a; };
    // The difference of neighbours has no DC, and twice the power of white noise.
    const auto difference_power = [&](int i) {
        const float difference = parts[i + stride] - parts[i];
        return difference * difference;
    };
    while (count > 0) {
        const int piece = std::min(count, block_items - d_block.items);
        if (listens) {
            d_levels.peak = std::max(d_levels.peak, fold(piece * stride, size, larger));
            d_block.heard_energy += fold(piece * stride, power, std::plus());
        }
        d_block.difference_energy += fold((piece - 1) * stride, difference_power, std::plus());
        d_block.differences += piece - 1;
        if ((d_block.items += piece) == block_items)
            end_block();
        parts += piece * stride;
        count -= piece;
    }
}

void level_meter::end_block()
{
    const block ended = std::exchange(d_block, {});
    const float power = ended.heard_energy / static_cast<float>(block_items * d_antennas);
    if (std::isfinite(power))
        d_levels.loudest = std::max(d_levels.loudest, power);
    if (2 * ended.differences < block_items || !std::isnormal(ended.difference_energy))
        return;
    const float noise =
        ended.difference_energy / static_cast<float>(2 * ended.differences * d_antennas);
    d_levels.floor = std::min(d_levels.floor.value_or(noise), noise);
}

levels level_meter::read()
{
    d_block = {};
    levels found = std::exchange(d_levels, {});
    found.peak /= d_full_scale;
    found.loudest /= d_full_scale * d_full_scale;
    if (found.floor)
        *found.floor /= d_full_scale * d_full_scale;
    return found;
}

} // namespace gr::tddcal
