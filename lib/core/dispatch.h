// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

//! Compiles a function with and without fused multiply-add, for a choice at run time.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define TDDCAL_DISPATCH __attribute__((target_clones("fma", "default")))
#else
#define TDDCAL_DISPATCH
#endif
