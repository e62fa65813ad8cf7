// SPDX-License-Identifier: GPL-3.0-or-later
// The trackers and oscillators for use without a flowgraph, on whole arrays.

#include "core/tracking/network_tracker.h"
#include "core/tracking/oscillator_filter.h"
#include "own_tracker.h"
#include "reading.h"
#include "world/oscillator.h"

namespace gr::tddcal {
namespace {

using py::ssize_t;

void require(bool condition, const char* what)
{
    if (!condition)
        throw std::invalid_argument(what);
}

//! Structured arrays, with a field for each member. Nothing else is cast to one.
template <class Value>
using records = py::array_t<Value, py::array::c_style>;

void read_measurements(const records<measurement>& rows,
                       ssize_t first,
                       ssize_t last,
                       int aps,
                       std::vector<measurement>& into)
{
    require(rows.ndim() == 1 && 0 <= first && first <= last && last <= rows.size(),
            "measurements need one dimension, and bounds within it");
    into.assign(rows.data() + first, rows.data() + last);
    for (const auto& each : into)
        require(std::min(each.tx, each.rx) >= 0 && std::max(each.tx, each.rx) < aps,
                "a measurement names no AP of the network");
}

records<measurement> blank_measurements(const std::vector<ssize_t>& shape)
{
    records<measurement> rows(shape);
    std::fill_n(rows.mutable_data(), rows.size(), measurement{});
    return rows;
}

struct slot_tracker {
    slot_tracker(const std::shared_ptr<plan>& plan, bool clusters)
        : core(plan, clusters, own_tracker_of(plan)), aps(plan->aps())
    {
    }

    //! Slot `first_slot + i` has the rows from bounds[i] to bounds[i + 1]. Returns slots x APs.
    records<ap_estimate> run(std::int64_t first_slot,
                             const records<measurement>& rows,
                             const array<std::int64_t>& bounds)
    {
        require(bounds.size() > 0 && first_slot >= next_slot, "slots must increase");
        const ssize_t slots = bounds.size() - 1;
        records<ap_estimate> result({ slots, ssize_t(aps) });
        ap_estimate* out = result.mutable_data();
        for (ssize_t i = 0; i < slots; ++i) {
            read_measurements(rows, bounds.data()[i], bounds.data()[i + 1], aps, measurements);
            out = std::copy_n(core.close_slot(first_slot + i, measurements).aps.begin(), aps, out);
        }
        next_slot = first_slot + slots;
        return result;
    }

    network_tracker core;
    int aps;
    std::int64_t next_slot = 0;
    std::vector<measurement> measurements;
};

using link_estimate = oscillator_filter::link_estimate;
using allan_point = noise_learner::allan_point;

struct log_tracker {
    explicit log_tracker(py::handle network) : log_tracker(read_network(network)) {}
    explicit log_tracker(const network_model& network) : core(network), aps(network.aps()) {}

    //! Takes the rows one by one. Returns two estimates of each row's link at its time: once the
    //! rows before known[i] have been taken, and once it has been taken itself.
    std::pair<records<link_estimate>, records<link_estimate>> run(const records<measurement>& rows,
                                                                  const array<std::int64_t>& known)
    {
        std::vector<measurement> all, one(1);
        read_measurements(rows, 0, known.size(), aps, all);
        records<link_estimate> predicted(known.size()), filtered(known.size());
        const auto estimate = [&](std::size_t i) {
            return core.predict_link(all[i].tx, all[i].rx, all[i].time);
        };
        std::size_t taken = 0;
        const auto take_until = [&](std::size_t end) {
            for (; taken < std::min(end, all.size()); ++taken) {
                one[0] = all[taken];
                core.update(one, 0);
                filtered.mutable_data()[taken] = estimate(taken);
            }
        };
        for (std::size_t i = 0; i < all.size(); ++i) {
            take_until(known.data()[i]);
            predicted.mutable_data()[i] = estimate(i);
        }
        take_until(all.size());
        return { predicted, filtered };
    }

