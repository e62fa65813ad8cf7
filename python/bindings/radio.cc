// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"
#include "blocks/scoring/virtual_monitor.h"
#include "reading.h"

#include <gnuradio/tddcal/burst_former.h>
#include <gnuradio/tddcal/gain_meter.h>
#include <gnuradio/tddcal/gain_probe.h>
#include <gnuradio/tddcal/mailbox.h>
#include <gnuradio/tddcal/slot_aligner.h>

namespace gr::tddcal {
namespace {

virtual_radio_config read_radio(py::handle from)
{
    virtual_radio_config to;
    to.model = read_oscillator(from.attr("model"));
    READ(frequency);
    READ(clock_error);
    READ(clock_start);
    READ_ARRAY(tx_chains);
    READ_ARRAY(rx_chains);
    return to;
}

virtual_link read_link(py::handle from)
{
    virtual_link to;
    READ(a);
    READ(b);
    READ_ARRAY(matrix);
    READ(delay);
    READ(echo);
    return to;
}

std::shared_ptr<virtual_air> make_air(py::handle from)
{
    virtual_air_config to;
    READ_EACH(radios, read_radio);
    READ_EACH(links, read_link);
    READ(sample_rate);
    READ(carrier);
    READ(front_end_delay);
    READ(noise_amplitude);
    READ(seed);
    READ(step);
    READ(speed);
    READ(elastic);
    READ(port);
    return std::make_shared<virtual_air>(std::move(to));
}

template <class Block, class... Arguments>
std::shared_ptr<Block> make_block(Arguments... arguments)
{
    return gnuradio::make_block_sptr<Block>(arguments...);
}

//! Rows of (slot, phase square, timing square, predicted square, locked).
array<double> take_scores(virtual_monitor& monitor)
{
    const auto scores = monitor.take();
    array<double> rows({ scores.size(), std::size_t(5) });
    double* out = rows.mutable_data();
    for (const auto& each : scores) {
        for (const double value : { double(each.slot), each.phase_square, each.timing_square,
                                    each.predicted_square, double(each.locked) })
            *out++ = value;
    }
    return rows;
}

} // namespace

void bind_radio(py::module& module)
{
    block_class<slot_aligner>(module, "slot_aligner",
                              "Turns what a radio receives into whole slots.")
        .def(py::init(&slot_aligner::make), "plan"_a, "ap"_a, "clock"_a)
        .def("overflows", &slot_aligner::overflows)
        .def("slots", &slot_aligner::slots)
        .def("finish", &slot_aligner::finish);

    block_class<burst_former>(module, "burst_former", "Cuts a framed stream into timed bursts.")
        .def(py::init(&burst_former::make), "plan"_a, "ap"_a, "clock"_a, "padding"_a = 8,
             "delay"_a = 0.0, "amplitude"_a = 0.5)
        .def("bursts", &burst_former::bursts)
        .def("late_bursts", &burst_former::late_bursts)
        .def("underflows", &burst_former::underflows);

    block_class<gain_probe>(module, "gain_probe")
        .def(py::init(&gain_probe::make), "plan"_a, "ap"_a);

    block_class<gain_meter>(module, "gain_meter")
        .def(py::init(&gain_meter::make), "plan"_a)
        .def("take_powers", &gain_meter::take_powers);

    block_class<mailbox>(module, "mailbox")
        .def(py::init(&make_block<mailbox, plan::sptr>), "plan"_a)
        .def("take", &mailbox::take);

    py::class_<virtual_air, std::shared_ptr<virtual_air>>(module, "virtual_air")
        .def(py::init(&make_air))
        .def("port", &virtual_air::port)
        .def("seconds", &virtual_air::seconds, "The time on its own clock.")
        .def("close", &virtual_air::close)
        .def("overflow", &virtual_air::overflow, "radio"_a, "seconds"_a,
             "Have a radio lose what it receives for a while.")
        .def("set_burst_faults", &virtual_air::set_burst_faults, "radio"_a, "late_share"_a = 0.0,
             "underflow_share"_a = 0.0, "Have some of a radio's bursts come late, or underflow.")
        .def("set_link", &virtual_air::set_link, "a"_a, "b"_a, "up"_a,
             "Block or restore the path between two radios.");

    block_class<virtual_monitor>(module, "virtual_monitor")
        .def(py::init(&make_block<virtual_monitor, plan::sptr, std::shared_ptr<virtual_air>,
                                  std::vector<radio_clock::sptr>>))
        .def("take", &take_scores);
}

} // namespace gr::tddcal
