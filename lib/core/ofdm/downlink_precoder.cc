// SPDX-License-Identifier: GPL-3.0-or-later
#include "downlink_precoder.h"

#include "core/parallel_for.h"
#include "core/zeros.h"

#include <algorithm>
#include <atomic>

namespace gr::tddcal {
namespace {

// The APs' loads take several steps to even out, which a new set of UEs cannot wait for.
constexpr int steps_for_new_ues = 3;
constexpr int streams_for_a_chain = 3; // that a piece of the precoding reads, at most

//! The slots from the sounding that a slot's beams go by to the middle of its downlink.
double beam_age(const slot_cursor& at)
{
    const plan& now = at.plan();
    const slot_symbols symbols(*now.ofdm, at.periods());
    const double used =
        (symbols.served.front().start + now.ofdm->end_of(symbols.served.back())) / 2.0;
    return now.latency - 1 + (used - now.uplink_pilot_centre()) / now.slot_samples;
}

} // namespace

downlink_precoder::downlink_precoder(plan::sptr plan)
    : d_plan(std::move(plan)), d_ofdm(*d_plan->ofdm), d_band(d_ofdm.subcarriers),
      d_history(*d_plan, d_ofdm.predicts),
      d_joint(d_plan->aps(), d_plan->antennas, d_ofdm.antenna_power)
{
}

std::vector<int> downlink_precoder::choose_ues(std::int64_t slot,
                                               const std::vector<serving_ap>& aps) const
{
    std::vector<int> ues;
    for (int ue = 0; ue < d_plan->ues; ++ue) {
        const auto hears = [&](const serving_ap& each) {
            return d_history.hears(each.ap, ue, *each.sounded);
        };
        if (has_round_robin_slot(*d_plan, ue, slot) && std::any_of(aps.begin(), aps.end(), hears))
            ues.push_back(ue);
    }
    return ues;
}

void downlink_precoder::set_beams(const slot_cursor& at,
                                  const std::vector<serving_ap>& aps,
                                  const std::vector<int>& ues,
                                  const band_matrix& ratios,
                                  bool may_broadcast)
{
    const int steps = ues == d_ues ? 1 : steps_for_new_ues;
    find_channels(at, aps, ues, ratios, 0);
    const bool spare = may_broadcast && has_room_beside(ues.size());
    d_joint.aim_spare_beam(at.slot());
    for (int step = 0; step < steps && !aps.empty(); ++step)
        d_beams = &d_joint.update(d_channels, d_aps, d_errors, spare);
}

bool downlink_precoder::has_room_beside(std::size_t served) const
{
    const std::size_t wanted = d_ofdm.round_robin ? 1 : d_plan->ues;
    return served < std::min(wanted, d_aps.size() * d_plan->antennas);
}

const gr_complex* downlink_precoder::spare_beam(const std::vector<int>& served)
{
    if (!has_room_beside(served.size()))
        return nullptr;
    std::vector<int> rows;
    std::vector<double> errors;
    for (int k = 0; k < d_channels.rows(); ++k) {
        if (std::find(served.begin(), served.end(), d_ues[k]) != served.end()) {
            rows.push_back(k);
            errors.push_back(d_errors[k]);
        }
    }
    band_matrix nulled(static_cast<int>(rows.size()), d_channels.columns(), d_band);
    for (int k = 0; k < nulled.rows(); ++k)
        std::copy_n(d_channels(rows[k], 0), nulled.row_step(), nulled(k, 0));
    return d_joint.update(nulled, d_aps, errors, true)(nulled.rows(), 0);
}

void downlink_precoder::use_beams(const std::vector<int>& ues, const band_matrix& beams)
{
    d_ues = ues;
    d_beams = &beams;
}

const band_matrix& downlink_precoder::find_channels(const slot_cursor& at,
                                                    const std::vector<serving_ap>& aps,
                                                    const std::vector<int>& ues,
                                                    const band_matrix& ratios,
                                                    int ahead)
{
    d_aps.clear();
    d_ues = ues;
    d_beams = nullptr;
    if (aps.empty())
        return d_channels;
    std::vector<const sounded_channels*> soundings(d_plan->aps());
    for (const serving_ap& each : aps)
        soundings[each.ap] = each.sounded;
    d_history.add(at.slot(), soundings, beam_age(at) + ahead);

    // A UE's receiver is taken to be as noisy as the median AP's.
    std::vector<double> noises;
    for (const serving_ap& each : aps)
        noises.push_back(d_history.noise(each.ap));
    std::nth_element(noises.begin(), noises.begin() + noises.size() / 2, noises.end());
    d_gain = d_ofdm.downlink_to_uplink_power / noises[noises.size() / 2];

    d_to_downlink.assign(static_cast<int>(aps.size()), d_plan->antennas, d_band);
    d_phase_variances.clear();
    for (int i = 0; i < d_to_downlink.rows(); ++i) {
        d_aps.push_back(aps[i].ap);
        d_phase_variances.push_back(std::min(aps[i].phase_variance / 2, worst_phase_variance));
        for (int n = 0; n < d_plan->antennas; ++n) {
            const gr_complex factor =
                static_cast<float>(std::sqrt(d_gain)) / at.plan().tx_compensation[aps[i].ap][n];
            kernels::scale_items(d_to_downlink(i, n), ratios(aps[i].ap, n), &factor, d_band, 1);
        }
    }
    write_channels(ues, d_channels, d_errors);
    return d_channels;
}

void downlink_precoder::write_channels(const std::vector<int>& ues,
                                       band_matrix& channels,
                                       std::vector<double>& errors)
{
    const int antennas = d_plan->antennas, size = antennas * d_band;
    const int rows = static_cast<int>(ues.size()), count = static_cast<int>(d_aps.size());
    channels.resize(rows, count * antennas, d_band);
    errors.assign(rows, 0);
    parallel_for(rows, d_history.products_for_a_ue(), [&](int k) {
        for (int i = 0; i < count; ++i) {
            gr_complex* channel = channels(k, i * antennas);
            const double variance = d_history.estimate(ues[k], d_aps[i], channel);
            kernels::scale_items(channel, channel, d_to_downlink(i, 0), 1, size);
            errors[k] +=
                (variance * d_gain + energy(channel, size) / size * d_phase_variances[i]) / count;
        }
    });
}

float downlink_precoder::lay_out_streams(const slot_symbols& symbols,
                                         const std::vector<const gr_complex*>& data)
{
    const int beams = d_beams->rows(), ues = static_cast<int>(d_ues.size());
    const std::size_t elements = symbols.downlink.size() * d_band;
    d_streams.resize(static_cast<int>(symbols.served.size()), beams, d_band);
    std::vector<double> powers(beams + 1, 1);
    parallel_for(beams, 3 * elements, [&](int k) {
        const gr_complex* dmrs =
            (k < ues ? d_ofdm.demod_pilots[d_ues[k]] : d_ofdm.sync_pilot).data();
        std::size_t pilots = 0;
        for (int index = 0; index < d_streams.rows(); ++index) {
            if (pilots < symbols.dmrs.size() &&
                symbols.dmrs[pilots].start == symbols.served[index].start)
                std::copy_n(dmrs + pilots++ * d_band, d_band, d_streams(index, k));
            else if (k < ues)
                std::copy_n(data[k] + (index - pilots) * d_band, d_band, d_streams(index, k));
            else
                write_zeros(d_streams(index, k), d_band);
        }
        if (k < ues)
            powers[k] = energy(data[k], elements) / static_cast<double>(elements);
    });
    return static_cast<float>(1 / std::sqrt(*std::max_element(powers.begin(), powers.end())));
}

void downlink_precoder::precode(const slot_symbols& symbols,
                                const std::vector<const gr_complex*>& data,
                                gr_complex* const* out,
                                const std::function<void(int)>& done)
{
    const int antennas = d_plan->antennas, served = static_cast<int>(symbols.served.size());
    if (d_beams) {
        const float scale = lay_out_streams(symbols, data);
        // A piece is some symbols of some APs, enough of those to pay for reading the streams.
        const int beams = d_beams->rows(), aps = static_cast<int>(d_aps.size());
        const int together = std::max(beams / (streams_for_a_chain * antennas), 1);
        const int groups = (aps + together - 1) / together, parts = std::min(antennas, served);
        std::vector<std::atomic<int>> parts_done(groups);
        const std::size_t products =
            std::size_t(served) * d_band * antennas * together * (beams + 1);
        parallel_for(groups * parts, products / parts, [&](int piece) {
            const int group = piece / parts, part = piece % parts;
            const int first = group * together, end = std::min(first + together, aps);
            for (int index = served * part / parts; index < served * (part + 1) / parts; ++index) {
                for (int column = first * antennas; column < end * antennas; ++column)
                    write_products(out[d_aps[column / antennas]] +
                                       (index * antennas + column % antennas) * d_band,
                                   { (*d_beams)(0, column), d_beams->row_step() },
                                   { d_streams(index, 0), d_band }, beams, d_band, scale);
            }
            if (++parts_done[group] == parts)
                std::for_each(d_aps.begin() + first, d_aps.begin() + end, done);
        });
    }
    for (int ap = 0; ap < d_plan->aps(); ++ap) {
        if (!d_beams || std::find(d_aps.begin(), d_aps.end(), ap) == d_aps.end()) {
            write_zeros(out[ap], std::size_t(served) * antennas * d_band);
            done(ap);
        }
    }
}

} // namespace gr::tddcal
