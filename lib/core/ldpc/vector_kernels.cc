// SPDX-License-Identifier: GPL-3.0-or-later
#include "vector_kernels.h"

#include "core/dispatch.h"
#include "lifted_graph.h"

#include <cstring>

namespace gr::tddcal {
namespace {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

namespace baseline { // NEON, or SSE2
constexpr int width = 16;
#include "kernel_bodies.h"
} // namespace baseline

#ifdef TDDCAL_WIDE
#pragma GCC push_options
#pragma GCC target("avx2")
namespace avx2 {
constexpr int width = 32;
#include "kernel_bodies.h"
} // namespace avx2

#pragma GCC target("avx512f,avx512bw,avx512dq,avx512vl")
namespace avx512 {
constexpr int width = 64;
#include "kernel_bodies.h"
} // namespace avx512
#pragma GCC pop_options
#endif

} // namespace

const std::vector<vector_kernels>& usable_kernels()
{
    static const auto usable = [] {
        std::vector<vector_kernels> found{ baseline::all };
#ifdef TDDCAL_WIDE
        if (__builtin_cpu_supports("avx2"))
            found.push_back(avx2::all);
        if (has_wide_registers())
            found.push_back(avx512::all);
#endif
        return found;
    }();
    return usable;
}

} // namespace gr::tddcal
