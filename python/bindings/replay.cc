// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "blocks/central/report_tracker.h"

namespace gr::tddcal {

void bind_replay(py::module& module)
{
    py::class_<report_tracker>(module, "report_tracker")
        .def(py::init([](const std::shared_ptr<plan>& given) {
            return std::make_unique<report_tracker>(given, true);
        }))
        .def("put", &report_tracker::put)
        .def("outliers", &report_tracker::outliers)
        .def("close_next", [](report_tracker& self) -> py::object {
            const corrections* all = self.close_next();
            if (!all)
                return py::none();
            py::list frequencies, variances;
            bool locked = true;
            for (const ap_estimate& each : all->aps) {
                frequencies.append(each.frequency);
                variances.append(each.variance);
                locked &= each.locked;
            }
            return py::dict("frequency"_a = frequencies, "variance"_a = variances,
                            "all_locked"_a = locked);
        });
}

} // namespace gr::tddcal
