// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/tracking/network_tracker.h"

namespace gr::tddcal {

//! Makes filters from the user's class, if the Python plan has one; and is empty otherwise.
filter_maker own_tracker_of(const plan::sptr& plan);

} // namespace gr::tddcal
