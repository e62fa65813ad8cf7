// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

//! Compiles a function with and without fused multiply-add, for a choice at run time; or one on
//! integers with and without wide vectors.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define TDDCAL_DISPATCH __attribute__((target_clones("fma", "default")))
#define TDDCAL_DISPATCH_INTEGERS __attribute__((target_clones("avx2", "default")))
#else
#define TDDCAL_DISPATCH
#define TDDCAL_DISPATCH_INTEGERS
#endif
