// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"
#include "blocks/central/report_tracker.h"
#include "own_tracker.h"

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
    documented_class<plan_block, gr::block, gr::basic_block, std::shared_ptr<plan_block>>(
        module, "plan_block")
        .method("dropped_messages", &plan_block::dropped_messages)
        .method("error", &plan_block::error);

    documented_class<radio_clock, radio_clock::sptr>(module, "radio_clock")
        .init(py::init<const plan&, double>(), "plan"_a, "lead_time"_a)
        .method("started", &radio_clock::started)
        .method("front_end_delay", &radio_clock::front_end_delay);

    block_class<framer>(module, "framer")
        .init(py::init(&framer::make), "plan"_a, "ap"_a, "streams"_a = 0, "tags"_a = true,
              "clock"_a = nullptr);

    block_class<deframer>(module, "deframer")
        .init(py::init(&deframer::make), "plan"_a, "ap"_a, "tags"_a = true);

    block_class<pilot_inserter>(module, "pilot_inserter")
        .init(py::init(&pilot_inserter::make), "plan"_a, "ap"_a);

    block_class<phase_extractor>(module, "phase_extractor")
        .init(py::init(&phase_extractor::make), "plan"_a, "ap"_a)
        .method("rejected_pilots", &phase_extractor::rejected_pilots);

    documented_class<arrivals>(module, "arrivals")
        .member("on_time", &arrivals::on_time)
        .member("late", &arrivals::late)
        .member("early", &arrivals::early)
        .member("slots_ahead", &arrivals::slots_ahead)
        .member("silent", &arrivals::silent);

    block_class<tracker>(module, "tracker")
        .init(py::init([](const plan::sptr& plan, std::optional<bool> lockstep) {
                  return make_tracker(plan, lockstep, own_tracker_of(plan));
              }),
              "plan"_a, "lockstep"_a = py::none())
        .method("set_enabled", &tracker::set_enabled, "enabled"_a)
        // It waits for the slot in hand, and a tracker in Python needs the lock to finish that.
        .method("arrivals", &tracker::arrivals, py::call_guard<py::gil_scoped_release>())
        .method("outliers", &tracker::outliers);

    block_class<phase_corrector>(module, "phase_corrector")
        .init(py::init(&phase_corrector::make), "plan"_a, "ap"_a, "lockstep"_a = py::none(),
              "mute_unlocked"_a = false, "timeout"_a = 10.0)
        .method("late_slots", &phase_corrector::late_slots);

    block_class<correction_stream>(module, "correction_stream")
        .init(py::init(&correction_stream::make), "plan"_a);

    block_class<channel_estimator>(module, "channel_estimator")
        .init(py::init(&channel_estimator::make), "plan"_a, "ap"_a);

    block_class<slot_receiver>(module, "slot_receiver")
        .init(py::init(&slot_receiver::make), "plan"_a, "ap"_a, "tags"_a = true)
        .method("rejected_pilots", &slot_receiver::rejected_pilots);

    block_class<precoder>(module, "precoder")
        .init(py::init(&precoder::make), "plan"_a, "ap"_a, "lockstep"_a = py::none(),
              "unit_beams"_a = false, "timeout"_a = 10.0, "mute_unlocked"_a = false);

    block_class<simulated_air>(module, "simulated_air")
        .init(py::init([](const py::object& given, bool ue_ports, std::int64_t slots) {
                  return simulated_air::make(given.cast<plan::sptr>(),
                                             given.attr("_air")().cast<const air_config&>(),
                                             ue_ports, slots);
              }),
              "plan"_a, "ue_ports"_a = false, "slots"_a = 0)
        .method(
            "set_s100",
            [](simulated_air& air, std::optional<double> dbc_hz) {
                if (dbc_hz)
                    air.set_s100(*dbc_hz);
            },
            "dbc_hz"_a);

    block_class<ue_transmitter>(module, "ue_transmitter")
        .init(py::init(&ue_transmitter::make), "plan"_a, "clock"_a = nullptr);

    block_class<ue_receiver>(module, "ue_receiver")
        .init(py::init(&ue_receiver::make), "plan"_a, "tags"_a = true);

    block_class<phase_monitor>(module, "phase_monitor")
        .init(py::init(&phase_monitor::make), "plan"_a, "warmup_slots"_a = 0, "timeout"_a = 10.0)
        .method("error_rms", &phase_monitor::error_rms)
        .method("timing_rms", &phase_monitor::timing_rms)
        .method("overconfident_share", &phase_monitor::overconfident_share)
        .method("predicted_rms", &phase_monitor::predicted_rms)
        .method("lock_slot", &phase_monitor::lock_slot)
        .method("locked_share", &phase_monitor::locked_share)
        .method("slots", &phase_monitor::slots);

    block_class<rate_monitor>(module, "rate_monitor")
        .init(py::init(&rate_monitor::make), "plan"_a, "warmup_slots"_a = 0)
        .method("spectral_efficiency", &rate_monitor::spectral_efficiency);
}

} // namespace gr::tddcal
