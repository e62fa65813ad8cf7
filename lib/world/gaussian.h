// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernels.h"

#include <algorithm>
#include <array>
#include <random>

namespace gr::tddcal {

//! A sequence of normal numbers that is the same however many are drawn at a time.
class gaussian
{
public:
    gaussian(std::uint64_t seed, std::uint32_t stream)
    {
        std::seed_seq words{ static_cast<std::uint32_t>(seed),
                             static_cast<std::uint32_t>(seed >> 32), stream };
        d_keys.seed(words);
    }

    float operator()()
    {
        if (d_used == kernels::normal_block)
            refill();
        return d_block[d_used++];
    }

    double angle()
    {
        const double y = (*this)();
        return std::atan2(y, (*this)());
    }

    //! Circular complex numbers of the given power.
    void fill(gr_complex* out, int count, double power = 1)
    {
        fill(reinterpret_cast<float*>(out), 2 * count, static_cast<float>(std::sqrt(power / 2)));
    }

    void fill(float* parts, int count, float scale)
    {
        for (int left = count; left > 0;) {
            if (d_used == kernels::normal_block && left >= kernels::normal_block) {
                kernels::normals(parts, key(), scale);
                parts += kernels::normal_block;
                left -= kernels::normal_block;
                continue;
            }
            if (d_used == kernels::normal_block)
                refill();
            const int taken = std::min(left, kernels::normal_block - d_used);
            for (int i = 0; i < taken; ++i)
                parts[i] = scale * d_block[d_used + i];
            parts += taken;
            d_used += taken;
            left -= taken;
        }
    }

    //! For a block of numbers that may be drawn later, or never.
    std::uint64_t key() { return d_keys(); }

private:
    void refill()
    {
        kernels::normals(d_block.data(), key());
        d_used = 0;
    }

    std::mt19937_64 d_keys;
    std::array<float, kernels::normal_block> d_block;
    int d_used = kernels::normal_block;
};

} // namespace gr::tddcal
