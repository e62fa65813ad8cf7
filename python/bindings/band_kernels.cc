// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "core/ofdm/joint_weights.h"

#include <numeric>

namespace gr::tddcal {
namespace {

band_matrix matrix_of(const array<gr_complex>& values)
{
    if (values.ndim() != 3)
        throw std::invalid_argument("expected (rows, columns, subcarriers)");
    band_matrix matrix(values.shape(0), values.shape(1), values.shape(2));
    std::copy_n(values.data(), values.size(), matrix(0, 0));
    return matrix;
}

//! The last of some updates, for single-antenna APs. Both arrays are (UEs, APs, subcarriers).
array<gr_complex> repeat_weights(const array<gr_complex>& values, int times)
{
    const band_matrix channels = matrix_of(values);
    std::vector<int> aps(channels.columns());
    std::iota(aps.begin(), aps.end(), 0);
    joint_beams beams(channels.columns(), 1, 1);
    const std::vector<double> errors(channels.rows());
    for (int time = 1; time < times; ++time)
        beams.update(channels, aps, errors, false);
    return array<gr_complex>({ values.shape(0), values.shape(1), values.shape(2) },
                             beams.update(channels, aps, errors, false)(0, 0));
}

} // namespace

//! For the benchmarks.
void bind_band_kernels(py::module& module) { module.def("repeat_weights", &repeat_weights); }

} // namespace gr::tddcal
