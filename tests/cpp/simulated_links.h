// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/tracking/phase_filter.h"
#include "world/oscillator.h"

namespace gr::tddcal {

//! Oscillators on a graph, of which each slot measures every edge both ways.
class simulated_links
{
public:
    static constexpr double slot_samples = 1000, variance = 2e-4;

    simulated_links(int aps, const std::vector<edge>& edges, const oscillator_model& model)
        : network{ std::vector<oscillator_model>(aps, model), edges, 0.3, 1, slot_samples }
    {
        for (int ap = 0; ap < aps; ++ap) {
            oscillators.emplace_back(model, model.offset_spread * d_random(), gaussian(7, ap));
            oscillators.back().retune();
        }
        for (std::size_t index = 0; index < edges.size(); ++index)
            d_link_phases.push_back(d_random.angle());
    }

    //! Runs one slot, and returns the squared error of the filter's prediction for the next.
    double run_slot(phase_filter& filter)
    {
        d_measurements.clear();
        for (const bool up : { true, false }) {
            advance(slot_samples / 4);
            for (std::size_t index = 0; index < network.edges.size(); ++index) {
                auto [tx, rx] = network.edges[index];
                if (!up)
                    std::swap(tx, rx);
                const double phase =
                    oscillators[rx].rx_phase() - oscillators[tx].tx_phase() + d_link_phases[index];
                const double slope = oscillators[rx].frequency() - oscillators[tx].frequency();
                d_measurements.push_back({ tx, rx, d_time,
                                           wrap(phase + std::sqrt(variance) * d_random()), variance,
                                           slope + 1e-3 * d_random(), 1e-6 });
            }
        }
        filter.update(d_measurements, d_time - 3 * slot_samples / 4);

        d_errors.clear();
        advance(slot_samples / 4);
        const auto& estimates = filter.predict({ d_time + slot_samples / 4, d_time });
        for (int ap = 0; ap < network.aps(); ++ap)
            d_errors.push_back(estimates[ap].phase - oscillators[ap].rx_phase());
        advance(slot_samples / 4);
        predicted = 0;
        for (int ap = 0; ap < network.aps(); ++ap) {
            d_errors[ap] -= oscillators[ap].tx_phase();
            predicted += estimates[ap].variance / network.aps();
        }
        return kernels::mean_pair_square(d_errors.data(), network.aps());
    }

    //! The true and the predicted mean squared error over some slots.
    std::pair<double, double> run(phase_filter& filter, int slots)
    {
        std::pair<double, double> means;
        for (int slot = 0; slot < slots; ++slot) {
            means.first += run_slot(filter) / slots;
            means.second += predicted / slots;
        }
        return means;
    }

    instant next() const { return { d_time, d_time }; }

    network_model network;
    std::vector<oscillator> oscillators;
    double predicted = 0;

private:
    void advance(double samples)
    {
        d_time += samples;
        for (auto& each : oscillators)
            each.advance(samples);
    }

    gaussian d_random{ 9, 0 };
    double d_time = 0;
    std::vector<double> d_link_phases, d_errors;
    std::vector<measurement> d_measurements;
};

} // namespace gr::tddcal
