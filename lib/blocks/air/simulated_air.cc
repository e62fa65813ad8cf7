// SPDX-License-Identifier: GPL-3.0-or-later
#include "air_block.h"
#include "runtime/block_tools.h"
#include "runtime/plan_timeline.h"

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

} // namespace

air_block::air_block(const plan::sptr& plan, std::shared_ptr<const air_config> config)
    : simulated_air("simulated_air", plan, signature(*plan, false), signature(*plan, true)),
      d_config(std::move(config))
{
    set_tag_propagation_policy(TPP_DONT);
}

void air_block::set_s100(double dbc_hz)
{
    if (!(dbc_hz <= 0))
        throw std::invalid_argument("s100: must be a level in dBc/Hz, at most 0");
    d_phase_noise = square(two_pi * 1e5) * std::pow(10, dbc_hz / 10) / d_plan->sample_rate;
}

void air_block::apply_phase_noise(air& world) const
{
    const double noise = d_phase_noise;
    for (int ap = 0; noise >= 0 && ap < d_plan->aps(); ++ap)
        world.oscillators()[ap].set_phase_noise(noise);
}

void air_block::reset()
{
    d_radiated.clear();
    d_meters.clear();
    for (int ap = 0; ap < d_plan->aps(); ++ap)
        d_meters.emplace_back(*d_plan, ap);
}

bool air_block::any_input_ended()
{
    for (int port = 0; port <= d_plan->aps(); ++port) {
        if (input_ended(port))
            return true;
    }
    return false;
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

simulated_air::sptr simulated_air::make(plan::sptr plan, const air_config& config)
{
    required(plan)->timeline->set_lockstep(true);
    auto truth = std::make_shared<air_config>(config);
    if (truth->oscillators.empty())
        truth->oscillators = plan->network.oscillators;
    for (int ap = 0; config.uplink_gain.empty() && ap < plan->aps(); ++ap)
        truth->uplink_gain.insert(truth->uplink_gain.end(), plan->uplink_gain[ap].begin(),
                                  plan->uplink_gain[ap].end());
    return (config.front_ends.empty() ? make_one_clock_air : make_radio_air)(plan,
                                                                             std::move(truth));
}

} // namespace gr::tddcal
