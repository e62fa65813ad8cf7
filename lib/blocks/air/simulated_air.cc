// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/simulated_air.h>

#include "runtime/block_tools.h"
#include "world/air.h"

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

class simulated_air_impl : public simulated_air
{
public:
    simulated_air_impl(const plan::sptr& plan, const air_config& config)
        : simulated_air("simulated_air", plan, signature(*plan, false), signature(*plan, true)),
          d_config(std::make_shared<air_config>(config)),
          d_ports{ std::vector<const gr_complex*>(plan->aps()),
                   std::vector<gr_complex*>(plan->aps()) }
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
            const period_part normal(slot.normal, at, std::min(items - done, d_air->prepare()));
            const period_part shifted(slot.shifted, at, normal.items),
                network(slot.network, at, shifted.items);
            const int count = network.items;
            const auto receiver = [&](int port, int width, bool listens) {
                if (!listens)
                    std::fill_n(output(port, done * width), count * width, 0);
                return listens ? output(port, done * width) : nullptr;
            };
            for (int ap = 0; ap < aps; ++ap) {
                d_ports.ap_tx[ap] = input(ap, done * antennas);
                d_ports.ap_rx[ap] = receiver(
                    ap, antennas, ap_listens((slot.is_shifted[ap] ? shifted : normal).kind()));
            }
            d_ports.ue_tx = input(aps, done * ues);
            d_ports.ue_rx = receiver(aps, ues, serves_ues(network.kind()));
            if (truth)
                write_truth(at, count, truth + done * aps);
            d_air->propagate(d_ports, count);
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
        d_pilot_phases.assign(d_plan->latency * d_plan->aps(), 0);
        d_offsets.assign(d_plan->aps(), 0);
    }

    void write_truth(const slot_cursor& at, int count, float* truth)
    {
        const int aps = d_plan->aps(), latency = d_plan->latency, antennas = d_plan->antennas;
        const double centre = d_plan->uplink_pilot_centre();
        const int to_centre = static_cast<int>(centre) - at.sample();
        for (int ap = 0; ap < aps; ++ap) {
            const auto pilot_phase = [&](std::int64_t slot) -> binary_angle& {
                return d_pilot_phases[(slot + latency) % latency * aps + ap];
            };
            // Until a slot's pilots have passed, the slot before it stands in.
            binary_angle& offset = d_offsets[ap];
            for (int i = 0; i < count; ++i) {
                if (i == to_centre) {
                    const double half_step =
                        d_air->oscillators()[ap].frequency() * (centre - std::floor(centre));
                    pilot_phase(at.slot()) = d_air->rx_phases(ap)[i] + to_binary_angle(half_step);
                    offset = pilot_phase(d_plan->estimate_slot(at.slot())) -
                             to_binary_angle(chain_phase(at.plan().tx_compensation[ap],
                                                         &d_config->tx_chains[ap * antennas],
                                                         &d_config->rx_chains[ap * antennas]));
                }
                truth[i * aps + ap] =
                    static_cast<float>(to_radians(d_air->tx_phases(ap)[i] + offset));
            }
        }
    }

    const std::shared_ptr<const air_config> d_config;
    std::optional<air> d_air;
    air::ports d_ports;
    std::vector<binary_angle> d_pilot_phases; //!< [slot % latency][AP]
    std::vector<binary_angle>
        d_offsets; //!< [AP]: what its true phase has beside its transmit phase
    std::atomic<double> d_phase_noise{ -1 }; //!< negative until it is set
};

} // namespace

simulated_air::sptr simulated_air::make(plan::sptr plan, const air_config& config)
{
    return gnuradio::make_block_sptr<simulated_air_impl>(required(plan), config);
}

} // namespace gr::tddcal
