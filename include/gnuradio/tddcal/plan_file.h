// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan.h>

namespace gr::tddcal {

/*!
 * Reads the plan that Python's `Plan.save` wrote. Give every block of a network the same one.
 *
 * Throws std::invalid_argument, which names the file and the cause, unless it holds a valid plan.
 *
 * \param path the file
 * \return the plan
 */
TDDCAL_API plan::sptr load_plan(const std::string& path);

/*!
 * \param whole a plan; what replaces it in later slots is left out
 * \return the text of its file: JSON, with `format_version` and each member under its own name
 */
TDDCAL_API std::string plan_text(const plan& whole);

} // namespace gr::tddcal
