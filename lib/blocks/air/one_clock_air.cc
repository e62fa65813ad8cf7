// SPDX-License-Identifier: GPL-3.0-or-later
#include "air_block.h"
#include "runtime/block_tools.h"
#include "runtime/messages.h"

namespace gr::tddcal {
namespace {

//! The slots go straight into the air.
class one_clock_air : public air_block
{
public:
    one_clock_air(const plan::sptr& plan, std::shared_ptr<const air_config> config)
        : air_block(plan, std::move(config)), d_ports{ std::vector<const gr_complex*>(plan->aps()),
                                                       std::vector<gr_complex*>(plan->aps()) }
    {
        listen(names().corrections, [](const pmt::pmt_t&) { return true; });
        reset();
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), !(d_in_flight > 0 && any_input_ended()));
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        // Once the input has ended, silence pushes out what is still in flight.
        const int available = *std::min_element(ninput_items.begin(), ninput_items.end());
        const bool draining = available == 0;
        slot_cursor& sending = position();
        if (!d_receiving)
            d_receiving = sending;

        int consumed = 0, produced = 0;
        while (produced < noutput_items && (draining ? d_in_flight > 0 : consumed < available)) {
            if (sending.sample() == 0)
                apply_phase_noise(*d_air);
            int count = std::min({ draining ? d_in_flight : available - consumed, d_air->prepare(),
                                   sending.left_in_slot() });
            const bool receives = d_steps >= d_air->lag();
            if (receives)
                count = aim_at(output_items, produced, std::min(count, noutput_items - produced));
            else
                count = std::min(count, d_air->lag() - d_steps);
            for (int port = 0; port <= d_plan->aps(); ++port)
                (port < d_plan->aps() ? d_ports.ap_tx[port] : d_ports.ue_tx) =
                    draining ? nullptr
                             : static_cast<const gr_complex*>(input_items[port]) +
                                   consumed * width_of(port);
            if (!draining)
                note_sent(sending, input_items, consumed, count);

            if (receives)
                receive(output_items, produced, count);
            else
                d_air->propagate(d_ports, count);
            d_steps += receives ? 0 : count;
            d_in_flight += (draining ? 0 : count) - (receives ? count : 0);
            consumed += draining ? 0 : count;
            produced += receives ? count : 0;
            sending.advance(count);
        }
        consume_each(consumed);
        return produced;
    }

private:
    void reset() override
    {
        air_block::reset();
        d_air.emplace(size(), d_plan->slot_samples, d_config, true);
        d_receiving.reset();
        d_steps = d_in_flight = 0;
        std::fill(d_ports.ap_rx.begin(), d_ports.ap_rx.end(), nullptr);
        d_ports.ue_rx = nullptr;
        d_sending.assign(d_plan->aps(), std::deque<bool>(d_air->lag()));
        d_pilot_phases.assign(d_plan->latency * d_plan->aps(), 0);
        d_offsets.assign(d_plan->aps(), 0);
    }

    //! Points the ports at the outputs of those that listen, for as many items as that holds.
    int aim_at(gr_vector_void_star& outputs, int offset, int most)
    {
        const slot_cursor& at = *d_receiving;
        const slot_plan& slot = at.periods();
        const period_part normal(slot.normal, at, most), shifted(slot.shifted, at, normal.items),
            network(slot.network, at, shifted.items);
        const auto receiver = [&](int port, bool listens) {
            gr_complex* out = static_cast<gr_complex*>(outputs[port]) + offset * width_of(port);
            if (!listens)
                std::fill_n(out, network.items * width_of(port), 0);
            return listens ? out : nullptr;
        };
        // Wideband radios look for spurs in the guards.
        const auto idles = [&](period_kind kind) {
            return d_plan->ofdm && kind == period_kind::guard;
        };
        for (int ap = 0; ap < d_plan->aps(); ++ap) {
            const period_kind kind = (slot.is_shifted[ap] ? shifted : normal).kind();
            d_ports.ap_rx[ap] = receiver(ap, ap_listens(kind) || idles(kind));
        }
        d_ports.ue_rx =
            receiver(d_plan->aps(), serves_ues(network.kind()) || idles(network.kind()));
        return network.items;
    }

    void receive(gr_vector_void_star& outputs, int offset, int count)
    {
        slot_cursor& at = *d_receiving;
        const int aps = d_plan->aps();
        const bool scored = static_cast<int>(outputs.size()) > aps + 1;
        if (scored)
            write_truth(at, count, static_cast<float*>(outputs.back()) + offset * aps);
        if (at.sample() == at.periods().demod_pilot().start) {
            const radiated_slot radiated = take_radiated();
            if (scored)
                add_item_tag(aps + 1, nitems_written(aps + 1) + offset, names().tdd_radiated,
                             radiated.encode());
        }
        d_air->propagate(d_ports, count);
        for (int ap = 0; ap < aps; ++ap) {
            deafen(ap, count);
            if (d_ports.ap_rx[ap])
                d_meters[ap].hear(at, d_ports.ap_rx[ap], count);
        }
        at.advance(count);
    }

    //! An AP that sends where it should listen hears nothing.
    void deafen(int ap, int count)
    {
        const int width = d_plan->antennas;
        gr_complex* heard = d_ports.ap_rx[ap];
        std::deque<bool>& sending = d_sending[ap];
        for (int i = 0; i < count && (heard || d_air->lag() > 0); ++i) {
            sending.push_back(d_ports.ap_tx[ap] &&
                              !is_silent(d_ports.ap_tx[ap] + i * width, width));
            if (sending.front() && heard)
                std::fill_n(heard + i * width, width, 0);
            sending.pop_front();
        }
    }

    void write_truth(const slot_cursor& at, int count, float* truth)
    {
        const int aps = d_plan->aps(), latency = d_plan->latency, lag = d_air->lag();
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
                    pilot_phase(at.slot()) =
                        d_air->rx_phases(ap)[i - lag] + to_binary_angle(half_step);
                    offset = pilot_phase(d_plan->estimate_slot(at.slot())) -
                             to_binary_angle(d_air->chain_phase(ap, at.plan().tx_compensation[ap]));
                }
                truth[i * aps + ap] =
                    static_cast<float>(to_radians(d_air->tx_phases(ap)[i - lag] + offset));
            }
        }
    }

    std::optional<air> d_air;
    air_ports d_ports;
    std::optional<slot_cursor> d_receiving;
    int d_steps = 0;                          //!< that the air has taken, up to its lag
    int d_in_flight = 0;                      //!< items taken but not yet given
    std::vector<std::deque<bool>> d_sending;  //!< [AP][item in flight]
    std::vector<binary_angle> d_pilot_phases; //!< [slot % latency][AP]
    std::vector<binary_angle>
        d_offsets; //!< [AP]: what its true phase has beside its transmit phase
};

} // namespace

simulated_air::sptr make_one_clock_air(const plan::sptr& plan,
                                       std::shared_ptr<const air_config> config)
{
    return gnuradio::make_block_sptr<one_clock_air>(plan, std::move(config));
}

} // namespace gr::tddcal
