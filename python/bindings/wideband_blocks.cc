// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"
#include "blocks/scoring/band_monitor.h"
#include "blocks/wideband/constellation_tap.h"
#include "blocks/wideband/grant_board.h"
#include "core/beams.h"

#include <gnuradio/tddcal/ap_demodulator.h>
#include <gnuradio/tddcal/ap_modulator.h>
#include <gnuradio/tddcal/grid_monitor.h>
#include <gnuradio/tddcal/joint_combiner.h>
#include <gnuradio/tddcal/joint_precoder.h>
#include <gnuradio/tddcal/ue_demodulator.h>
#include <gnuradio/tddcal/ue_modulator.h>

namespace gr::tddcal {

namespace {

//! Estimates and weights are (slots, APs, UEs, antennas), and phase variances (slots, APs).
array<gr_complex>
joint_beams_of(const plan& plan, const array<gr_complex>& estimates, const array<double>& variances)
{
    const py::ssize_t slots = variances.size() / plan.aps(), size = plan.ues * plan.antennas;
    if (variances.size() != slots * plan.aps() || estimates.size() != variances.size() * size)
        throw std::invalid_argument("estimates: each slot needs all of the plan's APs and UEs");
    array<gr_complex> weights(
        std::vector<py::ssize_t>{ slots, plan.aps(), plan.ues, plan.antennas });
    std::vector<joint_member> members(plan.aps());
    for (py::ssize_t slot = 0; slot < slots; ++slot) {
        for (int ap = 0; ap < plan.aps(); ++ap)
            members[ap] = { ap, estimates.data() + (slot * plan.aps() + ap) * size,
                            variances.data()[slot * plan.aps() + ap] };
        const auto found = joint_downlink_beams(plan, members, false);
        std::copy(found.begin(), found.end(), weights.mutable_data(slot));
    }
    return weights;
}

} // namespace

void bind_wideband(py::module& module)
{
    // PMT's own bindings make a Python number of each element.
    module.def("complex_array", [](const pmt::pmt_t& vector) {
        std::size_t size = 0;
        const gr_complex* values = pmt::c32vector_elements(vector, size);
        return array<gr_complex>(static_cast<py::ssize_t>(size), values);
    });
    module.def("complex_vector", [](const array<gr_complex>& values) {
        return pmt::init_c32vector(values.size(), values.data());
    });
    module.def("joint_downlink_beams", &joint_beams_of);

    block_class<joint_precoder>(module, "joint_precoder")
        .init(py::init(&joint_precoder::make), "plan"_a, "lockstep"_a = py::none(),
              "wait_for_data"_a = true, "mute_unlocked"_a = true, "timeout"_a = 10.0)
        .method("late_elements", &joint_precoder::late_elements)
        .method("serving_aps", &joint_precoder::serving_aps)
        .method("served_ues", &joint_precoder::served_ues);

    block_class<joint_combiner>(module, "joint_combiner")
        .init(py::init(&joint_combiner::make), "plan"_a, "lockstep"_a = py::none());
    module.def("follow_grants", &follow_grants, "combiner"_a, "precoder"_a);
    module.def("take_constellation", &take_constellation, "combiner"_a, "ue"_a);

    block_class<ap_modulator>(module, "ap_modulator")
        .init(py::init(&ap_modulator::make), "plan"_a, "ap"_a, "clock"_a = nullptr,
              "mute_unlocked"_a = true, "timeout"_a = 10.0)
        .method("late_slots", &ap_modulator::late_slots)
        .method("late_grids", &ap_modulator::late_grids);

    block_class<ap_demodulator>(module, "ap_demodulator")
        .init(py::init(&ap_demodulator::make), "plan"_a, "ap"_a, "lockstep"_a = py::none(),
              "mute_unlocked"_a = true, "timeout"_a = 10.0);

    block_class<ue_modulator>(module, "ue_modulator")
        .init(py::init(&ue_modulator::make), "plan"_a, "ue"_a, "clock"_a = nullptr,
              "wait_for_data"_a = true, "timeout"_a = 10.0);

    block_class<ue_demodulator>(module, "ue_demodulator")
        .init(py::init(&ue_demodulator::make), "plan"_a, "ue"_a)
        .method("locked", &ue_demodulator::locked)
        .method("offset_hz", &ue_demodulator::offset_hz);

    block_class<band_monitor>(module, "band_monitor")
        .init(py::init([](plan::sptr plan, const array<gr_complex>& true_ratios,
                          const array<gr_complex>& true_chains, int warmup_slots) {
                  return band_monitor::make(std::move(plan), flat(true_ratios), flat(true_chains),
                                            warmup_slots);
              }),
              "plan"_a, "true_ratios"_a, "true_chains"_a, "warmup_slots"_a)
        .method("error_rms", &band_monitor::error_rms);

    documented_class<grid_figures>(module, "grid_figures")
        .member("slots", &grid_figures::slots)
        .member("elements", &grid_figures::elements)
        .member("bits", &grid_figures::bits)
        .member("signal", &grid_figures::signal)
        .member("error", &grid_figures::error)
        .member("symbols", &grid_figures::symbols);

    block_class<grid_monitor>(module, "grid_monitor")
        .init(py::init(&grid_monitor::make), "plan"_a, "ue"_a, "uplink"_a = false,
              "warmup_slots"_a = 0)
        .method("figures", &grid_monitor::figures)
        .method("take_slots", &grid_monitor::take_slots);
}

} // namespace gr::tddcal
