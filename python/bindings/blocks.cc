// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/tddcal/channel_estimator.h>
#include <gnuradio/tddcal/correction_stream.h>
#include <gnuradio/tddcal/deframer.h>
#include <gnuradio/tddcal/framer.h>
#include <gnuradio/tddcal/phase_corrector.h>
#include <gnuradio/tddcal/phase_extractor.h>
#include <gnuradio/tddcal/phase_monitor.h>
#include <gnuradio/tddcal/pilot_inserter.h>
#include <gnuradio/tddcal/precoder.h>
#include <gnuradio/tddcal/rate_monitor.h>
#include <gnuradio/tddcal/simulated_air.h>
#include <gnuradio/tddcal/slot_receiver.h>
#include <gnuradio/tddcal/tracker.h>
#include <gnuradio/tddcal/ue_receiver.h>
#include <gnuradio/tddcal/ue_transmitter.h>

namespace gr::tddcal {

void bind_blocks(py::module& module)
{
    py::class_<plan_block, gr::block, gr::basic_block, std::shared_ptr<plan_block>>(module,
                                                                                    "plan_block")
        .def("dropped_messages", &plan_block::dropped_messages,
             "Messages that were malformed, duplicate, stale or too many.")
        .def("error", &plan_block::error,
             "Why this block ended the flowgraph; empty if it did not.");

    py::class_<radio_clock, radio_clock::sptr>(module, "radio_clock",
                                               "Where the slots lie on one radio's clock.")
        .def(py::init<const plan&, double>(), "plan"_a, "lead_time"_a)
        .def("started", &radio_clock::started)
        .def(
            "front_end_delay", &radio_clock::front_end_delay,
            "What the radios have found their front end to delay, beyond the advance, in samples.");

    block_class<framer>(module, "framer", "Lays a data stream out in one AP's slots.")
        .def(py::init(&framer::make), "plan"_a, "ap"_a, "streams"_a = 0, "tags"_a = true,
             "clock"_a = nullptr);

    block_class<deframer>(module, "deframer", "Picks the uplink data out of what an AP received.")
        .def(py::init(&deframer::make), "plan"_a, "ap"_a, "tags"_a = true);

    block_class<pilot_inserter>(module, "pilot_inserter", "Writes an AP's calibration pilots.")
        .def(py::init(&pilot_inserter::make), "plan"_a, "ap"_a);

    block_class<phase_extractor>(module, "phase_extractor", "Measures the pilots that an AP hears.")
        .def(py::init(&phase_extractor::make), "plan"_a, "ap"_a)
        .def("rejected_pilots", &phase_extractor::rejected_pilots);

    block_class<tracker>(module, "tracker", "Turns all APs' measurements into corrections.")
        .def(py::init(&tracker::make), "plan"_a, "lockstep"_a = true)
        .def("set_enabled", &tracker::set_enabled, "enabled"_a)
        .def("outliers", &tracker::outliers);

    block_class<phase_corrector>(module, "phase_corrector",
                                 "Rotates an AP's downlink by its correction.")
        .def(py::init(&phase_corrector::make), "plan"_a, "ap"_a, "lockstep"_a = true,
             "mute_unlocked"_a = false, "timeout"_a = 10.0)
        .def("late_slots", &phase_corrector::late_slots);

    block_class<correction_stream>(module, "correction_stream",
                                   "Turns corrections into streams of error, offset and lock.")
        .def(py::init(&correction_stream::make), "plan"_a);

    block_class<channel_estimator>(module, "channel_estimator",
                                   "Estimates an AP's channels to the UEs.")
        .def(py::init(&channel_estimator::make), "plan"_a, "ap"_a);

    block_class<slot_receiver>(module, "slot_receiver",
                               "An AP's estimator, extractor and deframer in one thread.")
        .def(py::init(&slot_receiver::make), "plan"_a, "ap"_a, "tags"_a = true)
        .def("rejected_pilots", &slot_receiver::rejected_pilots);

    block_class<precoder>(module, "precoder", "Beamforms a framed stream to the UEs.")
        .def(py::init(&precoder::make), "plan"_a, "ap"_a, "lockstep"_a = true,
             "unit_beams"_a = false, "timeout"_a = 10.0, "mute_unlocked"_a = false);

    block_class<simulated_air>(module, "simulated_air",
                               "The oscillators, channels and noise of a network.")
        .def(py::init([](const py::object& given) {
                 return simulated_air::make(given.cast<plan::sptr>(),
                                            given.attr("_air")().cast<const air_config&>());
             }),
             "plan"_a)
        .def(
            "set_s100",
            [](simulated_air& air, std::optional<double> dbc_hz) {
                if (dbc_hz)
                    air.set_s100(*dbc_hz);
            },
            "dbc_hz"_a);

    block_class<ue_transmitter>(module, "ue_transmitter",
                                "Lays the UEs' data and pilots out in slots.")
        .def(py::init(&ue_transmitter::make), "plan"_a, "clock"_a = nullptr);

    block_class<ue_receiver>(module, "ue_receiver", "Recovers the UEs' downlink data.")
        .def(py::init(&ue_receiver::make), "plan"_a, "tags"_a = true);

    block_class<phase_monitor>(module, "phase_monitor",
                               "Scores the corrections against the true phases.")
        .def(py::init(&phase_monitor::make), "plan"_a, "warmup_slots"_a = 0, "timeout"_a = 10.0)
        .def("error_rms", &phase_monitor::error_rms)
        .def("timing_rms", &phase_monitor::timing_rms)
        .def("overconfident_share", &phase_monitor::overconfident_share)
        .def("predicted_rms", &phase_monitor::predicted_rms)
        .def("lock_slot", &phase_monitor::lock_slot)
        .def("locked_share", &phase_monitor::locked_share)
        .def("slots", &phase_monitor::slots);

    block_class<rate_monitor>(module, "rate_monitor", "Measures spectral efficiency at the UEs.")
        .def(py::init(&rate_monitor::make), "plan"_a, "warmup_slots"_a = 0)
        .def("spectral_efficiency", &rate_monitor::spectral_efficiency);
}

} // namespace gr::tddcal
