// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

template <class Block>
using block_class =
    py::class_<Block, plan_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

} // namespace gr::tddcal
