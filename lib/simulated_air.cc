// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/simulated_air.h>

#include "block_tools.h"
#include "core/air.h"

namespace gr::tddcal {
namespace {

gr::io_signature::sptr signature(const plan& plan, bool with_truth)
{
    std::vector<int> sizes(plan.aps(), plan.antennas * sizeof(gr_complex));
    sizes.push_back(plan.ues * sizeof(gr_complex));
    if (with_truth)
        sizes.push_back(plan.aps() * sizeof(float));
    return gr::io_signature::makev(plan.aps() + 1, static_cast<int>(sizes.size()), sizes);
}

//! The item, or null if it is all zeros.
const gr_complex* unless_silent(const gr_complex* item, int width)
{
    unsigned bits = 0;
    for (int n = 0; n < width; ++n)
        bits |= (item[n].real() != 0) | (item[n].imag() != 0);
    return bits ? item : nullptr;
}

class simulated_air_impl : public simulated_air
{
public:
    simulated_air_impl(const plan::sptr& plan, const air_config& config)
        : simulated_air("simulated_air", plan, signature(*plan, false), signature(*plan, true)),
          d_config(std::make_shared<air_config>(config)),
          d_ports{ std::vector<const gr_complex*>(plan->aps()),
                   std::vector<gr_complex*>(plan->aps()) },
          d_pilot_phases(plan->latency * plan->aps())
    {
        set_tag_propagation_policy(TPP_DONT);
        reset();
    }

    void set_s100(double dbc_hz) override
    {
        if (!(dbc_hz <= 0))
            throw std::invalid_argument("s100: must be a level in dBc/Hz, at most 0");
        d_phase_noise = square(two_pi * 1e5) * std::pow(10, dbc_hz / 10) / d_plan->sample_rate;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const int items =
            std::min(noutput_items, *std::min_element(ninput_items.begin(), ninput_items.end()));
        const int aps = d_plan->aps(), antennas = d_plan->antennas, ues = d_plan->ues;
        const auto input = [&](int port, int index) {
            return static_cast<const gr_complex*>(input_items[port]) + index;
        };
        const auto output = [&](int port, int index) {
            return static_cast<gr_complex*>(output_items[port]) + index;
        };
        auto* truth = static_cast<int>(output_items.size()) > aps + 1
                          ? static_cast<float*>(output_items.back())
                          : nullptr;
        slot_cursor& at = position();

        for (int done = 0; done < items;) {
            if (const double noise = d_phase_noise; at.sample() == 0 && noise >= 0) {
                for (auto& each : d_air->oscillators())
                    each.set_phase_noise(noise);
            }
            const slot_plan& slot = at.periods();
            const stretch normal(slot.normal, at, items - done),
                shifted(slot.shifted, at, normal.items), network(slot.network, at, shifted.items);
            const int count = network.items;
            const auto listens = [&](int ap) {
                return ap_listens((slot.is_shifted[ap] ? shifted : normal).kind());
            };
            const bool ues_listen = serves_ues(network.kind());
            for (int ap = 0; ap < aps; ++ap) {
                if (!listens(ap))
                    std::fill_n(output(ap, done * antennas), count * antennas, 0);
            }
            if (!ues_listen)
                std::fill_n(output(aps, done * ues), count * ues, 0);

            for (int i = done; i < done + count; ++i) {
                for (int ap = 0; ap < aps; ++ap) {
                    d_ports.ap_tx[ap] = unless_silent(input(ap, i * antennas), antennas);
                    d_ports.ap_rx[ap] = listens(ap) ? output(ap, i * antennas) : nullptr;
                }
                d_ports.ue_tx = unless_silent(input(aps, i * ues), ues);
                d_ports.ue_rx = ues_listen ? output(aps, i * ues) : nullptr;
                d_air->propagate(d_ports);
                if (truth)
                    write_truth(at.slot(), at.sample() + i - done, truth + i * aps);
                d_air->advance();
            }
            done += count;
            at.advance(count);
        }
        consume_each(items);
        return items;
    }

private:
    void reset() override
    {
        d_air.emplace(d_plan, d_config);
        std::fill(d_pilot_phases.begin(), d_pilot_phases.end(), 0);
    }

    void write_truth(std::int64_t slot, int sample, float* truth)
    {
        const int aps = d_plan->aps(), latency = d_plan->latency;
        const auto& oscillators = d_air->oscillators();
        if (const double to_centre = d_pilot_centre - sample; to_centre >= 0 && to_centre < 1) {
            for (int ap = 0; ap < aps; ++ap)
                d_pilot_phases[slot % latency * aps + ap] =
                    oscillators[ap].rx_phase() + oscillators[ap].frequency() * to_centre;
        }
        if (sample == 0)
            d_pilots_in_use =
                &d_pilot_phases[(d_plan->estimate_slot(slot) + latency) % latency * aps];
        for (int ap = 0; ap < aps; ++ap)
            truth[ap] = static_cast<float>(wrap(oscillators[ap].tx_phase() + d_pilots_in_use[ap]));
    }

    const std::shared_ptr<const air_config> d_config;
    const double d_pilot_centre = d_plan->uplink_pilot_centre();
    std::optional<air> d_air;
    air::ports d_ports;
    std::vector<double> d_pilot_phases; //!< [slot % latency][AP]
    const double* d_pilots_in_use = d_pilot_phases.data();
    std::atomic<double> d_phase_noise{ -1 }; //!< negative until it is set
};

} // namespace

simulated_air::sptr simulated_air::make(plan::sptr plan, const air_config& config)
{
    return gnuradio::make_block_sptr<simulated_air_impl>(required(plan), config);
}

} // namespace gr::tddcal
