// SPDX-License-Identifier: GPL-3.0-or-later
#include "level_meter.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr int block_items = 32;       // as many as the shortest pilots for radios have
constexpr float least_power = 1e-12f; // of full scale; below any converter's rounding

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
    while (count > 0) {
        const int piece = std::min(count, block_items - d_items), size = piece * d_antennas;
        const auto* parts = reinterpret_cast<const float*>(items);
        if (listens) {
            const float peak = fold(
                2 * size, [=](int i) { return std::abs(parts[i]); },
                [](float a, float b) { return b > a ? b : a; });
            d_levels.peak = std::max(d_levels.peak, peak / d_full_scale);
        }
        d_listens &= listens;
        d_energy += fold(2 * size, [=](int i) { return parts[i] * parts[i]; }, std::plus());
        for (int n = 0; n < d_antennas; ++n) {
            gr_complex sum = 0;
            for (int i = n; i < size; i += d_antennas)
                sum += items[i];
            d_sums[n] += sum;
        }
        if ((d_items += piece) == block_items) {
            end_block();
            begin_block();
        }
        items += size;
        count -= piece;
    }
}

void level_meter::begin_block()
{
    d_items = 0;
    d_listens = true;
    d_energy = 0;
    std::fill(d_sums.begin(), d_sums.end(), 0);
}

void level_meter::end_block()
{
    if (!std::isnormal(d_energy))
        return;
    float varying = d_energy;
    for (const gr_complex sum : d_sums)
        varying -= std::norm(sum) / block_items;
    const auto samples = static_cast<float>((block_items - 1) * d_antennas);
    const float power = std::max(least_power, varying / (samples * d_full_scale * d_full_scale));
    if (d_listens)
        d_levels.loudest = std::max(d_levels.loudest, power);
    d_levels.floor = std::min(d_levels.floor.value_or(power), power);
}

levels level_meter::read()
{
    begin_block();
    return std::exchange(d_levels, {});
}

} // namespace gr::tddcal
