// SPDX-License-Identifier: GPL-3.0-or-later
#include "comb_receiver.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include <algorithm>

namespace gr::tddcal {
namespace {

constexpr int most_missed_labels = 2;
constexpr double noise_memory = 8;       // pilots
constexpr double sudden_noise = 3;       // against its mean; more is taken as it is
constexpr double sudden_calm = 6;        // below its mean, which then starts anew
constexpr double least_comb_snr = 8;     // at a tone
constexpr double least_path_mode = 1e-3; // against a tone's power; weaker ones count as noise
constexpr double comb_loading = 1e-5;    // for combs that coincide

//! Of two tones' gains, over paths that lie evenly within the margins.
double path_correlation(const periodic_pilot& form, double tones_apart)
{
    const double angle = two_pi * tones_apart * form.margin() / form.tones().period();
    return angle == 0 ? 1 : std::sin(angle) / angle;
}

} // namespace

void comb_receiver::note(int tx, const std::optional<heard_pilot>& labelled)
{
    if (!labelled) {
        if (const auto known = d_senders.find(tx); known != d_senders.end())
            known->second.misses = std::min(known->second.misses + 1, most_missed_labels + 1);
        return;
    }
    sender& from = d_senders[tx];
    from.carrier.add(*labelled);
    from.misses = 0;
}

void comb_receiver::prepare_fit()
{
    const int tones = d_form.tones().size();
    for (const double frequency : d_form.tones().frequencies())
        d_bins.push_back(
            static_cast<int>(std::lround(frequency * d_form.tones().period() / two_pi)));
    Eigen::MatrixXd correlation(tones, tones);
    for (int k = 0; k < tones; ++k) {
        for (int l = 0; l < tones; ++l)
            correlation(k, l) = path_correlation(d_form, d_bins[k] - d_bins[l]);
    }
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> modes(correlation);
    const Eigen::MatrixXd& basis = modes.eigenvectors();
    const Eigen::VectorXd inverses = (modes.eigenvalues().array() + least_path_mode).inverse();
    d_inverse.resize(tones * tones);
    Eigen::MatrixXf::Map(d_inverse.data(), tones, tones) =
        (basis * inverses.asDiagonal() * basis.transpose()).cast<float>();
    const auto weak =
        std::max<Eigen::Index>((modes.eigenvalues().array() < least_path_mode).count(), 2);
    d_unexplained.assign(basis.data(), basis.data() + tones * weak);
}

void comb_receiver::separate(const pilot_group& group)
{
    // A sender that was never heard is weak or silent. Its carrier is taken to be like the others'.
    double usual = 0;
    for (const auto& [tx, each] : d_senders)
        usual += each.carrier.frequency / static_cast<double>(d_senders.size());
    const int period = d_form.tones().period(), combs = group.combs();
    std::vector<double> frequencies;
    for (int comb = 0; comb < combs; ++comb) {
        const auto known = d_senders.find(group.on_comb[comb]);
        frequencies.push_back(two_pi * group.offset(comb) / period +
                              (known == d_senders.end() ? usual : known->second.carrier.frequency));
    }
    if (frequencies == d_frequencies && static_cast<int>(d_weights.size()) == combs * group.periods)
        return;
    d_frequencies = std::move(frequencies);

    // From one period to the next, each comb only rotates.
    Eigen::MatrixXcd phasors(group.periods, combs);
    for (int comb = 0; comb < combs; ++comb) {
        const auto step = std::polar(1.0, d_frequencies[comb] * period);
        for (int index = 0; index < group.periods; ++index)
            phasors(index, comb) = index == 0 ? 1 : phasors(index - 1, comb) * step;
    }
    Eigen::MatrixXcd gram = phasors.adjoint() * phasors;
    gram.diagonal().array() += comb_loading * group.periods;
    d_weights.resize(combs * group.periods);
    Eigen::MatrixXcf::Map(d_weights.data(), combs, group.periods) =
        gram.llt().solve(phasors.adjoint()).cast<gr_complex>();
}

//! Of one tone's gain. It holds what leaks from other combs, which looks like no channel.
double
comb_receiver::noise_of(sender& from, const std::vector<gr_complex>& gains, double noise_gain) const
{
    const std::size_t tones = gains.size(), modes = d_unexplained.size() / tones;
    double now = 0;
    for (std::size_t mode = 0; mode < modes; ++mode) {
        gr_complex sum = 0;
        for (std::size_t k = 0; k < tones; ++k)
            sum += d_unexplained[mode * tones + k] * gains[k];
        now += std::norm(std::complex<double>(sum)) / (static_cast<double>(modes) * noise_gain);
    }
    if (!std::isnormal(now))
        return INFINITY;
    if (now * sudden_calm < from.noise) // as when a strong neighbour's carrier has been learnt
        from.noises = 0;
    const bool sudden = from.noises > 0 && now > sudden_noise * from.noise;
    from.noises += from.noises < noise_memory;
    from.noise += ((sudden ? sudden_noise * from.noise : now) - from.noise) / from.noises;
    return noise_gain * (sudden ? now : from.noise);
}

std::vector<gr_complex> comb_receiver::on_own_tones(const std::vector<gr_complex>& gains,
                                                    double offset) const
{
    const int tones = d_form.tones().size(), span = d_bins.back() - d_bins.front();
    std::vector<float> correlations; // by how far apart the bins are
    for (int apart = -span; apart <= span; ++apart)
        correlations.push_back(static_cast<float>(path_correlation(d_form, apart - offset)));
    std::vector<gr_complex> response(tones);
    for (int l = 0; l < tones; ++l) {
        gr_complex weight = 0;
        for (int k = 0; k < tones; ++k)
            weight += d_inverse[l * tones + k] * gains[k];
        for (int k = 0; k < tones; ++k)
            response[k] += correlations[span + d_bins[k] - d_bins[l]] * weight;
    }
    return response;
}

std::optional<heard_pilot>
comb_receiver::measure(const gr_complex* samples, const pilot_group& group, int tx)
{
    const auto known = d_senders.find(tx);
    if (known == d_senders.end() || known->second.misses > most_missed_labels)
        return std::nullopt;
    sender& from = known->second;
    if (d_bins.empty())
        prepare_fit();
    separate(group);

    const tone_set& set = d_form.tones();
    const int period = set.period(), tones = set.size(), comb = group.comb_of(tx);
    const double centre = 0.5 * (group.periods * period - 1);
    thread_local std::vector<gr_complex> weights, one, phasors, gains;
    weights.resize(group.periods);
    double noise_gain = 0;
    for (int index = 0; index < group.periods; ++index) {
        weights[index] = d_weights[index * group.combs() + comb];
        noise_gain += std::norm(weights[index]);
    }
    one.resize(period);
    phasors.resize(period);
    gains.resize(tones);
    kernels::transform(one.data(), samples + d_form.window() + d_form.margin(), weights.data(),
                       group.periods, period, 1);
    kernels::phase_ramp(phasors.data(), from.carrier.frequency * centre, -d_frequencies[comb],
                        period);
    for (int i = 0; i < period; ++i)
        one[i] *= phasors[i];
    set.analyse(gains.data(), one.data(), 1);
    const std::vector<gr_complex>& sent = d_sequences.of(d_form, comb);
    double power = 0;
    for (int k = 0; k < tones; ++k) {
        gains[k] /= sent[k];
        power += std::norm(std::complex<double>(gains[k]));
    }

    const double noise = std::max(noise_of(from, gains, noise_gain), best_variance * power);
    if (!std::isfinite(power) || !(power > least_comb_snr * tones * noise))
        return std::nullopt;
    heard_pilot heard;
    heard.response = on_own_tones(gains, group.offset(comb));
    const auto strongest = set.match_delay(heard.response.data());
    if (!(std::abs(strongest.delay) <= d_form.margin() + 1))
        return std::nullopt;
    // It claims no more than a labelled pilot would, or the link would seem to fade at each one.
    heard.noise = noise * std::max(1.0, 1.0 * group.periods / d_form.measured_periods());
    heard.time = d_form.window() + centre;
    heard.phase = std::arg(strongest.sum);
    heard.delay = strongest.delay;
    heard.variance = heard.noise / (2 * (power - tones * noise));
    heard.frequency = from.carrier.frequency;
    heard.frequency_variance = carrier_offset::untold_variance;
    return heard;
}

} // namespace gr::tddcal
