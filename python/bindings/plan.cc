// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/pilots/beacon.h"
#include "core/pilots/periodic_pilot.h"
#include "core/pilots/pilot_fit.h"
#include "reading.h"
#include "runtime/plan_timeline.h"

#include <gnuradio/tddcal/plan_file.h>

namespace gr::tddcal {
namespace {

period read_period(py::handle from)
{
    period to{ static_cast<period_kind>(from.attr("kind").cast<int>()), 0, 0 };
    READ(start);
    READ(length);
    return to;
}

pilot read_pilot(py::handle from)
{
    pilot to;
    READ(tx);
    READ(start);
    READ_ARRAY(sequence);
    READ_ARRAY(beam);
    return to;
}

reception read_reception(py::handle from)
{
    reception to;
    READ(pilot);
    READ(rx);
    READ_ARRAY(combiner);
    READ(variance);
    return to;
}

burst_settings read_bursts(py::handle from)
{
    burst_settings to;
    READ(padding);
    READ(advance);
    READ(amplitude);
    return to;
}

std::shared_ptr<plan> read_plan(py::handle from)
{
    plan to;
    READ(antennas);
    READ(ues);
    READ(sample_rate);
    READ(slot_samples);
    READ(first_slot);
    READ(latency);
    READ_EACH(frame, read_slot);
    READ_EACH(soundings, read_slot);
    READ(sounding_period);
    READ(delay_margin);
    READ(beacons);
    READ(pilot_period);
    READ_ARRAY(uplink_sequence);
    to.network = read_network(from.attr("network"));
    READ(tracker);
    READ(zero_forcing);
    READ(joint);
    READ(antenna_power);
    to.ofdm = read_ofdm(from.attr("ofdm"));
    READ(uplink_pilot_repeats);
    READ(uplink_pilot_amplitude);
    READ_ARRAY(demod_sequence);
    READ(uplink_gain);
    READ(gains_known);
    READ(cell_id);
    READ(power_share);
    READ(tx_compensation);
    READ(downlink_amplitude);
    to.bursts = read_bursts(from.attr("bursts"));
    to.validate();
    return std::make_shared<plan>(std::move(to));
}

} // namespace

slot_plan read_slot(py::handle from)
{
    slot_plan to;
    READ_EACH(normal, read_period);
    READ_EACH(shifted, read_period);
    READ_EACH(network, read_period);
    READ(is_shifted);
    READ_EACH(pilots, read_pilot);
    READ_EACH(receptions, read_reception);
    READ(sounding);
    return to;
}

oscillator_model read_oscillator(py::handle from)
{
    oscillator_model to;
    READ(phase_noise);
    READ(wander);
    READ(offset_spread);
    READ(pull);
    READ(shared);
    return to;
}

network_model read_network(py::handle from)
{
    network_model to;
    READ_EACH(oscillators, read_oscillator);
    READ(edges);
    READ(lock_variance);
    READ(frame_slots);
    READ(interval);
    READ(link_doppler);
    READ(spare_edges);
    return to;
}

void bind_plan(py::module& module)
{
    module.attr("beacon_symbols") = beacon::symbols;
    module.def("label_samples", &periodic_pilot::label_samples);
    module.attr("least_tones") = periodic_pilot::least_tones;
    module.attr("min_fitted_samples") = min_fitted_samples;

    py::class_<plan, std::shared_ptr<plan>>(module, "plan")
        .def(py::init([](const plan& twin) { return std::make_shared<plan>(twin); }), "twin"_a)
        .def(py::init(&read_plan))
        .def("_replace", [](const plan& self, std::shared_ptr<plan> next,
                            std::int64_t slot) { return self.replace(std::move(next), slot); })
        .def("_recount", &plan::recount)
        .def("_lockstep", [](const plan& self) { return self.timeline->lockstep(); })
        .def("_set_lockstep", [](const plan& self, bool on) { self.timeline->set_lockstep(on); })
        .def("_presume_real_time", [](const plan& self) { self.timeline->presume_real_time(); })
        .def("_text", &plan_text)
        .def_property_readonly("_uplink_pilot_centre", &plan::uplink_pilot_centre);
}

} // namespace gr::tddcal
