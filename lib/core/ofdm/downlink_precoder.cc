// SPDX-License-Identifier: GPL-3.0-or-later
#include "downlink_precoder.h"

#include "core/parallel_for.h"

#include <algorithm>

namespace gr::tddcal {
namespace {

// The APs' loads take several steps to even out, which a new set of UEs cannot wait for.
constexpr int steps_for_new_ues = 3;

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

void downlink_precoder::precode(const slot_symbols& symbols,
                                const std::vector<const gr_complex*>& data,
                                gr_complex* const* out)
{
    const int antennas = d_plan->antennas;
    for (int ap = 0; ap < d_plan->aps(); ++ap) {
        if (std::find(d_aps.begin(), d_aps.end(), ap) == d_aps.end())
            std::fill_n(out[ap], symbols.served.size() * antennas * d_band, 0);
    }
    if (!d_beams)
        return;

    const std::size_t elements = symbols.downlink.size() * d_band;
    std::vector<double> powers(data.size() + 1, 1);
    parallel_for(static_cast<int>(data.size()), 2 * elements, [&](int k) {
        powers[k] = energy(data[k], elements) / static_cast<double>(elements);
    });
    const auto scale =
        static_cast<float>(1 / std::sqrt(*std::max_element(powers.begin(), powers.end())));

    share_band(
        d_band, symbols.served.size() * d_beams->rows() * d_beams->columns(),
        [&](int first, int count) { precode_part(symbols, data, scale, out, first, count); });
}

void downlink_precoder::precode_part(const slot_symbols& symbols,
                                     const std::vector<const gr_complex*>& data,
                                     float scale,
                                     gr_complex* const* out,
                                     int first,
                                     int count) const
{
    const int antennas = d_plan->antennas, rows = static_cast<int>(d_ues.size());
    band_matrix streams(d_beams->rows(), 1, count);
    std::size_t pilots = 0;
    for (std::size_t index = 0; index < symbols.served.size(); ++index) {
        const bool is_pilot = pilots < symbols.dmrs.size() &&
                              symbols.dmrs[pilots].start == symbols.served[index].start;
        const int sent = is_pilot ? d_beams->rows() : rows;
        for (int k = 0; k < sent; ++k) {
            const gr_complex* from = !is_pilot  ? data[k] + (index - pilots) * d_band
                                     : k < rows ? &d_ofdm.demod_pilots[d_ues[k]][pilots * d_band]
                                                : &d_ofdm.sync_pilot[pilots * d_band];
            std::copy_n(from + first, count, streams(k, 0));
        }
        pilots += is_pilot;
        for (int column = 0; column < d_beams->columns(); ++column)
            write_products(out[d_aps[column / antennas]] +
                               (index * antennas + column % antennas) * d_band + first,
                           { (*d_beams)(0, column) + first, d_beams->row_step() },
                           { streams(0, 0), count }, sent, count, scale);
    }
}

} // namespace gr::tddcal
