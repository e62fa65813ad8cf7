// SPDX-License-Identifier: GPL-3.0-or-later
#include "air_block.h"
#include "core/zeros.h"
#include "runtime/block_tools.h"
#include "runtime/messages.h"

namespace gr::tddcal {
namespace {

//! The slots go straight into the air.
class one_clock_air : public air_block
{
public:
    one_clock_air(const plan::sptr& plan, air_settings settings)
        : air_block(plan, std::move(settings)), d_samples(size())
    {
        listen(names().corrections, [](const pmt::pmt_t&) { return true; });
        reset();
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(),
                  !(d_in_flight > 0 && any_input_ended()) && !has_taken_all());
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (has_taken_all() && d_in_flight == 0)
            return WORK_DONE;
        // Once the input has ended, silence pushes out what is still in flight.
        const int available = this->available(ninput_items);
        const bool draining = available == 0;
        slot_cursor& sending = position();
        if (!d_receiving)
            d_receiving = sending;

        int consumed = 0, produced = 0;
        while (produced < noutput_items && (draining ? d_in_flight > 0 : consumed < available)) {
            if (sending.sample() == 0)
                apply_phase_noise(*d_air);
            int count = std::min({ draining ? d_in_flight : available - consumed, d_air->room(),
                                   sending.left_in_slot() });
            const bool receives = d_steps >= d_air->lag();
            if (receives)
                count = aim_at(output_items, produced, std::min(count, noutput_items - produced));
            else
                count = std::min(count, d_air->lag() - d_steps);
            for (int radio = 0; radio < size().radios(); ++radio)
                d_samples.tx[radio] =
                    draining ? nullptr : input_of(radio, input_items, consumed, count);
            if (!draining)
                note_sent(sending, input_items, consumed, count);

            if (receives)
                receive(output_items, produced, count);
            else
                d_air->propagate(d_samples, count);
            d_steps += receives ? 0 : count;
            d_in_flight += (draining ? 0 : count) - (receives ? count : 0);
            consumed += draining ? 0 : count;
            produced += receives ? count : 0;
            sending.advance(count);
        }
        consume_all(consumed);
        return produced;
    }

private:
    void reset() override
    {
        air_block::reset();
        d_air.emplace(size(), d_plan->slot_samples, d_config, true);
        d_receiving.reset();
        d_steps = d_in_flight = 0;
        std::fill(d_samples.rx.begin(), d_samples.rx.end(), nullptr);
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
        const auto aim = [&](int radio, bool listens) {
            gr_complex* out = output_of(radio, outputs, offset);
            if (!listens)
                write_zeros(out, network.items * size().antennas_of(radio));
            d_samples.rx[radio] = listens ? out : nullptr;
        };
        // Wideband radios look for spurs in the guards.
        const auto idles = [&](period_kind kind) {
            return d_plan->ofdm && kind == period_kind::guard;
        };
        for (int ap = 0; ap < d_plan->aps(); ++ap) {
            const period_kind kind = (slot.is_shifted[ap] ? shifted : normal).kind();
            aim(ap, ap_listens(kind) || idles(kind));
        }
        for (int radio = d_plan->aps(); radio < size().radios(); ++radio)
            aim(radio, serves_ues(network.kind()) || idles(network.kind()));
        return network.items;
    }

    void receive(gr_vector_void_star& outputs, int offset, int count)
    {
        slot_cursor& at = *d_receiving;
        const int aps = d_plan->aps();
        d_air->propagate(d_samples, count);
        put_out(outputs, offset, count);
        if (float* truth = truth_of(outputs, offset))
            write_truth(at, count, truth);
        if (at.sample() == at.periods().demod_pilot().start)
            tag_truth(outputs, offset, take_radiated());
        for (int ap = 0; ap < aps; ++ap) {
            deafen(ap, count);
            if (d_samples.rx[ap])
                d_meters[ap].hear(at, d_samples.rx[ap], count);
        }
        at.advance(count);
    }

    //! An AP that sends where it should listen hears nothing.
    void deafen(int ap, int count)
    {
        const int width = d_plan->antennas;
        gr_complex* heard = d_samples.rx[ap];
        std::deque<bool>& sending = d_sending[ap];
        const gr_complex* sent = d_samples.tx[ap];
        const bool may_be_deaf = heard && (std::count(sending.begin(), sending.end(), true) > 0 ||
                                           (sent && !kernels::is_silent(sent, count * width)));
        for (int i = may_be_deaf ? 0 : std::max(count - d_air->lag(), 0); i < count; ++i) {
            sending.push_back(sent && !kernels::is_silent(sent + i * width, width));
            if (sending.front() && heard)
                std::fill_n(heard + i * width, width, 0);
            sending.pop_front();
        }
    }

    //! For the items just received. A wideband network's holds from each demodulation pilot on.
    void write_truth(const slot_cursor& at, int count, float* truth)
    {
        const int aps = d_plan->aps();
        const std::int64_t time = d_air->now() - d_air->lag() - count;
        const int to_centre = static_cast<int>(d_plan->uplink_pilot_centre()) - at.sample();
        const int exact = !d_plan->ofdm ? count : at.sample() == at.periods().demod_pilot().start;
        d_phases.resize(exact);
        for (int ap = 0; ap < aps; ++ap) {
            // Until a slot's pilots have passed, the slot before it stands in.
            const binary_angle before = d_offsets[ap];
            if (to_centre >= 0 && to_centre < count)
                pass_pilots(at, ap, time + to_centre);
            d_air->carrier(ap)->read(phase_path::transmit, time, exact, d_phases.data());
            for (int i = 0; i < exact; ++i)
                d_held_phases[ap] = truth[i * aps + ap] = static_cast<float>(
                    to_radians(d_phases[i] + (i < to_centre ? before : d_offsets[ap])));
        }
        if (exact < count)
            hold_truth(truth, count);
    }

    void pass_pilots(const slot_cursor& at, int ap, std::int64_t time)
    {
        const auto pilot_phase = [&](std::int64_t slot) -> binary_angle& {
            return d_pilot_phases[(slot + d_plan->latency) % d_plan->latency * d_plan->aps() + ap];
        };
        const phase_path& carrier = *d_air->carrier(ap);
        const double centre = d_plan->uplink_pilot_centre();
        const double half_step = carrier.source.frequency() * (centre - std::floor(centre));
        pilot_phase(at.slot()) = carrier.at(phase_path::receive, time) + to_binary_angle(half_step);
        d_offsets[ap] = pilot_phase(d_plan->estimate_slot(at.slot())) -
                        to_binary_angle(d_air->chain_phase(ap, at.plan().tx_compensation[ap]));
    }

    std::optional<air> d_air;
    air_ports d_samples;
    std::optional<slot_cursor> d_receiving;
    int d_steps = 0;                         //!< that the air has taken, up to its lag
    int d_in_flight = 0;                     //!< items taken but not yet given
    std::vector<std::deque<bool>> d_sending; //!< [AP][item in flight]
    std::vector<binary_angle> d_phases;
    std::vector<binary_angle> d_pilot_phases; //!< [slot % latency][AP]
    std::vector<binary_angle>
        d_offsets; //!< [AP]: what its true phase has beside its transmit phase
};

} // namespace

simulated_air::sptr make_one_clock_air(const plan::sptr& plan, air_settings settings)
{
    return gnuradio::make_block_sptr<one_clock_air>(plan, std::move(settings));
}

} // namespace gr::tddcal
