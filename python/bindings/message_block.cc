// SPDX-License-Identifier: GPL-3.0-or-later
#include "message_block.h"

#include <thread>

namespace gr::tddcal {
namespace {

void finish_calls_into_python()
{
    python_is_exiting = true;
    const py::gil_scoped_release unlocked;
    for (int waited_ms = 0; calls_into_python > 0 && waited_ms < 5000; ++waited_ms)
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

} // namespace

void bind_message_block(py::module& module)
{
    py::module::import("atexit").attr("register")(py::cpp_function(&finish_calls_into_python));
    block_class<message_block>(
        module, "message_block",
        py::custom_type_setup(&message_block::make_collectable<message_block>))
        .def(py::init([](const std::string& name, const plan::sptr& plan) {
                 return gnuradio::make_block_sptr<message_block>(name, plan);
             }),
             "name"_a, "plan"_a.none(false))
        .def("_listen", &message_block::listen_in_python, "port"_a, "method"_a)
        .def("_listen_for", &message_block::listen_for, "relay"_a.none(false))
        .def("_set_error", &message_block::fail, "cause"_a)
        .def("_count_dropped", &message_block::count_dropped);
}

} // namespace gr::tddcal
