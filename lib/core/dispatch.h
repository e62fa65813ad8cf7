// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

//! Compiles a function with and without fused multiply-add, for a choice at run time; or one on
//! integers with and without wide vectors.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define TDDCAL_DISPATCH __attribute__((target_clones("fma", "default")))
#define TDDCAL_DISPATCH_INTEGERS __attribute__((target_clones("avx512f", "avx2", "default")))
//! The same for plain loops on samples, which gain from the widest vectors.
#define TDDCAL_DISPATCH_LOOPS __attribute__((target_clones("avx512f", "fma", "default")))
//! For a function that only `has_wide_registers` may lead to.
#define TDDCAL_WIDE __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,fma,bmi2")))
#else
#define TDDCAL_DISPATCH
#define TDDCAL_DISPATCH_INTEGERS
#define TDDCAL_DISPATCH_LOOPS
#endif

namespace gr::tddcal {

inline bool has_wide_registers()
{
#ifdef TDDCAL_WIDE
    return __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("bmi2");
#else
    return false;
#endif
}

} // namespace gr::tddcal
