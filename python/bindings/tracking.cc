// SPDX-License-Identifier: GPL-3.0-or-later
// The trackers and oscillators for use without a flowgraph, on whole arrays.

#include "core/tracking/network_tracker.h"
#include "core/tracking/oscillator_filter.h"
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

//! Rows of (tx, rx, time, phase, variance, frequency, frequency_variance, delay).
void read_measurements(
    const array<double>& rows, ssize_t first, ssize_t last, int aps, std::vector<measurement>& into)
{
    require(rows.ndim() == 2 && rows.shape(1) == 8 && 0 <= first && first <= last &&
                last <= rows.shape(0),
            "measurements need 8 columns, and bounds within their rows");
    into.clear();
    for (const double *row = rows.data() + 8 * first, *end = rows.data() + 8 * last; row != end;
         row += 8) {
        require(row[0] >= 0 && row[0] < aps && row[1] >= 0 && row[1] < aps,
                "a measurement names no AP of the network");
        into.push_back({ static_cast<int>(row[0]), static_cast<int>(row[1]), row[2], row[3], row[4],
                         row[5], row[6], row[7] });
    }
}

struct slot_tracker {
    slot_tracker(const std::shared_ptr<plan>& plan, bool clusters)
        : core(plan, clusters), aps(plan->aps())
    {
    }

    //! Slot `first_slot + i` has the rows from bounds[i] to bounds[i + 1]. Returns an array of
    //! slots x APs x (phase, frequency, variance, locked).
    array<double>
    run(std::int64_t first_slot, const array<double>& rows, const array<std::int64_t>& bounds)
    {
        require(bounds.size() > 0 && first_slot >= next_slot, "slots must increase");
        const ssize_t slots = bounds.size() - 1;
        array<double> result({ slots, ssize_t(aps), ssize_t(4) });
        double* out = result.mutable_data();
        for (ssize_t i = 0; i < slots; ++i) {
            read_measurements(rows, bounds.data()[i], bounds.data()[i + 1], aps, measurements);
            for (const ap_estimate& each : core.close_slot(first_slot + i, measurements).aps) {
                *out++ = each.phase;
                *out++ = each.frequency;
                *out++ = each.variance;
                *out++ = each.locked;
            }
        }
        next_slot = first_slot + slots;
        return result;
    }

    network_tracker core;
    int aps;
    std::int64_t next_slot = 0;
    std::vector<measurement> measurements;
};

struct log_tracker {
    explicit log_tracker(py::handle network) : log_tracker(read_network(network)) {}
    explicit log_tracker(const network_model& network) : core(network), aps(network.aps()) {}

    //! Takes the rows one by one. Row i's link is predicted for row i's time once rows before
    //! known[i] have been taken. Returns rows x (phase, variance, frequency, locked).
    array<double> run(const array<double>& rows, const array<std::int64_t>& known)
    {
        std::vector<measurement> all, one(1);
        read_measurements(rows, 0, known.size(), aps, all);
        array<double> result({ known.size(), ssize_t(4) });
        double* out = result.mutable_data();
        std::size_t taken = 0;
        const auto take_until = [&](std::size_t end) {
            for (; taken < std::min(end, all.size()); ++taken) {
                one[0] = all[taken];
                core.update(one, 0);
            }
        };
        for (std::size_t i = 0; i < all.size(); ++i) {
            take_until(known.data()[i]);
            const auto link = core.predict_link(all[i].tx, all[i].rx, all[i].time);
            for (const double value :
                 { link.phase, link.variance, link.frequency, double(link.locked) })
                *out++ = value;
        }
        take_until(all.size());
        return result;
    }

    oscillator_filter core;
    int aps;
};

struct oscillator_bank {
    oscillator_bank(const plan& plan, std::shared_ptr<air_config> air)
        : config(std::move(air)), oscillators(make_oscillators(plan.network, *config))
    {
    }

    //! Steps on to each time. Returns times x (transmit phase, receive phase, frequency) x APs.
    array<double> sample(const array<double>& times)
    {
        const auto aps = static_cast<ssize_t>(oscillators.size());
        array<double> result({ times.size(), ssize_t(3), aps });
        double* out = result.mutable_data();
        for (ssize_t i = 0; i < times.size(); ++i, out += 3 * aps) {
            const double step = times.data()[i] - std::exchange(now, times.data()[i]);
            require(step >= 0, "times must not decrease");
            for (ssize_t ap = 0; ap < aps; ++ap) {
                if (step > 0)
                    oscillators[ap].advance(step);
                out[ap] = oscillators[ap].tx_phase();
                out[aps + ap] = oscillators[ap].rx_phase();
                out[2 * aps + ap] = oscillators[ap].frequency();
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
    py::class_<slot_tracker>(module, "slot_tracker")
        .def(py::init<const std::shared_ptr<plan>&, bool>(), "plan"_a, "clusters"_a = true)
        .def("run", &slot_tracker::run)
        .def("outliers", [](const slot_tracker& self) { return self.core.outliers(); })
        .def("ignored", [](const slot_tracker& self) { return self.core.ignored(); });

    py::class_<log_tracker>(module, "log_tracker")
        .def(py::init<py::handle>())
        .def("run", &log_tracker::run)
        .def("outliers", [](const log_tracker& self) { return self.core.outliers(); })
        .def("noise_factor", [](const log_tracker& self, int tx,
                                int rx) { return self.core.predict_link(tx, rx, 0).noise_factor; })
        .def("frequency", [](const log_tracker& self, int tx,
                             int rx) { return self.core.predict_link(tx, rx, 0).frequency; })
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
