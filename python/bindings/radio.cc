// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"
#include "blocks/radio/radio_receiver.h"
#include "blocks/radio/radio_transmitter.h"
#include "blocks/radio/source_gains.h"

#include <gnuradio/tddcal/burst_former.h>
#include <gnuradio/tddcal/gain_meter.h>
#include <gnuradio/tddcal/gain_probe.h>
#include <gnuradio/tddcal/mailbox.h>
#include <gnuradio/tddcal/slot_aligner.h>

#include <future>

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
    module.def("first_rx_gain_db", &first_rx_gain_db, "lowest"_a, "highest"_a);
    module.def(
        "note_source_gains",
        [](const std::string& alias, double lowest, double highest, double present) {
            source_gains::note(alias, { lowest, highest, present });
        },
        "alias"_a, "lowest"_a, "highest"_a, "present"_a);
    // Empties the list. A block that nothing else holds is destroyed in a thread of its own.
    module.def(
        "destroy_together",
        [](py::list blocks) {
            auto held = blocks.cast<std::vector<gr::basic_block_sptr>>();
            blocks.attr("clear")();
            const py::gil_scoped_release unlocked;
            std::vector<std::future<void>> ends;
            for (gr::basic_block_sptr& each : held)
                ends.push_back(std::async(std::launch::async, [&each] { each.reset(); }));
        },
        "blocks"_a);
    documented_class<cell_status>(module, "cell_status")
        .member("hears_aps", &cell_status::hears_aps)
        .member("hears_downlink", &cell_status::hears_downlink)
        .member("index_taken", &cell_status::index_taken)
        .member("refused_newcomer", &cell_status::refused_newcomer)
        .member("other_count", &cell_status::other_count);

    block_class<slot_aligner>(module, "slot_aligner")
        .init(py::init(&slot_aligner::make), "plan"_a, "ap"_a, "clock"_a, "ue"_a = -1)
        .method("overflows", &slot_aligner::overflows)
        .method("slots", &slot_aligner::slots)
        .method("take_peak", &slot_aligner::take_peak)
        .method("set_gain_range", &slot_aligner::set_gain_range, "lowest"_a, "highest"_a,
                "present"_a)
        .method("gain_db", &slot_aligner::gain_db)
        .method("cell", &slot_aligner::cell)
        .method("finish", &slot_aligner::finish)
        .def("_samples",
             [](slot_aligner& self) { return dynamic_cast<aligning_block&>(self).samples(); })
        .def(
            "_drive",
            [](slot_aligner& self, gr::block_sptr source, double speed, bool gives_slots) {
                dynamic_cast<aligning_block&>(self).drive(source, speed, gives_slots);
            },
            "source"_a, "speed"_a, "gives_slots"_a);

    block_class<burst_former>(module, "burst_former")
        .init(py::init(&burst_former::make), "plan"_a, "ap"_a, "clock"_a, "padding"_a = 8,
              "delay"_a = 0.0, "amplitude"_a = 0.5)
        .method("bursts", &burst_former::bursts)
        .method("take_slacks", &burst_former::take_slacks)
        .method("late_bursts", &burst_former::late_bursts)
        .method("sequence_errors", &burst_former::sequence_errors)
        .method("underflows", &burst_former::underflows)
        .def(
            "_drive",
            [](burst_former& self, gr::block_sptr sink) {
                dynamic_cast<burst_block&>(self).drive(sink);
            },
            "sink"_a);

    module.def(
        "feed_former",
        [](const gr::block_sptr& modulator, const burst_former::sptr& former) {
            dynamic_cast<burst_feeder&>(*modulator)
                .feed(std::dynamic_pointer_cast<burst_block>(former));
        },
        "modulator"_a.none(false), "former"_a);

    block_class<radio_transmitter, burst_former>(module, "radio_transmitter")
        .init(py::init(&radio_transmitter::make), "plan"_a, "ap"_a, "clock"_a, "probe"_a,
              "mute_unlocked"_a)
        .method("late_slots", &radio_transmitter::late_slots);

    block_class<radio_receiver, slot_aligner>(module, "radio_receiver")
        .init(py::init(&radio_receiver::make), "plan"_a, "ap"_a, "clock"_a, "mute_unlocked"_a)
        .method("rejected_pilots", &radio_receiver::rejected_pilots);

    block_class<gain_probe>(module, "gain_probe")
        .init(py::init(&gain_probe::make), "plan"_a, "ap"_a);

    block_class<gain_meter>(module, "gain_meter")
        .init(py::init(&gain_meter::make), "plan"_a)
        .method("take_powers", &gain_meter::take_powers)
        .method("take_verdict", [](gain_meter& meter) {
            const auto verdict = meter.take_verdict();
            return std::tuple(verdict.rounds, verdict.gain, verdict.missed);
        });

    block_class<mailbox>(module, "mailbox")
        .init(py::init(&make_block<mailbox, plan::sptr>), "plan"_a)
        .method("take", &mailbox::take)
        .method("keep_newest", &mailbox::keep_newest, "count"_a);
}

} // namespace gr::tddcal