    records<allan_point> allan_variances(int tx, int rx) const
    {
        const auto points = core.allan_variances(tx, rx);
        return records<allan_point>(points.size(), points.data());
    }

    oscillator_filter core;
    int aps;
};

struct oscillator_sample {
    double tx_phase, rx_phase, frequency;
};

struct oscillator_bank {
    oscillator_bank(const plan& plan, std::shared_ptr<air_config> air)
        : config(std::move(air)), oscillators(make_oscillators(plan.network, *config))
    {
    }

    //! Steps on to each time. Returns times x APs.
    records<oscillator_sample> sample(const array<double>& times)
    {
        records<oscillator_sample> result({ times.size(), ssize_t(oscillators.size()) });
        oscillator_sample* out = result.mutable_data();
        for (ssize_t i = 0; i < times.size(); ++i) {
            const double step = times.data()[i] - std::exchange(now, times.data()[i]);
            require(step >= 0, "times must not decrease");
            for (auto& each : oscillators) {
                if (step > 0)
                    each.advance(step);
                *out++ = { each.tx_phase(), each.rx_phase(), each.frequency() };
            }
        }
        return result;
    }

    std::shared_ptr<air_config> config;
    std::vector<oscillator> oscillators;
    double now = 0;
};

//! For each row of errors, the mean over all pairs of the squared wrapped difference.
array<double> pair_squares(const array<double>& errors)
{
    require(errors.ndim() == 2, "errors must be slots x APs");
    array<double> result(errors.shape(0));
    for (ssize_t slot = 0; slot < errors.shape(0); ++slot)
        result.mutable_at(slot) =
            kernels::mean_pair_square(errors.data(slot), static_cast<int>(errors.shape(1)));
    return result;
}

} // namespace

void bind_tracking(py::module& module)
{
    PYBIND11_NUMPY_DTYPE(measurement, tx, rx, time, phase, variance, frequency, frequency_variance,
                         delay);
    PYBIND11_NUMPY_DTYPE(ap_estimate, phase, frequency, variance, locked, phase_noise,
                         frequency_variance, wander);
    PYBIND11_NUMPY_DTYPE(link_estimate, phase, variance, frequency, noise_factor, locked);
    PYBIND11_NUMPY_DTYPE(allan_point, span, measured, modelled, count);
    PYBIND11_NUMPY_DTYPE(oscillator_sample, tx_phase, rx_phase, frequency);
    module.def("blank_measurements", &blank_measurements, "shape"_a,
               "Measurements to fill in, which tell no frequency.");
    module.attr("ap_estimate") = py::dtype::of<ap_estimate>();

    py::class_<slot_tracker>(module, "slot_tracker")
        .def(py::init<const std::shared_ptr<plan>&, bool>(), "plan"_a, "clusters"_a = true)
        .def("run", &slot_tracker::run)
        .def("outliers", [](const slot_tracker& self) { return self.core.outliers(); })
        .def("ignored", [](const slot_tracker& self) { return self.core.ignored(); });

    py::class_<log_tracker>(module, "log_tracker")
        .def(py::init<py::handle>())
        .def("run", &log_tracker::run)
        .def("outliers", [](const log_tracker& self) { return self.core.outliers(); })
        .def("allan_variances", &log_tracker::allan_variances)
        .def("learned", [](const log_tracker& self, int ap) {
            require(ap >= 0 && ap < self.aps, "no such AP");
            const auto model = self.core.learned(ap);
            return std::pair(model.phase_noise, model.wander);
        });

    py::class_<oscillator_bank>(module, "oscillator_bank")
        .def(py::init<const plan&, std::shared_ptr<air_config>>())
        .def("sample", &oscillator_bank::sample);

    module.def("pair_squares", &pair_squares);
}

} // namespace gr::tddcal
