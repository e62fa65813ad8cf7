// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "runtime/beam_exchange.h"

namespace gr::tddcal {
namespace {

band_matrix weights_from(const array<gr_complex>& values)
{
    band_matrix weights(static_cast<int>(values.shape(0)), static_cast<int>(values.shape(1)),
                        static_cast<int>(values.shape(2)));
    std::copy_n(values.data(), weights.rows() * weights.row_step(), weights(0, 0));
    return weights;
}

} // namespace

// The arrays are (UEs, antennas, subcarriers). No call waits, so each keeps Python's lock.
void bind_own_beams(py::module& module)
{
    py::class_<beam_exchange, std::shared_ptr<beam_exchange>>(module, "beam_exchange")
        .def(py::init<int, double>(), "doorbell"_a, "patience"_a)
        .def(py::init([](const array<gr_complex>& weights) {
                 return std::make_shared<beam_exchange>(weights_from(weights));
             }),
             "fixed_weights"_a)
        .def("end_at", &beam_exchange::end_at, "slot"_a)
        .def("counted",
             [](const beam_exchange& exchange) {
                 const auto all = exchange.counted();
                 return std::tuple(all.periods, all.late, all.failed, all.last_fault);
             })
        .def("take",
             [](beam_exchange& exchange) {
                 const band_matrix channels = exchange.take();
                 return array<gr_complex>(
                     { channels.rows(), channels.columns(), channels.subcarriers() },
                     channels(0, 0));
             })
        .def(
            "give",
            [](beam_exchange& exchange, const array<gr_complex>& weights) {
                exchange.give(weights_from(weights));
            },
            "weights"_a)
        .def("refuse", &beam_exchange::refuse, "fault"_a);
    module.def("use_own_beams", &use_own_beams, "precoder"_a, "exchange"_a.none(false));
}

} // namespace gr::tddcal
