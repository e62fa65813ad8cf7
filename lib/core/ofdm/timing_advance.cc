// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing_advance.h"

#include "grants.h"
#include "sounding.h"

#include <Eigen/Core>

namespace gr::tddcal {
namespace {

constexpr int most_listens = 24;       // slots, of which the UE is silent in the first few
constexpr double least_likeness = 0.3; // of a leak to the sounding, in power; noise has 0.01
constexpr double search_step = 0.5;    // symbols; the APs range an SRS that is this far off
constexpr int grants_for_a_mean = 4;
constexpr int grants_for_a_command = 2; // an error of over a prefix is plain, and harms the others
constexpr double least_coherence = 0.5; // of the DM-RS' slopes, for a command: 1 if all are equal
constexpr int grants_to_search_again = 64; // once served, it is seldom the advance that is at fault
constexpr int steady_slots = 8;            // between two looks, once all is well

// In prefixes, the mean delay of the sounding at the APs. They take paths from -1/4 to 3/4.
constexpr double earliest_delay = -1.0 / 16, wanted_delay = 1.0 / 8, latest_delay = 3.0 / 8;

auto run_of(const gr_complex* values, int count) { return Eigen::VectorXcf::Map(values, count); }

} // namespace

timing_advance::timing_advance(const plan& plan, int ue)
    : d_plan(plan), d_ofdm(*plan.ofdm), d_ue(ue), d_prefix(d_ofdm.symbols.back().prefix),
      d_round_trip(2 * plan.latency + 3), d_step(search_step * d_ofdm.fft_size),
      d_receiver(plan, ue), d_transform(d_ofdm), d_waiting(d_round_trip),
      d_before(d_ofdm.fft_size / 2), d_listens(most_listens)
{
}

double timing_advance::samples(double guess) const
{
    return d_commanded.value_or(d_known.value_or(guess) + d_steps * d_step);
}

void timing_advance::take(std::int64_t slot,
                          const slot_plan& periods,
                          const gr_complex* samples,
                          double used)
{
    if (d_is_steady && (d_ofdm.round_robin ? slot / d_plan.ues : slot) % steady_slots != 0)
        return;
    slot_symbols symbols(d_ofdm, periods);
    symbols.downlink.clear(); // it needs only the pilots
    const bool served = d_receiver.receive(symbols, samples, nullptr);
    if (!d_receiver.locked()) { // and so silent
        d_steps = 0;
        d_commanded.reset();
        await_beams();
        d_listens = d_own_delay ? 0 : most_listens + d_round_trip;
        return;
    }
    if (d_listens > 0)
        listen_to_itself(symbols, samples, used);
    if (!has_round_robin_slot(d_plan, d_ue, slot))
        return;
    if (d_waiting > 0)
        --d_waiting;
    else if (served)
        follow_beams(symbols, samples, used);
    else
        search(used);
}

//! After a change of the advance, what the beams have shown so far is void.
void timing_advance::await_beams()
{
    d_unserved = d_grants = 0;
    d_slope = 0;
    d_waiting = d_round_trip;
    d_is_steady = false;
}

void timing_advance::settle_at(double advance)
{
    d_known = advance;
    d_commanded.reset();
    d_steps = 0;
}

void timing_advance::listen_to_itself(const slot_symbols& symbols,
                                      const gr_complex* samples,
                                      double used)
{
    --d_listens;
    const auto delay = leak_delay(symbols, samples);
    std::copy_n(samples + d_plan.slot_samples - d_before.size(), d_before.size(), d_before.begin());
    const auto before = std::exchange(d_leak, delay ? std::optional(used + *delay) : std::nullopt);
    if (before && d_leak && std::abs(*before - *d_leak) < 2) {
        // The beams know better, for a lone AP's delay is in them too.
        if (!d_commanded && d_service != service::in_place) {
            settle_at(*d_leak);
            await_beams();
        }
        d_own_delay = d_leak;
        d_listens = 0;
    }
}

//! A comb repeats within its symbol, but only the true delay matches all of that.
std::optional<int> timing_advance::leak_delay(const slot_symbols& symbols,
                                              const gr_complex* samples)
{
    const ofdm_symbol& sounding = symbols.srs[d_ue / d_ofdm.combs()];
    const int length = sounding.prefix + d_ofdm.fft_size, early = static_cast<int>(d_before.size());
    std::vector<gr_complex> comb(d_ofdm.subcarriers), sent(length), heard = d_before;
    write_srs(d_ofdm, d_ue, comb.data());
    d_transform.set_rotation(0, d_receiver.frequency());
    d_transform.modulate({ 0, sounding.prefix }, comb.data(), sent.data());
    heard.insert(heard.end(), samples, samples + d_ofdm.end_of(sounding) + d_ofdm.fft_size);

    const gr_complex* on_time = &heard[early + sounding.start];
    int best = 0;
    double most = 0;
    for (int delay = -early; delay <= d_ofdm.fft_size; ++delay) {
        const double match =
            std::norm(run_of(sent.data(), length).dot(run_of(on_time + delay, length)));
        if (match > most) {
            most = match;
            best = delay;
        }
    }
    const double perfect = energy(sent.data(), length) * energy(on_time + best, length);
    return most > least_likeness * perfect ? std::optional(best) : std::nullopt;
}

void timing_advance::follow_beams(const slot_symbols& symbols,
                                  const gr_complex* samples,
                                  double used)
{
    d_service = std::max(d_service, service::served);
    d_unserved = 0;
    const int band = d_ofdm.subcarriers;
    Eigen::VectorXcf gains(band);
    d_transform.set_rotation(0, -d_receiver.frequency());
    for (std::size_t pilot = 0; pilot < symbols.dmrs.size(); ++pilot) {
        d_transform.demodulate(symbols.dmrs[pilot], samples, gains.data());
        gains.array() *= run_of(&d_ofdm.demod_pilots[d_ue][pilot * band], band).array().conjugate();
        // Each pilot counts alike, so that one which a burst has hit counts little.
        const std::complex<double> slope =
            gains.head(band - 1).dot(gains.tail(band - 1)) / gains.squaredNorm();
        d_slope += std::isfinite(std::norm(slope)) ? slope : 0;
    }
    ++d_grants;
    const double delay = std::arg(d_slope) * d_ofdm.fft_size / two_pi;
    const double coherence =
        std::abs(d_slope) / static_cast<double>(d_grants * symbols.dmrs.size());
    const bool is_command = std::abs(delay) > d_prefix && coherence > least_coherence;
    if (d_grants < (is_command ? grants_for_a_command : grants_for_a_mean))
        return;

    d_slope = 0;
    d_grants = 0;
    if (delay < earliest_delay * d_prefix || delay > latest_delay * d_prefix) {
        d_known = centre(used);
        d_commanded = used + delay - wanted_delay * d_prefix;
        d_service = service::served;
        return await_beams();
    }
    if (d_commanded || d_steps != 0)
        settle_at(used);
    d_service = service::in_place;
    d_is_steady = d_listens == 0;
}

//! The grants that it waits for a beam before it tries another advance.
int timing_advance::patience() const
{
    // A scheduler gives first grants some slots ahead, and at worst to one UE at a time.
    const int first_grant = 2 + !d_ofdm.round_robin * (answer_slots(d_plan, false) + d_plan.ues);
    if (d_service == service::in_place)
        return longest_wait(d_plan) + grants_to_search_again;
    return first_grant + (d_service == service::served ? longest_wait(d_plan) : 0);
}

void timing_advance::search(double used)
{
    d_is_steady = false;
    if (++d_unserved < patience())
        return;
    d_steps = next_steps(centre(used));
    d_commanded.reset();
    d_service = service::none;
    await_beams();
}

//! Of the search: what is known, or else the guess with which a slot was sent.
double timing_advance::centre(double used) const
{
    return d_known.value_or(used - d_steps * d_step);
}

//! Goes 0, 1, -1, 2, ... steps from `centre`, without those that cannot be right, and round again.
int timing_advance::next_steps(double centre) const
{
    // Any earlier, and a wrong try would fall on the calibration pilots that end the downlink.
    const int guard = d_plan.slot_samples - d_ofdm.end_of(d_ofdm.symbols.back());
    const int most = std::max(static_cast<int>(guard / d_step), 1);
    // No radio is quicker than none, and the APs' radios only add to the delay of a leak.
    const double spare = centre - d_own_delay.value_or(-d_plan.bursts.advance);
    const int least = -std::clamp(static_cast<int>(std::lround(spare / d_step)), 0, most);
    for (int steps = d_steps;;) {
        steps = steps > 0 ? -steps : 1 - steps;
        if (steps > most)
            return 0;
        if (steps >= least)
            return steps;
    }
}

} // namespace gr::tddcal
