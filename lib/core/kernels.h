// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The inner loops, compiled for several instruction sets and chosen at run time. Unlike VOLK's,
// their results depend neither on alignment nor on where a stream is cut into chunks.

#include "angles.h"

#include <gnuradio/gr_complex.h>

#include <boost/align/aligned_allocator.hpp>

#include <cstdint>
#include <vector>

namespace gr::tddcal::kernels {

//! The kernels take any address, but read a matrix twice as fast from this.
template <class Value>
using aligned = std::vector<Value, boost::alignment::aligned_allocator<Value, 64>>;

//! For each of `items` vectors: out[c] = sum over r of in[r] * matrix[r][c]
void transform(
    gr_complex* out, const gr_complex* matrix, const gr_complex* in, int rows, int cols, int items);

//! The same, added to `out`.
void add_transform(
    gr_complex* out, const gr_complex* matrix, const gr_complex* in, int rows, int cols, int items);

//! The same by the transposed matrix: out[r] += sum over c of matrix[r][c] * in[c]
void add_transposed(
    gr_complex* out, const gr_complex* matrix, const gr_complex* in, int rows, int cols, int items);

//! out[i][n] = in[i][n] * factors[i] * gains[n]
void scale_both_ways(gr_complex* out,
                     const gr_complex* in,
                     const gr_complex* factors,
                     const gr_complex* gains,
                     int width,
                     int items);

//! out[i] = exp(j angles[i]), or its conjugate
void phasors(gr_complex* out, const binary_angle* angles, bool conjugate, int count);

//! out[i][n] = in[i][n] * factors[i]
void scale_items(
    gr_complex* out, const gr_complex* in, const gr_complex* factors, int width, int items);

//! out[i] = sum over t of taps[t] * in[i + t * stride]
void filter(
    gr_complex* out, const gr_complex* in, const float* taps, int tap_count, int stride, int count);

//! out[i] = exp(j (phase + i * step))
void phase_ramp(gr_complex* out, double phase, double step, int count);

//! matrix -= v * v' for each of `count` vectors, for a symmetric matrix
void subtract_outer(double* matrix, const double* vectors, int count, int size);

//! out += sum over r of weights[r] * matrix[r]
void add_rows(double* out, const double* matrix, const double* weights, int rows, int cols);

//! matrix[r][target + i] += weight * matrix[r][source + i] for each i below `count`, in every row
//! of a square matrix. The two ranges must not overlap.
void add_columns(double* matrix, int target, int source, int count, double weight, int size);

//! vector *= scale, and then sum += weight * vector
void scale_and_add(double* vector, double scale, double* sum, double weight, int size);

//! The mean over all pairs of the squared, wrapped difference of angles; 0 for fewer than two.
double mean_pair_square(const double* angles, int count);

//! Whether all are zero. It stops early if they are not.
bool is_silent(const gr_complex* samples, int count);

//! Normal numbers of a standard deviation: a block of them is a function of `key` alone.
constexpr int normal_block = 512;
void normals(float* out, std::uint64_t key, float deviation = 1);

//! A block of a walk from `start` by `steps`, tilted so that it moves by `change` in all. The steps
//! are in the units of a binary angle, and their sum must be within half a cycle.
void tilted_walk(binary_angle* out, const float* steps, double start, double change);

} // namespace gr::tddcal::kernels
