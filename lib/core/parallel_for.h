// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <functional>

namespace gr::tddcal {

/*!
 * Calls `work` for each piece from 0 to `pieces`, on several cores if there is enough to do.
 *
 * The pieces must not depend on each other, so the result is the same on any number of cores. The
 * caller works too, and keeps a pool until its own thread ends. That has its priority.
 *
 * \param products roughly how many complex products a piece takes
 */
void parallel_for(int pieces, std::size_t products, const std::function<void(int)>& work);

} // namespace gr::tddcal
