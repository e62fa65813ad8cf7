// SPDX-License-Identifier: GPL-3.0-or-later
#include "medium.h"

#include "core/interpolator.h"

#include <stdexcept>

namespace gr::tddcal {

medium::medium(virtual_air_config settings)
    : config(std::move(settings)), d_inputs(config.radios.size())
{
    if (!(config.step > 0 && config.sample_rate >= config.step && config.speed > 0))
        throw std::invalid_argument(
            "the virtual air needs a positive speed, and a step of at most a second");
    for (const auto& each : config.radios) {
        if (each.tx_chains.empty() || each.tx_chains.size() != each.rx_chains.size())
            throw std::invalid_argument("a virtual radio needs two chains for each antenna");
        radios.emplace_back(each, config.sample_rate, config.front_end_delay,
                            config.noise_amplitude, config.seed, radios.size());
    }
    for (const auto& link : config.links) {
        if (static_cast<int>(link.matrix.size()) !=
            radios.at(link.a).antennas() * radios.at(link.b).antennas())
            throw std::invalid_argument("a virtual link does not fit its radios");
        if (!(link.delay >= 0 && link.delay <= virtual_radio::lag - interpolator::reach - 2))
            throw std::invalid_argument(
                "area_m: the virtual air carries delays of at most 22 samples");
    }
}

void medium::step()
{
    for (std::size_t index = 0; index < radios.size(); ++index) {
        radios[index].radiate(config.step);
        d_inputs[index].assign(config.step * radios[index].antennas(), 0);
    }
    for (const auto& link : config.links) {
        carry(link, link.a, link.b);
        carry(link, link.b, link.a);
    }
    for (std::size_t index = 0; index < radios.size(); ++index)
        radios[index].capture(d_inputs[index].data(), config.step);
    now += config.step;
}

void medium::carry(const virtual_link& link, int tx, int rx)
{
    virtual_radio& sender = radios[tx];
    if (!link.up || sender.is_silent())
        return;
    const int from = sender.antennas(), to = radios[rx].antennas(), count = config.step;
    const double whole = std::ceil(link.delay);
    d_delayed.resize((count + 1) * from);
    interpolator(whole - link.delay)
        .apply(d_delayed.data(),
               sender.radiated.at(now - virtual_radio::lag - static_cast<int>(whole) - 1), from,
               count + 1);
    for (int i = 0; i < count * from; ++i)
        d_delayed[i] = d_delayed[i + from] + link.echo * d_delayed[i];

    gr_complex* out = d_inputs[rx].data();
    if (tx == link.a)
        kernels::add_transform(out, link.matrix.data(), d_delayed.data(), from, to, count);
    else
        kernels::add_transposed(out, link.matrix.data(), d_delayed.data(), to, from, count);
}

} // namespace gr::tddcal
