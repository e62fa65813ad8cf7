// SPDX-License-Identifier: GPL-3.0-or-later
#include "uplink_combiner.h"

#include "core/parallel_for.h"

#include <algorithm>
#include <numeric>

namespace gr::tddcal {
namespace {

constexpr float least_useful_sinr = 2; // on half of the subcarriers

} // namespace

uplink_combiner::uplink_combiner(const plan& plan)
    : d_aps(plan.aps()), d_antennas(plan.antennas), d_band(plan.ofdm->subcarriers),
      d_history(plan, false)
{
}

void uplink_combiner::combine(std::int64_t slot,
                              const std::vector<hearing_ap>& aps,
                              const std::vector<int>& ues,
                              int symbols,
                              const std::vector<gr_complex*>& out)
{
    const int rows = static_cast<int>(ues.size()), count = static_cast<int>(aps.size());
    std::vector<const sounded_channels*> soundings(d_aps);
    for (const hearing_ap& each : aps)
        soundings[each.ap] = each.sounded;
    d_history.add(slot, soundings, 0);

    d_channels.resize(rows, count * d_antennas, d_band);
    std::vector<double> errors(rows * count);
    parallel_for(rows, d_history.products_for_a_ue(), [&](int k) {
        for (int i = 0; i < count; ++i)
            errors[i * rows + k] =
                d_history.estimate(ues[k], aps[i].ap, d_channels(k, i * d_antennas));
    });
    d_noise.clear();
    d_all.members.clear();
    for (int i = 0; i < count; ++i) {
        const auto first = errors.begin() + i * rows;
        d_noise.push_back(
            static_cast<float>(std::accumulate(first, first + rows, d_history.noise(aps[i].ap))));
        d_all.members.push_back(i);
    }
    weigh(d_all);

    const int size = d_antennas * d_band;
    std::vector<int> members, whole_symbols;
    d_some.members = d_all.members;
    for (int symbol = 0; symbol < symbols; ++symbol) {
        members.clear();
        for (int i = 0; i < count; ++i) {
            const gr_complex* heard = aps[i].grid + symbol * size;
            if (std::any_of(heard, heard + size, [](gr_complex each) { return each != 0.0F; }))
                members.push_back(i);
        }
        if (members == d_all.members) {
            whole_symbols.push_back(symbol);
            continue;
        }
        if (members != d_some.members) {
            d_some.members = members;
            weigh(d_some);
        }
        for (int k = 0; k < rows; ++k) {
            if (is_of_use(d_some, k))
                combine_symbol(d_some, aps, k, symbol, out[k]);
            else
                write_zeros(out[k] + symbol * d_band, d_band);
        }
    }
    parallel_for(rows, 2 * whole_symbols.size() * count * size, [&](int k) {
        for (const int symbol : whole_symbols)
            combine_symbol(d_all, aps, k, symbol, out[k]);
    });
}

void uplink_combiner::combine_symbol(const combiners& some,
                                     const std::vector<hearing_ap>& aps,
                                     int k,
                                     int symbol,
                                     gr_complex* grid) const
{
    gr_complex* elements = grid + symbol * d_band;
    write_zeros(elements, d_band);
    for (int i = 0; i < static_cast<int>(some.members.size()); ++i)
        add_products(elements, { some.weights(k, i * d_antennas), d_band },
                     { aps[some.members[i]].grid + symbol * d_antennas * d_band, d_band },
                     d_antennas, d_band);
}

void uplink_combiner::weigh(combiners& some)
{
    const int count = static_cast<int>(some.members.size());
    std::vector<float> noise;
    for (const int member : some.members)
        noise.insert(noise.end(), d_antennas, d_noise[member]);
    if (&some == &d_all)
        return joint_combiners(d_inverse, d_channels, noise, some.weights, some.sinr);

    d_chosen.assign(d_channels.rows(), count * d_antennas, d_band);
    for (int k = 0; k < d_channels.rows(); ++k) {
        for (int i = 0; i < count; ++i)
            std::copy_n(d_channels(k, some.members[i] * d_antennas), d_antennas * d_band,
                        d_chosen(k, i * d_antennas));
    }
    joint_combiners(d_inverse, d_chosen, noise, some.weights, some.sinr);
}

bool uplink_combiner::is_of_use(const combiners& some, int k) const
{
    const auto first = some.sinr.begin() + k * d_band;
    return 2 * std::count_if(first, first + d_band,
                             [](float sinr) { return sinr > least_useful_sinr; }) >
           d_band;
}

} // namespace gr::tddcal
