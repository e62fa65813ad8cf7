// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace gr::tddcal {

namespace py = pybind11;
using namespace py::literals;

template <class Value>
using array = py::array_t<Value, py::array::c_style | py::array::forcecast>;

template <class Value>
std::vector<Value> flat(const array<Value>& values)
{
    return { values.data(), values.data() + values.size() };
}

void bind_plan(py::module& module);
void bind_blocks(py::module& module);
void bind_message_block(py::module& module);
void bind_radio(py::module& module);
void bind_hosts(py::module& module);
void bind_world(py::module& module);
void bind_manager_block(py::module& module);
void bind_slot_gatherer(py::module& module);
void bind_coherent(py::module& module);
void bind_replay(py::module& module);
void bind_own_beams(py::module& module);
void bind_packets(py::module& module);
void bind_ldpc(py::module& module);
void bind_security(py::module& module);
void bind_pilot_labels(py::module& module);
void bind_band_kernels(py::module& module);
void bind_tracking(py::module& module);
void bind_wideband(py::module& module);

} // namespace gr::tddcal
