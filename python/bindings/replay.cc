// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "blocks/central/report_tracker.h"
#include "core/tracking/prediction_check.h"
#include "own_tracker.h"

namespace gr::tddcal {
namespace {

filter_maker maker_of(const std::string& name)
{
    return [name](const network_model& network) { return make_filter(name, network); };
}

//! With no truth to go by, a tracker is scored by how well it predicts the next measurements.
struct replayed_tracker {
    replayed_tracker(const std::shared_ptr<plan>& given, const std::string& built_in)
        : core(given, true, built_in.empty() ? own_tracker_of(given) : maker_of(built_in)),
          slot_samples(given->slot_samples)
    {
    }

    py::object close_next()
    {
        const corrections* all = core.close_next();
        if (!all)
            return py::none();
        first_slot = first_slot.value_or(all->slot);
        const double start = static_cast<double>(all->slot - *first_slot) * slot_samples;
        std::vector<measurement> measurements = core.measurements();
        for (measurement& each : measurements)
            each.time += start;
        py::list frequencies, variances, innovations;
        check.compare(measurements, [&](const edge&, double each) { innovations.append(each); });
        const instant when = core.predicted_for();
        check.expect(all->aps, { start + when.send, start + when.pilot });

        bool locked = true;
        for (const ap_estimate& each : all->aps) {
            frequencies.append(each.frequency);
            variances.append(each.variance);
            locked &= each.locked;
        }
        return py::dict("frequency"_a = frequencies, "variance"_a = variances,
                        "all_locked"_a = locked, "innovations"_a = innovations);
    }

    report_tracker core;
    int slot_samples;
    std::optional<std::int64_t> first_slot;
    prediction_check check;
};

} // namespace

void bind_replay(py::module& module)
{
    py::class_<replayed_tracker>(module, "report_tracker")
        .def(py::init<const std::shared_ptr<plan>&, const std::string&>(), "plan"_a,
             "built_in"_a = "")
        .def("put",
             [](replayed_tracker& self, const pmt::pmt_t& report) { return self.core.put(report); })
        .def("outliers", [](const replayed_tracker& self) { return self.core.outliers(); })
        .def("close_next", &replayed_tracker::close_next);
}

} // namespace gr::tddcal
