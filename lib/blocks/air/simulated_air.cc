// SPDX-License-Identifier: GPL-3.0-or-later
#include "air_block.h"
#include "runtime/block_tools.h"
#include "runtime/messages.h"
#include "runtime/plan_timeline.h"
#include "world/complex_filter.h"

#include "core/decibels.h"

namespace gr::tddcal {
namespace {

gr::io_signature::sptr signature(const plan& plan, bool ue_ports, bool with_truth)
{
    std::vector<int> sizes(plan.aps(), plan.antennas * sizeof(gr_complex));
    sizes.insert(sizes.end(), ue_ports ? plan.ues : 1,
                 (ue_ports ? 1 : plan.ues) * sizeof(gr_complex));
    const int needed = static_cast<int>(sizes.size());
    if (with_truth)
        sizes.push_back(plan.aps() * sizeof(float));
    return gr::io_signature::makev(needed, static_cast<int>(sizes.size()), sizes);
}

std::int64_t items_of(const plan& plan, std::int64_t slots)
{
    constexpr std::int64_t endless = std::numeric_limits<std::int64_t>::max();
    if (slots < 0)
        throw std::invalid_argument("slots: must not be negative");
    return slots == 0 || slots > endless / plan.slot_samples ? endless : slots * plan.slot_samples;
}

} // namespace

air_block::air_block(const plan::sptr& plan, air_settings settings)
    : simulated_air("simulated_air",
                    plan,
                    signature(*plan, settings.ue_ports, false),
                    signature(*plan, settings.ue_ports, true)),
      d_config(std::move(settings.config)), d_ports(input_signature()->min_streams()),
      d_items(items_of(*plan, settings.slots)),
      d_from_ues(shares_port(plan->aps()) ? std::size_t(plan->ues) * plan->slot_samples : 0),
      d_at_ues(d_from_ues)
{
    set_tag_propagation_policy(TPP_DONT);
}

void air_block::set_s100(double dbc_hz)
{
    if (!(dbc_hz <= 0))
        throw std::invalid_argument("s100: must be a level in dBc/Hz, at most 0");
    d_phase_noise = square(two_pi * 1e5) * power_of(dbc_hz) / d_plan->sample_rate;
}

void air_block::apply_phase_noise(air& world) const
{
    const double noise = d_phase_noise;
    for (int ap = 0; noise >= 0 && ap < d_plan->aps(); ++ap)
        world.carrier(ap)->source.set_phase_noise(noise);
}

void air_block::reset()
{
    d_radiated.clear();
    d_items_left = d_items;
    d_held_phases.assign(d_plan->aps(), 0);
    d_meters.clear();
    for (int ap = 0; ap < d_plan->aps(); ++ap)
        d_meters.emplace_back(*d_plan, ap);
}

int air_block::available(const gr_vector_int& items) const
{
    return static_cast<int>(
        std::min<std::int64_t>(*std::min_element(items.begin(), items.end()), d_items_left));
}

bool air_block::any_input_ended()
{
    for (int port = 0; port < d_ports; ++port) {
        if (input_ended(port))
            return true;
    }
    return has_taken_all();
}

void air_block::consume_all(int items)
{
    d_items_left -= items;
    consume_each(items);
}

const gr_complex*
air_block::input_of(int radio, const gr_vector_const_void_star& inputs, int offset, int count)
{
    if (!shares_port(radio))
        return static_cast<const gr_complex*>(inputs[radio]) + offset * size().antennas_of(radio);
    const int ue = radio - d_plan->aps(), ues = d_plan->ues;
    gr_complex* own = &d_from_ues[std::size_t(ue) * d_plan->slot_samples];
    pick_antenna(own, static_cast<const gr_complex*>(inputs.back()) + offset * ues + ue, ues,
                 count);
    return own;
}

gr_complex* air_block::output_of(int radio, gr_vector_void_star& outputs, int offset)
{
    return shares_port(radio)
               ? &d_at_ues[std::size_t(radio - d_plan->aps()) * d_plan->slot_samples]
               : static_cast<gr_complex*>(outputs[radio]) + offset * size().antennas_of(radio);
}

void air_block::put_out(gr_vector_void_star& outputs, int offset, int count)
{
    const int aps = d_plan->aps(), ues = d_plan->ues;
    for (int ue = 0; shares_port(aps) && ue < ues; ++ue) {
        const gr_complex* own = output_of(aps + ue, outputs, offset);
        gr_complex* column = static_cast<gr_complex*>(outputs[aps]) + offset * ues + ue;
        for (int i = 0; i < count; ++i)
            column[i * ues] = own[i];
    }
}

float* air_block::truth_of(gr_vector_void_star& outputs, int offset) const
{
    return static_cast<int>(outputs.size()) > d_ports
               ? static_cast<float*>(outputs.back()) + offset * d_plan->aps()
               : nullptr;
}

void air_block::tag_truth(gr_vector_void_star& outputs, int offset, const radiated_slot& radiated)
{
    if (truth_of(outputs, offset))
        add_item_tag(d_ports, nitems_written(d_ports) + offset, names().tdd_radiated,
                     radiated.encode());
}

void air_block::hold_truth(float* truth, int count) const
{
    constexpr int longest_copy = 256; // items
    if (!truth)
        return;
    const int aps = d_plan->aps();
    std::copy_n(d_held_phases.data(), aps, truth);
    for (int done = 1, part = 0; done < count; done += part) {
        part = std::min({ done, count - done, longest_copy });
        std::copy_n(truth, part * aps, truth + done * aps);
    }
}

void air_block::note_sent(const slot_cursor& at,
                          const gr_vector_const_void_star& inputs,
                          int offset,
                          int count)
{
    const int to_pilot = at.periods().demod_pilot().start - at.sample();
    if (to_pilot < 0 || to_pilot >= count)
        return;
    radiated_slot& slot = d_radiated.emplace_back(d_plan->aps());
    for (int ap = 0; ap < d_plan->aps(); ++ap)
        slot.rotations[ap] = d_meters[ap].rotation(at, static_cast<const gr_complex*>(inputs[ap]) +
                                                           (offset + to_pilot) * d_plan->antennas);
}

radiated_slot air_block::take_radiated()
{
    radiated_slot oldest = std::move(d_radiated.at(0));
    d_radiated.pop_front();
    return oldest;
}

simulated_air::sptr
simulated_air::make(plan::sptr plan, const air_config& config, bool ue_ports, std::int64_t slots)
{
    required(plan)->timeline->set_lockstep(true);
    auto truth = std::make_shared<air_config>(config);
    if (truth->oscillators.empty())
        truth->oscillators = plan->network.oscillators;
    for (int ap = 0; config.uplink_gain.empty() && ap < plan->aps(); ++ap)
        truth->uplink_gain.insert(truth->uplink_gain.end(), plan->uplink_gain[ap].begin(),
                                  plan->uplink_gain[ap].end());
    return (config.front_ends.empty() ? make_one_clock_air : make_radio_air)(
        plan, { std::move(truth), ue_ports, slots });
}

} // namespace gr::tddcal
