// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/tddcal/burst_former.h>
#include <gnuradio/tddcal/gain_meter.h>
#include <gnuradio/tddcal/gain_probe.h>
#include <gnuradio/tddcal/mailbox.h>
#include <gnuradio/tddcal/slot_aligner.h>

namespace gr::tddcal {
namespace {

template <class Block, class... Arguments>
std::shared_ptr<Block> make_block(Arguments... arguments)
{
    return gnuradio::make_block_sptr<Block>(arguments...);
}

} // namespace

void bind_radio(py::module& module)
{
    block_class<slot_aligner>(module, "slot_aligner",
                              "Turns what a radio receives into whole slots.")
        .def(py::init(&slot_aligner::make), "plan"_a, "ap"_a, "clock"_a)
        .def("overflows", &slot_aligner::overflows)
        .def("slots", &slot_aligner::slots)
        .def("take_peak", &slot_aligner::take_peak)
        .def("finish", &slot_aligner::finish);

    block_class<burst_former>(module, "burst_former", "Cuts a framed stream into timed bursts.")
        .def(py::init(&burst_former::make), "plan"_a, "ap"_a, "clock"_a, "padding"_a = 8,
             "delay"_a = 0.0, "amplitude"_a = 0.5)
        .def("bursts", &burst_former::bursts)
        .def("take_slacks", &burst_former::take_slacks)
        .def("late_bursts", &burst_former::late_bursts)
        .def("underflows", &burst_former::underflows);

    block_class<gain_probe>(module, "gain_probe")
        .def(py::init(&gain_probe::make), "plan"_a, "ap"_a);

    block_class<gain_meter>(module, "gain_meter")
        .def(py::init(&gain_meter::make), "plan"_a)
        .def("take_powers", &gain_meter::take_powers)
        .def("take_verdict", [](gain_meter& meter) {
            const auto verdict = meter.take_verdict();
            return std::tuple(verdict.rounds, verdict.gain, verdict.missed);
        });

    block_class<mailbox>(module, "mailbox")
        .def(py::init(&make_block<mailbox, plan::sptr>), "plan"_a)
        .def("take", &mailbox::take);
}

} // namespace gr::tddcal
