// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_native, module)
{
    using namespace gr::tddcal;
    py::module::import("gnuradio.gr"); // for the base classes of the blocks
    module.attr("version") = TDDCAL_VERSION;
    bind_plan(module);
    bind_blocks(module);
    bind_message_block(module);
    bind_manager_block(module);
    bind_slot_gatherer(module);
    bind_radio(module);
    bind_hosts(module);
    bind_world(module);
    bind_replay(module);
    bind_packets(module);
    bind_ldpc(module);
    bind_coherent(module);
    bind_pilot_labels(module);
    bind_tracking(module);
    bind_wideband(module);
    bind_own_beams(module);
    bind_band_kernels(module);
}
