// SPDX-License-Identifier: GPL-3.0-or-later
#include "level_meter.h"

#include <Eigen/Core>

#include <algorithm>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr int block_items = 32;       // as many as the shortest pilots for radios have
constexpr float least_power = 1e-12f; // of full scale; below any converter's rounding

//! Over the I and Q of the even samples, and then of the odd ones.
struct lane_sums {
    Eigen::Array4f peak = Eigen::Array4f::Zero(), energy = peak, sum = peak;

    lane_sums(const gr_complex* samples, int count)
    {
        for (int i = 0; i + 1 < count; i += 2)
            add(Eigen::Array4f::Map(reinterpret_cast<const float*>(samples + i)));
        if (count % 2)
            add({ samples[count - 1].real(), samples[count - 1].imag(), 0, 0 });
    }

    void add(const Eigen::Array4f& parts)
    {
        peak = peak.max(parts.abs()); // which skips a NaN
        energy += parts.square();
        sum += parts;
    }
};

} // namespace

void level_meter::take(const gr_complex* items, int count, bool listens)
{
    while (count > 0) {
        const int piece = std::min(count, block_items - d_items), size = piece * d_antennas;
        const lane_sums lanes(items, size);
        if (listens)
            d_levels.peak = std::max(d_levels.peak, lanes.peak.maxCoeff() / d_full_scale);
        d_listens &= listens;
        d_energy += lanes.energy.sum();
        if (d_antennas == 1)
            d_sums[0] += gr_complex(lanes.sum[0] + lanes.sum[2], lanes.sum[1] + lanes.sum[3]);
        for (int n = 0; d_antennas > 1 && n < d_antennas; ++n) {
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
