// SPDX-License-Identifier: GPL-3.0-or-later
#include "runtime/slot_gatherer.h"
#include "bindings.h"

namespace gr::tddcal {

void bind_slot_gatherer(py::module& module)
{
    using gatherer = slot_gatherer<py::object>;
    py::enum_<slot_window::verdict>(module, "verdict")
        .value("on_time", slot_window::verdict::on_time)
        .value("late", slot_window::verdict::late)
        .value("dropped", slot_window::verdict::dropped)
        .value("moved_on", slot_window::verdict::moved_on)
        .value("moved_back", slot_window::verdict::moved_back);
    py::class_<gatherer>(module, "slot_gatherer")
        .def(py::init<int, bool, int>(), "aps"_a, "lockstep"_a, "patience"_a)
        .def(
            "put",
            [](gatherer& self, std::int64_t slot, int ap, py::object message) {
                return self.put(slot, ap, message);
            },
            "slot"_a, "ap"_a, "message"_a)
        .def("close_next",
             [](gatherer& self) -> std::optional<std::pair<std::int64_t, gatherer::messages>> {
                 std::int64_t slot = 0;
                 if (!self.ready(slot))
                     return std::nullopt;
                 return std::pair(slot, self.close());
             })
        .def("arrivals", [](const gatherer& self) { return self.window().counts(); });
}

} // namespace gr::tddcal
