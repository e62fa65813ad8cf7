// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_history.h"

#include "core/parallel_for.h"

#include <Eigen/Core>

namespace gr::tddcal {
namespace {

constexpr int soundings_to_hold = 4;     // without prediction
constexpr int probe_spacing = 8;         // subcarriers; paths within a prefix need one in 14
constexpr double least_estimate_snr = 3; // a comb that holds only noise gives 1
constexpr double spoilt_noise = 3;       // against the least of an AP's last soundings
constexpr double power_memory = 16, misfit_memory = 16; // slots
constexpr int doppler_memory = 8;

constexpr double first_doppler_hz = 15, least_doppler_hz = 0.5;
constexpr double doppler_margin = 1.1;   // a guess that is too high costs less than one too low
constexpr double sounding_jitter = 5e-4; // of a link's power: what the radios' offsets leave
// The radios' offsets are fitted against a prediction, whose errors thus come back into the next
// one. That loop rings unless the prediction takes the soundings to be this much noisier.
constexpr double cautious_jitter = 2e-2;
constexpr double fading_parts = 3;  // across the band, that fade independently
constexpr double linear_tilt = 0.3; // rad; a larger one is measured in several rounds
constexpr int tilt_rounds = 3;
constexpr double telling_change = 0.2; // the most decorrelation from which Doppler is read
// A sounding that is this far from what was expected, and a share of the power, starts anew.
constexpr double restart_error = 9, restart_share = 0.03;

auto values_at(gr_complex* values, int count) { return Eigen::VectorXcf::Map(values, count); }

gr_complex* phase_ramp(double phase, double step, int count)
{
    thread_local kernels::aligned<gr_complex> ramp;
    ramp.resize(std::max<std::size_t>(ramp.size(), count));
    kernels::phase_ramp(ramp.data(), phase, step, count);
    return ramp.data();
}

} // namespace

channel_history::channel_history(const plan& plan, bool predicts)
    : d_predicts(predicts), d_depth(predicts ? most_soundings : soundings_to_hold),
      d_antennas(plan.antennas), d_band(plan.ofdm->subcarriers), d_size(d_antennas * d_band),
      d_probes(d_antennas * ((d_band + probe_spacing - 1) / probe_spacing)),
      d_slot_seconds(plan.slot_seconds()), d_links(std::size_t(plan.ues) * plan.aps()),
      d_aps(plan.aps()), d_ues(plan.ues, { two_pi * first_doppler_hz * d_slot_seconds }),
      d_offsets(plan), d_observations(d_links.size())
{
    for (link& each : d_links) {
        each.soundings.resize(d_depth * d_size);
        each.probes.resize(d_depth * d_probes);
        each.expected.resize(d_probes);
        each.variances.fill(INFINITY);
    }
}

bool channel_history::is_spoilt(int ap, const sounded_channels& sounded) const
{
    return std::any_of(d_aps[ap].noises.begin(), d_aps[ap].noises.end(), [&](double before) {
        return before > 0 && sounded.noise > spoilt_noise * before;
    });
}

bool channel_history::hears(int ap, int ue, const sounded_channels& sounded) const
{
    return (d_links[ue * d_aps.size() + ap].heard && is_spoilt(ap, sounded)) ||
           energy(&sounded.channel[ue * d_size], d_size) >
               least_estimate_snr * d_size * sounded.variance;
}

void channel_history::add(std::int64_t slot,
                          const std::vector<const sounded_channels*>& soundings,
                          double ahead)
{
    const std::int64_t missed = d_slot && slot > *d_slot ? slot - *d_slot - 1 : d_depth;
    for (int count = 0; count < std::min<std::int64_t>(missed, d_depth); ++count)
        take(std::vector<const sounded_channels*>(d_aps.size()), ahead);
    d_slot = slot;
    take(soundings, ahead);
}

void channel_history::take(const std::vector<const sounded_channels*>& soundings, double ahead)
{
    const int aps = static_cast<int>(d_aps.size()), ues = static_cast<int>(d_ues.size());
    std::vector<double> frequencies;
    for (int ap = 0; ap < aps; ++ap) {
        ap_state& state = d_aps[ap];
        if (const sounded_channels* sounded = soundings[ap]) {
            for (int ue = 0; ue < ues; ++ue)
                link_of(ue, ap).heard = hears(ap, ue, *sounded);
            state.spoilt = is_spoilt(ap, *sounded);
            state.noise = state.spoilt ? state.noise : sounded->noise;
            state.frequency = sounded->frequency;
            std::rotate(state.noises.rbegin(), state.noises.rbegin() + 1, state.noises.rend());
            state.noises[0] = sounded->noise;
        }
        frequencies.push_back(state.frequency);
    }

    d_offsets.step(frequencies);
    parallel_for(ues, std::size_t(aps) * d_size * 5, [&](int ue) {
        for (int ap = 0; ap < aps; ++ap)
            d_observations[ue * aps + ap] =
                soundings[ap] ? compare(ue, ap, *soundings[ap]) : radio_offsets::observation();
    });
    d_offsets.correct(d_observations);

    d_newest = (d_newest + 1) % d_depth;
    parallel_for(ues, products_for_a_ue(), [&](int ue) {
        for (int ap = 0; ap < aps; ++ap) {
            by_age& variances = link_of(ue, ap).variances;
            std::copy_backward(variances.begin(), &variances[d_depth - 1], &variances[0] + d_depth);
            variances[0] = INFINITY;
            if (soundings[ap])
                keep(ue, ap, *soundings[ap]);
        }
        learn_doppler(ue);
        check_expectations(ue);
        weigh(ue, ahead);
    });
}

radio_offsets::observation channel_history::compare(int ue, int ap, const sounded_channels& sounded)
{
    const link& each = link_of(ue, ap);
    if (!each.heard || !std::isfinite(each.next_error))
        return {};
    const radio_offsets::rotation known = d_offsets.of(ue, ap);
    const int count = d_probes / d_antennas;
    const float spacing = 2.0F * probe_spacing / static_cast<float>(d_band);
    for (double tilt = 0, round = 1;; ++round) {
        const gr_complex* ramp =
            phase_ramp(known.tilt + tilt - known.phase, -(known.tilt + tilt) * spacing, count);
        gr_complex product = 0, product_moment = 0;
        float power = 0, moment = 0, spread = 0;
        for (int n = 0; n < d_antennas; ++n) {
            const gr_complex* heard = &sounded.channel[ue * d_size + n * d_band];
            for (int i = 0; i < count; ++i) {
                const gr_complex expected = each.expected[n * count + i];
                const gr_complex value = heard[i * probe_spacing] * ramp[i] * std::conj(expected);
                const float x = spacing * static_cast<float>(i) - 1;
                product += value;
                product_moment += x * value;
                power += std::norm(expected);
                moment += x * std::norm(expected);
                spread += x * x * std::norm(expected);
            }
        }
        spread -= moment * moment / power;
        const double size = std::abs(product), centre = moment / power;
        const double weight = 2 * fading_parts * d_antennas * std::min<double>(power, size) /
                              d_probes / (each.next_error + sounded.variance);
        const double further =
            (product_moment * std::conj(product)).imag() / square(size) * power / spread;
        if (!std::isnormal(weight) || !(spread > 0) || !std::isfinite(further))
            return {};
        if (std::abs(further) < linear_tilt || round == tilt_rounds)
            return { { std::arg(product) + centre * tilt, tilt + further },
                     weight,
                     weight * spread / power,
                     centre };
        tilt += std::clamp(further, -1.0, 1.0);
    }
}

void channel_history::rotate(gr_complex* out,
                             const gr_complex* in,
                             radio_offsets::rotation by) const
{
    const gr_complex* ramp = phase_ramp(by.phase - by.tilt, 2 * by.tilt / d_band, d_band);
    for (int n = 0; n < d_antennas; ++n)
        kernels::scale_items(out + n * d_band, in + n * d_band, ramp, 1, d_band);
}

void channel_history::keep(int ue, int ap, const sounded_channels& sounded)
{
    link& each = link_of(ue, ap);
    const radio_offsets::rotation known = d_offsets.of(ue, ap);
    gr_complex *history = &each.soundings[d_newest * d_size], *probes = probes_of(each, 0);
    rotate(history, &sounded.channel[ue * d_size], { -known.phase, -known.tilt });
    for (int n = 0, probe = 0; n < d_antennas; ++n) {
        for (int i = 0; i < d_band; i += probe_spacing)
            probes[probe++] = history[n * d_band + i];
    }
    each.variances[0] = sounded.variance;
    if (d_aps[ap].spoilt && each.power > 0)
        return;
    const double power =
        std::max(energy(probes, d_probes) / d_probes - sounded.variance, 0.1 * sounded.variance);
    each.power = power > 4 * each.power ? power : each.power + (power - each.power) / power_memory;
}

//! Reads it from how far the soundings have come apart, over the longest time that still tells.
void channel_history::learn_doppler(int ue)
{
    ue_state& state = d_ues[ue];
    std::optional<double> found;
    for (int age = 1; age < d_depth;
         age = age < d_depth - 1 ? std::min(2 * age, d_depth - 1) : d_depth) {
        double power = 0;
        std::complex<double> product = 0;
        for (int ap = 0; ap < static_cast<int>(d_aps.size()); ++ap) {
            link& each = link_of(ue, ap);
            const double noise = each.variances[0] + each.variances[age];
            if (!(noise < each.power) || d_aps[ap].spoilt ||
                each.variances[age] > spoilt_noise * each.variances[0])
                continue;
            const auto now = values_at(probes_of(each, 0), d_probes),
                       before = values_at(probes_of(each, age), d_probes);
            // Strong links count alike, and weak ones for less.
            const double weight = 1 / (each.power + 100 * noise);
            power += weight * (now.squaredNorm() + before.squaredNorm() - noise * d_probes);
            product += weight * std::complex<double>(before.dot(now));
        }
        if (!(power > 0))
            continue;
        // A rotation that all its links share is the UE's own, and says nothing of Doppler.
        const double change = power - 2 * std::abs(product);
        if (age == 1)
            d_offsets.absorb(ue, std::arg(product));
        if (found && change > telling_change * power)
            break;
        found = jakes_model::doppler_for(2 * change / power, age);
        if (change > telling_change * power / 4)
            break;
    }
    if (!found)
        return;
    // A mean of logarithms soon forgets a jump.
    const double least = two_pi * least_doppler_hz * d_slot_seconds;
    state.lessons = std::min(state.lessons + 1, doppler_memory);
    state.doppler *= std::pow(std::max(*found, least) / state.doppler, 1.0 / state.lessons);
}

void channel_history::check_expectations(int ue)
{
    double found = 0, modelled = 0;
    for (int ap = 0; ap < static_cast<int>(d_aps.size()); ++ap) {
        link& each = link_of(ue, ap);
        if (!std::isfinite(each.variances[0] + each.next_error) || d_aps[ap].spoilt)
            continue;
        const double expected = each.next_error + each.variances[0];
        const double error =
            (values_at(probes_of(each, 0), d_probes) - values_at(each.expected.data(), d_probes))
                .squaredNorm() /
            static_cast<float>(d_probes);
        if (error > restart_error * d_ues[ue].misfit * expected + restart_share * each.power) {
            std::fill(each.variances.begin() + 1, each.variances.end(), INFINITY);
        } else {
            found += error;
            modelled += expected;
        }
    }
    if (modelled > 0)
        d_ues[ue].misfit += (std::max(found / modelled, 1.0) - d_ues[ue].misfit) / misfit_memory;
}

void channel_history::weigh(int ue, double ahead)
{
    const ue_state& state = d_ues[ue];
    const jakes_model next(state.doppler, 1);
    const jakes_model later(state.doppler * doppler_margin, ahead);
    for (int ap = 0; ap < static_cast<int>(d_aps.size()); ++ap) {
        link& each = link_of(ue, ap);
        const auto first = std::find_if(each.variances.begin(), each.variances.end(),
                                        [](double variance) { return std::isfinite(variance); });
        each.next_error = INFINITY;
        if (first == each.variances.end())
            continue;

        const double doubt = d_aps[ap].spoilt ? each.power * d_offsets.variance(ue, ap) : 0;
        by_age for_next{};
        if (d_predicts) {
            each.next_error = next.weigh(each.variances, each.power, cautious_jitter, for_next);
            each.error = doubt + state.misfit * later.weigh(each.variances, each.power,
                                                            sounding_jitter, each.weights);
        } else {
            int best = static_cast<int>(first - each.variances.begin());
            each.error = *first;
            for (int age = best + 1; age < d_depth && d_aps[ap].spoilt; ++age) {
                const double error = each.variances[age] + doubt + each.power * next.change(age);
                if (error < each.error) {
                    best = age;
                    each.error = error;
                }
            }
            for_next[best] = 1;
            each.weights = for_next;
            each.next_error = each.variances[best] + each.power * next.change(best + 1);
        }
        mix(each.expected.data(), each.probes, for_next);
    }
}

//! The sum of one link's soundings or probes, with a weight for each age.
void channel_history::mix(gr_complex* out,
                          const kernels::aligned<gr_complex>& history,
                          const by_age& weights) const
{
    const int size = static_cast<int>(history.size()) / d_depth;
    std::array<float, most_soundings> taps;
    for (int age = 0; age < d_depth; ++age)
        taps[place_of(age)] = static_cast<float>(weights[age]);
    if (const auto only = std::find(taps.begin(), taps.begin() + d_depth, 1); !d_predicts)
        std::copy_n(&history[(only - taps.begin()) * size], size, out);
    else
        kernels::filter(out, history.data(), taps.data(), d_depth, size, size);
}

double channel_history::estimate(int ue, int ap, gr_complex* channel)
{
    const link& each = link_of(ue, ap);
    mix(channel, each.soundings, each.weights);
    rotate(channel, channel, d_offsets.of(ue, ap));
    return each.error;
}

} // namespace gr::tddcal
