// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/tracking/measurement.h"

#include <gnuradio/gr_complex.h>

#include <optional>
#include <vector>

namespace gr::tddcal {

//! The shortest pilot that tells its own frequency and noise.
constexpr int min_fitted_samples = 8;

/*!
 * Measures a pilot from its combined samples with the sequence removed, which are ideally one
 * tone of unit magnitude. Fills in phase (at the centre), frequency and their variances.
 *
 * A long pilot is judged by how well a tone fits it, whatever its scale. A short one has
 * `expected_variance`, and is judged by its magnitude. Returns nothing for an unusable pilot.
 */
std::optional<measurement>
fit_pilot(const gr_complex* samples, int count, double expected_variance);

/*!
 * Measures a pilot that may have come up to `margin` samples early or late, and its delay.
 *
 * `samples` are combined, but still carry the sequence, and have `margin` more at either end.
 */
std::optional<measurement>
fit_delayed_pilot(const gr_complex* samples, const std::vector<gr_complex>& sequence, int margin);

//! Whether a fitted pilot is 3 dB above all else, and so surely the one that was looked for.
inline bool is_clear(const measurement& fitted, int length)
{
    return 4 * length * fitted.variance < 1;
}

} // namespace gr::tddcal
