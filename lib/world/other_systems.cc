// SPDX-License-Identifier: GPL-3.0-or-later
#include "other_systems.h"

#include <stdexcept>

namespace gr::tddcal {
namespace {

constexpr std::uint32_t other_systems_stream = fading_stream - 1;

//! SplitMix64's finaliser, which gives unrelated keys for neighbouring numbers.
std::uint64_t scrambled(std::uint64_t key)
{
    key = (key ^ (key >> 30)) * 0xbf58476d1ce4e5b9;
    key = (key ^ (key >> 27)) * 0x94d049bb133111eb;
    return key ^ (key >> 31);
}

} // namespace

other_systems::other_systems(network_size size, const air_config& config)
    : d_size(size), d_config(config), d_random(config.seed, other_systems_stream)
{
    const other_systems_config& others = config.others;
    if (!(others.burst_power >= 0 && others.burst_samples > 0 && others.burst_share >= 0 &&
          others.burst_share <= 1))
        throw std::invalid_argument("another system's bursts have sizes that are out of range");
    for (const spur_config& spur : others.spurs) {
        for (int antenna = 0; antenna < size.aps * size.antennas + size.ues; ++antenna)
            d_spur_gains.emplace_back(std::polar(std::sqrt(spur.power), d_random.angle()));
    }
    draw_burst();
}

void other_systems::draw_burst()
{
    constexpr double never = 0x1p61;
    const other_systems_config& others = d_config.others;
    const double first = d_random(), exponential = (square(first) + square(d_random())) / 2;
    const double gap =
        others.burst_power > 0 && others.burst_share > 0
            ? exponential * static_cast<double>(others.burst_samples) * (1 / others.burst_share - 1)
            : never;
    d_burst_start = d_burst_end + std::llround(std::min(gap, never));
    d_burst_end = d_burst_start + others.burst_samples;
}

void other_systems::add(const air_ports& antennas, std::int64_t time, int count)
{
    const std::int64_t end = time + count;
    if (d_spur_gains.empty() && end <= d_burst_start)
        return;

    d_listeners.clear();
    for (int ap = 0; ap < d_size.aps; ++ap) {
        for (int n = 0; antennas.rx[ap] && n < d_size.antennas; ++n)
            d_listeners.push_back(
                { ap * d_size.antennas + n, antennas.rx[ap] + n, d_size.antennas, 1 });
    }
    // The links to the UEs are scaled for a UE's power, and so is their noise.
    const auto at_ue = static_cast<float>(1 / std::sqrt(d_config.downlink_to_uplink_power));
    for (int ue = 0; ue < d_size.ues; ++ue) {
        if (gr_complex* out = antennas.rx[d_size.aps + ue])
            d_listeners.push_back({ d_size.aps * d_size.antennas + ue, out, 1, at_ue });
    }

    for (int spur = 0; spur < static_cast<int>(d_config.others.spurs.size()); ++spur)
        add_spur(spur, time, count);
    for (; d_burst_start < end; draw_burst()) {
        for (const listener& each : d_listeners)
            add_burst(each, time, std::max(d_burst_start, time), std::min(d_burst_end, end));
        if (d_burst_end > end)
            break;
    }
}

void other_systems::add_burst(const listener& to,
                              std::int64_t time,
                              std::int64_t from,
                              std::int64_t until)
{
    constexpr int block = kernels::normal_block / 2;
    const float scale =
        to.amplitude * static_cast<float>(std::sqrt(d_config.others.burst_power / 2));
    const std::uint64_t stream = scrambled(d_config.seed + to.antenna);
    std::array<float, kernels::normal_block> parts;
    for (std::int64_t at = from; at < until; ++at) {
        const auto index = static_cast<int>(at % block);
        if (index == 0 || at == from)
            kernels::normals(parts.data(), scrambled(stream + at / block));
        to.samples[(at - time) * to.stride] +=
            scale * gr_complex(parts[index], parts[block + index]);
    }
}

void other_systems::add_spur(int spur, std::int64_t time, int count)
{
    // A cycle is 2^64 here, so that the phase is exact however late the time.
    const auto step = 2 * static_cast<std::uint64_t>(std::llround(
                              wrap(d_config.others.spurs[spur].frequency) / two_pi * 0x1p63));
    d_angles.resize(count);
    d_tone.resize(count);
    for (int i = 0; i < count; ++i)
        d_angles[i] = static_cast<binary_angle>(step * static_cast<std::uint64_t>(time + i) >> 32);
    kernels::phasors(d_tone.data(), d_angles.data(), false, count);
    const gr_complex* gains = &d_spur_gains[spur * (d_size.aps * d_size.antennas + d_size.ues)];
    for (const listener& each : d_listeners) {
        const gr_complex gain = each.amplitude * gains[each.antenna];
        for (int i = 0; i < count; ++i)
            each.samples[i * each.stride] += gain * d_tone[i];
    }
}

} // namespace gr::tddcal
