// SPDX-License-Identifier: GPL-3.0-or-later
#include "downlink_receiver.h"

#include "grants.h"

#include <Eigen/Core>

namespace gr::tddcal {
namespace {

constexpr int searched_subcarriers = 4;    // either way
constexpr double least_significance = 4.5; // which noise passes once in exp(4.5^2) tries
constexpr int slots_to_lose_lock = 4;      // beyond the wait for two grants
constexpr double prefix_memory = 16;       // slots
// The prefixes' angle is then good to 0.05 rad. At 0.22, the DM-RS' cycles would be miscounted.
constexpr double sure_evidence = 400;
constexpr double evidence_memory = 64;     // slots
constexpr double least_data_evidence = 12; // which noise passes once in exp(12 / 2) slots
constexpr double most_likeness = 0.99;     // in power, that a prefix is believed to have
constexpr int frequency_memory = 4;
constexpr double spoilt_pilot = 4;          // its SINR is this far below that of the slot's best
constexpr int longest_coast = 2;            // slots on an old equaliser
constexpr double step_memory = 8;           // slots
constexpr double worst_step_variance = 0.1; // rad^2, beyond which no modulation would get through
constexpr float spoilt_subcarrier = 8;      // its pilots scatter this much more than is usual

auto row(const gr_complex* values, int count) { return Eigen::ArrayXcf::Map(values, count); }
auto row(gr_complex* values, int count) { return Eigen::ArrayXcf::Map(values, count); }

//! The sum of later * conj(earlier).
std::complex<double> correlation(const gr_complex* earlier, const gr_complex* later, int count)
{
    return row(earlier, count).matrix().dot(row(later, count).matrix());
}

//! The frequency nearest to `near` at which a lag rotates by this angle.
double nearest(double near, double angle, double lag)
{
    return near + wrap(angle - near * lag) / lag;
}

int body_of(const ofdm_symbol& symbol) { return symbol.start + symbol.prefix; }

} // namespace

downlink_receiver::downlink_receiver(const plan& plan, int ue)
    : d_ofdm(plan.ofdm), d_ue(ue), d_band(d_ofdm->subcarriers),
      d_patience(slots_to_lose_lock + 2 * std::max(longest_wait(plan), 8)), d_transform(*d_ofdm),
      d_missed(d_patience), d_unseen(d_patience), d_mean(d_band), d_ramp(d_band),
      d_equalizer(d_band), d_scatter(d_band), d_sinr(d_band), d_gain(d_band),
      d_age(longest_coast + 1)
{
}

bool downlink_receiver::receive(const slot_symbols& symbols,
                                const gr_complex* slot,
                                gr_complex* data)
{
    d_age = std::min(d_age + 1, longest_coast + 1);
    const bool served = learn(symbols, slot) || coast(symbols, slot);
    if (served)
        equalise(symbols, slot, data);
    else
        std::fill_n(data, symbols.downlink.size() * d_band, 0);
    return served;
}

//! Adds a slot's evidence. Returns whether it has the pilots, and the carrier is now sure.
bool downlink_receiver::acquire(const slot_symbols& symbols,
                                const gr_complex* slot,
                                std::complex<double> evidence)
{
    // What is more than enough is forgotten at once, since the carrier may have moved.
    d_evidence *= std::min(1 - 1 / evidence_memory, sure_evidence / std::abs(d_evidence));
    d_evidence += evidence;
    const bool seen = search(symbols, slot, std::arg(d_evidence)) > 0;
    d_unseen = seen ? 0 : std::min(d_unseen + 1, d_patience);
    // Noise, too, gathers an angle, so nothing is kept while no network is heard.
    if (d_unseen == d_patience)
        d_evidence = 0;
    return seen && std::abs(d_evidence) >= sure_evidence;
}

//! Follows the carrier. Returns whether the UE's own pilots gave an equaliser.
bool downlink_receiver::learn(const slot_symbols& symbols, const gr_complex* slot)
{
    const auto [product, evidence] = read_prefixes(symbols, slot, !locked());
    if (!locked() && !acquire(symbols, slot, evidence))
        return false;
    d_applied_cfo = d_cfo;
    const match found = read_dmrs(symbols, slot, d_applied_cfo);
    if (!found.sequence || !std::isnormal(std::abs(product))) {
        d_missed = std::min(d_missed + 1, d_patience);
        return false;
    }

    if (!locked()) {
        // The slots before count for as much as they have told.
        const std::complex<double> earlier = std::exchange(d_evidence, 0) - evidence;
        d_prefix_sum = earlier / std::max(std::abs(evidence), std::abs(earlier) / prefix_memory);
        d_averaged = 0;
        d_unseen = d_patience;
    }
    d_missed = 0;
    d_prefix_sum = d_prefix_sum * (1 - 1 / prefix_memory) + product / std::abs(product);
    // Where a burst has left one pilot of several, the pilots of earlier slots know better.
    const bool is_alone = d_pilots.size() == 1 && symbols.dmrs.size() > 1 && d_averaged > 0;
    d_residual_cfo = track_dmrs_phase(symbols, is_alone ? 0 : residual_cfo_from_prefixes());
    d_averaged = std::min(d_averaged + 1, frequency_memory);
    d_cfo += d_residual_cfo / d_averaged;
    if (found.sequence == &d_ofdm->sync_pilot) {
        d_age = longest_coast + 1;
        return false;
    }
    estimate_equalizer(symbols, found.slope);
    return true;
}

//! If bursts have erased all pilots, rotates the last equaliser on as it has rotated of late.
bool downlink_receiver::coast(const slot_symbols& symbols, const gr_complex* slot)
{
    const double error = 2 * (1 - std::abs(d_step)); // the variance of a step
    if (d_age > longest_coast || !(error < worst_step_variance))
        return false;
    d_transform.set_rotation(0, -d_applied_cfo);
    for (const ofdm_symbol& symbol : symbols.dmrs) {
        d_transform.demodulate(symbol, slot, d_mean.data());
        if (!d_bursts.erases(d_transform, d_mean.data(), d_band))
            return false;
    }
    row(d_equalizer.data(), d_band) *=
        gr_complex(std::polar(1.0, update_derotation(symbols) - std::arg(d_step)));
    for (float& each : d_sinr)
        each /= 1 + each * static_cast<float>(error);
    d_pilots.assign(1, symbols.dmrs.front());
    d_phases.assign(1, 0);
    d_residual_cfo = symbols.dmrs.size() > 1 ? 0 : residual_cfo_from_prefixes();
    return true;
}

void downlink_receiver::equalise(const slot_symbols& symbols,
                                 const gr_complex* slot,
                                 gr_complex* data)
{
    std::size_t pilot = 0;
    for (const ofdm_symbol& symbol : symbols.downlink) {
        while (pilot + 1 < d_pilots.size() && d_pilots[pilot + 1].start < symbol.start)
            ++pilot;
        const int since = body_of(d_pilots[pilot]);
        const double rate =
            pilot + 1 == d_pilots.size()
                ? d_residual_cfo
                : (d_phases[pilot + 1] - d_phases[pilot]) / (body_of(d_pilots[pilot + 1]) - since);
        d_transform.set_rotation(-d_phases[pilot] - rate * (body_of(symbol) - since),
                                 -d_applied_cfo);
        d_transform.demodulate(symbol, slot, data);
        const bool erased = d_bursts.erases(d_transform, data, d_band);
        kernels::scale_items(data, data, d_equalizer.data(), 1, d_band);
        if (erased || !std::isfinite(energy(data, d_band)))
            std::fill_n(data, d_band, 0);
        data += d_band;
    }
}

downlink_receiver::prefixes downlink_receiver::read_prefixes(const slot_symbols& symbols,
                                                             const gr_complex* slot,
                                                             bool searching) const
{
    // The data's prefixes count too, unless they are idle: for a search, or with a lone pilot.
    const ofdm_symbol& pilot = symbols.dmrs.front();
    const double idle = energy(slot + pilot.start, pilot.prefix) / pilot.prefix / 4;
    const bool is_lone = symbols.dmrs.size() == 1, with_data = searching || is_lone;
    prefixes sums{}, of_pilots{};
    double data_variance = 0; // of the data's evidence, across its angle
    for (const ofdm_symbol& symbol : with_data ? symbols.served : symbols.dmrs) {
        if (!is_lone && symbol.start > symbols.dmrs.back().start) // calibration may follow
            break;
        if (with_data && energy(slot + symbol.start, symbol.prefix) < idle * symbol.prefix)
            continue;
        // The taper and late paths bring the symbol before into the first part of a prefix.
        const int first = symbol.start + std::max(symbol.prefix / 4, d_ofdm->taper_samples * 3 / 4);
        const int count = body_of(symbol) - first;
        const gr_complex *prefix = slot + first, *end = prefix + d_ofdm->fft_size;
        const std::complex<double> offset =
            row(prefix, count).mean() * std::conj(row(end, count).mean()); // a radio's DC
        const std::complex<double> likeness =
            (correlation(prefix, end, count) - std::conj(offset) * static_cast<double>(count)) /
            (energy(prefix, count) + energy(end, count));
        if (!std::isnormal(std::norm(likeness)))
            continue;
        const double share = std::min(4 * std::norm(likeness), most_likeness);
        const double weight = 2 * count * share / (1 - share);
        const auto add_to = [&](prefixes& some) {
            some.product += likeness * std::norm(likeness); // a pilot in a burst counts for little
            some.evidence += likeness / std::abs(likeness) * weight;
        };
        add_to(sums);
        if (std::any_of(symbols.dmrs.begin(), symbols.dmrs.end(),
                        [&](const ofdm_symbol& each) { return each.start == symbol.start; }))
            add_to(of_pilots);
        else
            data_variance += weight + 2; // noise has a mean weight of 2, and a variance of 4
    }
    // Beside weak pilots an idle symbol's noise passes for data, but its angles do not agree.
    const bool is_noise =
        std::norm(sums.evidence - of_pilots.evidence) < least_data_evidence * data_variance;
    return searching && is_noise ? of_pilots : sums;
}

double downlink_receiver::pilot_evidence(const slot_symbols& symbols, const gr_complex* slot)
{
    return search(symbols, slot, std::arg(read_prefixes(symbols, slot, true).evidence));
}

//! Takes the best of the carriers that rotate by this angle, and returns its significance, or 0.
double downlink_receiver::search(const slot_symbols& symbols, const gr_complex* slot, double angle)
{
    double best = 0;
    for (int whole = -searched_subcarriers; whole <= searched_subcarriers; ++whole) {
        const double frequency = (angle + two_pi * whole) / d_ofdm->fft_size;
        if (const match found = read_dmrs(symbols, slot, frequency);
            found.sequence && found.significance > best) {
            best = found.significance;
            d_cfo = frequency;
        }
    }
    return best;
}

downlink_receiver::match
downlink_receiver::read_dmrs(const slot_symbols& symbols, const gr_complex* slot, double frequency)
{
    if (!std::isfinite(frequency))
        return {};
    d_heard.assign(static_cast<int>(symbols.dmrs.size()), 1, d_band);
    d_transform.set_rotation(0, -frequency);
    for (int pilot = 0; pilot < d_heard.rows(); ++pilot)
        d_transform.demodulate(symbols.dmrs[pilot], slot, d_heard(pilot, 0));
    for (const auto* sequence : { &d_ofdm->demod_pilots[d_ue], &d_ofdm->sync_pilot }) {
        if (const match found = despread(symbols, *sequence);
            found.significance > least_significance)
            return found;
    }
    return {};
}

//! Only the right sequence leaves neighbouring subcarriers alike. How alike tells a pilot's SINR.
downlink_receiver::match downlink_receiver::despread(const slot_symbols& symbols,
                                                     const std::vector<gr_complex>& sequence)
{
    struct likeness {
        std::complex<double> sum;
        double spread, sinr;
    };
    std::vector<likeness> all;
    double best = 0;
    d_gains.assign(d_heard.rows(), 1, d_band);
    for (int pilot = 0; pilot < d_heard.rows(); ++pilot) {
        gr_complex* gains = d_gains(pilot, 0);
        row(gains, d_band) =
            row(d_heard(pilot, 0), d_band) * row(&sequence[pilot * d_band], d_band).conjugate();
        const std::complex<double> sum = correlation(gains, gains + 1, d_band - 1);
        const double spread = (row(gains, d_band - 1).abs2().cast<double>() *
                               row(gains + 1, d_band - 1).abs2().cast<double>())
                                  .sum();
        const double power = (energy(gains, d_band - 1) + energy(gains + 1, d_band - 1)) / 2;
        all.push_back(
            { sum, spread, std::abs(sum) / std::max(power - std::abs(sum), 1e-4 * power) });
        best = std::max(best, all.back().sinr);
    }

    likeness good{};
    d_pilots.clear();
    for (int pilot = 0; pilot < d_heard.rows(); ++pilot) {
        if (!(all[pilot].sinr * spoilt_pilot >= best))
            continue;
        if (const int place = static_cast<int>(d_pilots.size()); place < pilot)
            std::copy_n(d_gains(pilot, 0), d_band, d_gains(place, 0));
        d_pilots.push_back(symbols.dmrs[pilot]);
        good.sum += all[pilot].sum;
        good.spread += all[pilot].spread;
    }
    return { &sequence,
             std::isnormal(good.spread) ? std::abs(good.sum) / std::sqrt(good.spread) : 0,
             std::arg(good.sum) };
}

//! Finds each pilot's phase, and returns the frequency that is left, which is near `coarse`.
double downlink_receiver::track_dmrs_phase(const slot_symbols& symbols, double coarse)
{
    d_phases.assign(1, 0);
    for (int pilot = 1; pilot < static_cast<int>(d_pilots.size()); ++pilot) {
        const int lag = body_of(d_pilots[pilot]) - body_of(d_pilots[pilot - 1]);
        const double angle =
            std::arg(correlation(d_gains(pilot - 1, 0), d_gains(pilot, 0), d_band));
        d_phases.push_back(d_phases.back() + nearest(coarse, angle, lag) * lag);
    }
    const int span = body_of(d_pilots.back()) - body_of(d_pilots.front());
    const double residual = span > 0 ? d_phases.back() / span : coarse;
    for (double& phase : d_phases)
        phase += residual * (body_of(d_pilots.front()) - body_of(symbols.dmrs.front()));
    return residual;
}

void downlink_receiver::estimate_equalizer(const slot_symbols& symbols, double slope)
{
    const int pilots = static_cast<int>(d_pilots.size());
    auto mean = row(d_mean.data(), d_band), gain = row(d_equalizer.data(), d_band);
    const auto aligned = [&](int pilot) {
        return row(d_gains(pilot, 0), d_band) * gr_complex(std::polar(1.0, -d_phases[pilot]));
    };
    mean = 0;
    for (int pilot = 0; pilot < pilots; ++pilot)
        mean += aligned(pilot) / static_cast<float>(pilots);
    auto scatter = Eigen::ArrayXf::Map(d_scatter.data(), d_band);
    scatter = 0;
    for (int pilot = 0; pilots > 1 && pilot < pilots; ++pilot)
        scatter += (aligned(pilot) - mean).abs2() / static_cast<float>(pilots - 1);
    const double noise = scatter.mean() / static_cast<float>(pilots); // of the mean

    kernels::phase_ramp(d_ramp.data(), 0, -slope, d_band);
    mean *= row(d_ramp.data(), d_band);
    const double left = apply_fit(d_ofdm->demod_fit, d_mean.data(), gain.data(), d_band).noise;
    // The beams of a crowded network have notches that are too sharp for the fit.
    if (pilots > 1 && left > noise)
        gain += (mean - gain) * static_cast<float>(1 - noise / left);
    gain *= row(d_ramp.data(), d_band).conjugate();

    const auto step = correlation(d_gain.data(), gain.data(), d_band) *
                      std::polar(1.0, update_derotation(symbols));
    if (d_age == 1 && std::isnormal(std::abs(step)))
        d_step += (step / std::abs(step) - d_step) / (d_step == 0.0 ? 1 : step_memory);
    d_age = 0;
    row(d_gain.data(), d_band) = gain;
    estimate_sinr(pilots > 1 ? 1e-3 * left * pilots : left);
    const float least = 1e-6F * gain.abs2().mean();
    gain = gain.conjugate() / (gain.abs2() + least);
}

//! The frequency that is left in this slot, as the prefixes of the last ones tell it.
double downlink_receiver::residual_cfo_from_prefixes() const
{
    return nearest(d_applied_cfo, std::arg(d_prefix_sum), d_ofdm->fft_size) - d_applied_cfo;
}

//! Returns by how much more this slot's first pilot was derotated than the last one's.
double downlink_receiver::update_derotation(const slot_symbols& symbols)
{
    const double now = d_applied_cfo * (body_of(symbols.dmrs.front()) + d_ofdm->fft_size / 2);
    return now - std::exchange(d_derotation, now);
}

//! A few pilots say little of one subcarrier's noise, unless it is far above the others'.
void downlink_receiver::estimate_sinr(double least_noise)
{
    const auto scatter = Eigen::ArrayXf::Map(d_scatter.data(), d_band);
    const float limit = spoilt_subcarrier * scatter.min(spoilt_subcarrier * scatter.mean()).mean();
    const float usual = (scatter > limit).select(0, scatter).sum() /
                        static_cast<float>(std::max<Eigen::Index>((scatter <= limit).count(), 1));
    const float noise = std::max(usual, static_cast<float>(least_noise));
    Eigen::ArrayXf::Map(d_sinr.data(), d_band) =
        row(d_gain.data(), d_band).abs2() / (scatter > limit).select(scatter, 0).max(noise);
}

} // namespace gr::tddcal
