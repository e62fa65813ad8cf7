// SPDX-License-Identifier: GPL-3.0-or-later
#include "periodic_pilot.h"

#include "scrambled.h"

#include <Eigen/Core>

#include <algorithm>
#include <array>
#include <numeric>

namespace gr::tddcal {
namespace {

using complex = std::complex<double>;

constexpr int check_bits = 8;
constexpr double detection_sigmas = 8; // noise alone passes about once in ten thousand
constexpr double least_spread_tones = 2.5;
constexpr double harmless_rotation = 0.05; // rad in a period: tones then leak by less than -35 dB
constexpr double uneven_noise = 6;         // which even noise shows about once in a million pilots
constexpr double worst_distortion = 0.15;  // of a pilot's power, by transients and late echoes
constexpr double most_unevenness = 0.35; // of a block's gain; an interferer 3 dB down stays within
constexpr double repeating_noise = 2.5;  // against the blocks' own, that only an interferer gives
constexpr double harmless_noise = 0.01;  // of a tone's power, whatever its kind

constexpr int slot_bits(bool whole) { return whole ? 32 : 8; }
constexpr int longest_facts = periodic_pilot::sender_bits + slot_bits(true); // bits of a label

int symbols_for(int bits, int tones) { return (bits + 2 * tones - 1) / (2 * tones); }
int symbol_length(int sequence_length, int period) { return sequence_length / period / 2 * period; }

//! Whether a response's power is more than a tone's noise, known to so many degrees of freedom,
//! would give.
bool stands_out(double signal, double noise, int tones, int freedom)
{
    return signal > tones * noise * detection_sigmas * std::sqrt(1.0 / tones + 1.0 / freedom);
}

//! Keeps labels that are mostly zeros from forming a pulse.
bool whitening(int place) { return scrambled(place) & 1; }

} // namespace

int periodic_pilot::label_samples(
    int sequence_length, int period, int tones, int margin, bool whole_slot)
{
    return symbols_for(sender_bits + slot_bits(whole_slot) + check_bits, tones) *
           (symbol_length(sequence_length, period) + 2 * margin);
}

std::optional<periodic_pilot> periodic_pilot::of(const plan& plan)
{
    for (const slot_plan& slot : plan.frame) {
        if (plan.pilot_period > 0 && !slot.pilots.empty())
            return periodic_pilot(plan, slot.pilots.front().sequence);
    }
    return std::nullopt;
}

periodic_pilot::periodic_pilot(const plan& plan, const std::vector<gr_complex>& sequence)
    : d_tones(sequence.data(), plan.pilot_period), d_length(static_cast<int>(sequence.size())),
      d_margin(plan.delay_margin), d_slot_bits(slot_bits(plan.beacons)),
      d_symbols(symbols_for(label_bits(), std::max(d_tones.size(), 1))),
      d_symbol_length(symbol_length(d_length, plan.pilot_period)),
      d_window(d_length + 2 * d_margin + d_symbols * (d_symbol_length + 2 * d_margin)),
      d_cell_key(std::uint64_t(plan.cell_id) << longest_facts), d_sequence_tones(d_tones.size())
{
    const int period = plan.pilot_period;
    d_tones.analyse(d_sequence_tones.data(), sequence.data(), 1);
    for (const oscillator_model& each : plan.network.oscillators)
        d_widest_offset = std::max(d_widest_offset, 2 * each.offset_spread);

    for (int symbol = 0, start = d_margin; symbol <= d_symbols; ++symbol) {
        const int length = symbol == 0 ? d_length : d_symbol_length;
        for (int done = 0; done + period <= length; done += period)
            d_blocks.push_back({ start + done, symbol });
        start += length + 2 * d_margin;
    }
    const auto count = static_cast<double>(d_blocks.size());
    for (const block& each : d_blocks)
        d_centre += each.start / count;
    for (const block& each : d_blocks)
        d_spread += square(each.start - d_centre) / count;
}

int periodic_pilot::label_bits() const { return sender_bits + d_slot_bits + check_bits; }

std::uint64_t periodic_pilot::label_whitening(std::uint64_t check) const
{
    return scrambled(~check ^ d_cell_key);
}

std::uint64_t periodic_pilot::label_word(pilot_label label) const
{
    const std::uint64_t facts =
        (label.slot & slot_mask()) << sender_bits | label.tx % (1 << sender_bits);
    // The check also whitens the facts, so that any two labels differ in about half of their bits.
    const std::uint64_t check = scrambled(facts ^ d_cell_key) % (1 << check_bits);
    return ((facts ^ label_whitening(check)) << check_bits | check) &
           ((std::uint64_t(1) << label_bits()) - 1);
}

void periodic_pilot::fill_symbols(std::vector<gr_complex>& symbols, pilot_label label) const
{
    const std::uint64_t word = label_word(label);
    const int bits = label_bits();
    const auto level = [&](int place) {
        return (word >> place % bits & 1) != whitening(place) ? -M_SQRT1_2 : M_SQRT1_2;
    };
    symbols = d_sequence_tones;
    for (int place = 0; place < d_symbols * d_tones.size(); ++place)
        symbols.push_back(d_sequence_tones[place % d_tones.size()] *
                          gr_complex(complex(level(2 * place), level(2 * place + 1))));
    // What another cell's sequence adds to this one would be the same in every slot, and bias the
    // CFO. A sign of the cell's own makes that average out.
    if (d_cell_key && scrambled(word) & 1)
        std::transform(symbols.begin(), symbols.end(), symbols.begin(), std::negate<>());
}

void periodic_pilot::limit_peaks(gr_complex* tones, float peak) const
{
    // Going back to the tones undoes about half of a cut. Every other round looks between samples.
    constexpr float overcut = 1.5;
    constexpr int rounds = 4;
    thread_local std::vector<gr_complex> shifted, samples;
    shifted.resize(d_tones.size());
    samples.resize(d_tones.period());
    for (int round = 0; round < rounds; ++round) {
        const double delay = round % 2 * 0.5;
        d_tones.advance(shifted.data(), tones, delay);
        d_tones.synthesise(samples.data(), shifted.data());
        for (gr_complex& sample : samples) {
            if (std::norm(sample) > peak * peak)
                sample *= 1 - overcut * (1 - peak / std::abs(sample));
        }
        d_tones.analyse(shifted.data(), samples.data(), 1);
        d_tones.advance(tones, shifted.data(), -delay);
    }
}

void periodic_pilot::write(gr_complex* window,
                           pilot_label label,
                           const taper& joints,
                           float peak) const
{
    thread_local std::vector<gr_complex> symbols, one;
    const int period = d_tones.period();
    fill_symbols(symbols, label);
    one.resize(period);
    for (int symbol = 0; symbol <= d_symbols; ++symbol) {
        if (symbol > 0 && std::isfinite(peak)) // the sequence was chosen for its low peaks
            limit_peaks(&symbols[symbol * d_tones.size()], peak);
        d_tones.synthesise(one.data(), &symbols[symbol * d_tones.size()]);
        gr_complex* joint = window - (symbol > 0 ? joints.length() / 2 : 0);
        for (int i = -d_margin; i < (symbol == 0 ? d_length : d_symbol_length) + d_margin; ++i)
            *window++ = one[(i + period) % period];
        if (symbol > 0)
            joints.cross(joint, joint - period, joint + period);
    }
}

void periodic_pilot::demodulate(std::vector<gr_complex>& gains,
                                const gr_complex* window,
                                const gr_complex* symbols,
                                double frequency) const
{
    const int period = d_tones.period(), tones = d_tones.size(),
              blocks = static_cast<int>(d_blocks.size());
    // The tones leave out 0 Hz, so the mean is the receiver's own.
    gr_complex mean = 0;
    for (const block& each : d_blocks)
        mean = std::accumulate(window + each.start, window + each.start + period, mean);
    mean /= static_cast<float>(blocks * period);

    thread_local std::vector<gr_complex> phasors, still;
    phasors.resize(d_window);
    kernels::phase_ramp(phasors.data(), frequency * (d_centre + 0.5 * (period - 1)), -frequency,
                        d_window);
    still.resize(blocks * period);
    for (int index = 0; index < blocks; ++index) {
        for (int i = 0, at = d_blocks[index].start; i < period; ++i, ++at)
            still[index * period + i] = (window[at] - mean) * phasors[at];
    }
    gains.resize(blocks * tones);
    d_tones.analyse(gains.data(), still.data(), blocks);
    for (int index = 0; symbols && index < blocks; ++index) {
        const gr_complex* sent = symbols + d_blocks[index].symbol * tones;
        for (int k = 0; k < tones; ++k)
            gains[index * tones + k] /= sent[k];
    }
}

double periodic_pilot::residual_frequency(const std::vector<gr_complex>& gains) const
{
    // The power of the blocks' sum is a sum over their pairs, whatever the channel.
    const int tones = d_tones.size(), blocks = static_cast<int>(d_blocks.size());
    struct pair {
        int apart;
        complex product;
    };
    thread_local std::vector<pair> pairs;
    pairs.clear();
    for (int late = 1; late < blocks; ++late) {
        for (int early = 0; early < late; ++early) {
            gr_complex product = 0;
            for (int k = 0; k < tones; ++k)
                product += gains[late * tones + k] * std::conj(gains[early * tones + k]);
            const int apart = d_blocks[late].start - d_blocks[early].start;
            const auto known = std::find_if(pairs.begin(), pairs.end(),
                                            [=](const pair& each) { return each.apart == apart; });
            if (known == pairs.end())
                pairs.push_back({ apart, product });
            else
                known->product += product;
        }
    }

    const int span = d_blocks.back().start - d_blocks.front().start,
              steps = 2 * span / d_tones.period() + 1;
    const double step = pi / d_tones.period() / steps;
    thread_local std::vector<double> powers;
    powers.assign(2 * steps, 0);
    for (const auto& [apart, product] : pairs) {
        const complex phasor = std::polar(1.0, -step * apart);
        complex value = product * std::polar(1.0, step * steps * apart);
        for (double& power : powers) {
            power += value.real();
            value *= phasor;
        }
    }
    double frequency = step * static_cast<double>(std::max_element(powers.begin(), powers.end()) -
                                                  powers.begin() - steps);
    for (int pass = 0; pass < 2; ++pass) {
        double slope = 0, curvature = 0;
        for (const auto& [apart, product] : pairs) {
            const complex value = product * std::polar(1.0, -frequency * apart);
            slope += apart * value.imag();
            curvature += square(apart) * value.real();
        }
        if (curvature > 0)
            frequency += std::clamp(slope / curvature, -step, step);
    }
    return frequency;
}

//! A tone's noise in a block, where two neighbours of one symbol are most alike.
double periodic_pilot::quietest_noise(const std::vector<gr_complex>& gains) const
{
    const int tones = d_tones.size();
    double least = INFINITY;
    for (std::size_t index = 1; index < d_blocks.size(); ++index) {
        if (d_blocks[index].symbol != d_blocks[index - 1].symbol)
            continue;
        const auto late = Eigen::VectorXcf::Map(&gains[index * tones], tones),
                   early = Eigen::VectorXcf::Map(&gains[(index - 1) * tones], tones);
        least = std::min<double>(least, early.squaredNorm() + late.squaredNorm() -
                                            2 * std::abs(early.dot(late)));
    }
    return least / (2 * tones);
}

//! A pilot that is a whole period early or late leaves one end of each symbol wanting.
bool periodic_pilot::is_displaced(const std::vector<gr_complex>& gains,
                                  const heard_pilot& heard,
                                  double signal) const
{
    const int tones = d_tones.size(), blocks = static_cast<int>(d_blocks.size());
    if (d_symbol_length == d_tones.period()) // its label is then missed altogether
        return false;
    const double ends = d_symbols + 1, others = blocks - ends;
    const double noise = std::sqrt(heard.noise * blocks * signal / 2 * (1 / ends + 1 / others));
    for (const int step : { -1, 1 }) {
        double at_ends = 0, elsewhere = 0;
        for (int index = 0; index < blocks; ++index) {
            gr_complex sum = 0;
            for (int k = 0; k < tones; ++k)
                sum += gains[index * tones + k] * std::conj(heard.response[k]);
            const int next = index + step;
            if (next < 0 || next == blocks || d_blocks[next].symbol != d_blocks[index].symbol)
                at_ends += sum.real() / ends;
            else
                elsewhere += sum.real() / others;
        }
        if (elsewhere - at_ends > std::max(0.3 * elsewhere, 3 * noise))
            return true;
    }
    return false;
}

std::optional<heard_pilot> periodic_pilot::judge(const std::vector<gr_complex>& gains,
                                                 double frequency) const
{
    const int tones = d_tones.size(), blocks = static_cast<int>(d_blocks.size());
    const int repeats = d_length / d_tones.period(), labelled = blocks - repeats;
    heard_pilot heard;
    heard.response.resize(tones);
    thread_local std::vector<gr_complex> along; // each block, against the mean of its part
    along.assign(blocks, 0);
    double energy = 0, power = 0, power_squares = 0, agreement = 0, part_powers[2] = {};
    for (int k = 0; k < tones; ++k) {
        gr_complex parts[2] = {}; // the sequence's mean, and the label's
        for (int index = 0; index < blocks; ++index)
            parts[index >= repeats] += gains[index * tones + k];
        heard.response[k] = (parts[0] + parts[1]) / static_cast<float>(blocks);
        parts[0] /= static_cast<float>(repeats);
        parts[1] /= static_cast<float>(labelled);
        for (int index = 0; index < blocks; ++index) {
            energy += std::norm(complex(gains[index * tones + k]));
            along[index] += gains[index * tones + k] * std::conj(parts[index >= repeats]);
        }
        const double tone_power = std::norm(complex(heard.response[k]));
        power += tone_power;
        power_squares += square(tone_power);
        agreement += (parts[1] * std::conj(parts[0])).real();
        for (const int part : { 0, 1 })
            part_powers[part] += std::norm(complex(parts[part]));
    }

    const int freedom = tones * (blocks - 1) - 1;
    const double misfit = (energy - blocks * power) / freedom;
    heard.noise = std::max(misfit / blocks, best_variance * power);
    const double signal = power - tones * heard.noise;
    if (!std::isfinite(energy) || !stands_out(signal, heard.noise, tones, freedom))
        return std::nullopt;

    // Another sender's pilot, or one that was cut short, has the sequence but not the label. So the
    // misfit must be no more than the noise that the repeats show alone, at any frequency. A lone
    // tone fits too many labels.
    double scatter = energy;
    for (int index = 0; index < blocks; ++index)
        scatter -= std::norm(complex(along[index])) / part_powers[index >= repeats];
    scatter /= (tones - 1) * (blocks - 2);
    if (!(agreement > 0.6 * signal && misfit < 3 * scatter + 0.05 * signal / tones &&
          square(power) > least_spread_tones * power_squares) ||
        is_displaced(gains, heard, signal))
        return std::nullopt;
    // A strong pilot that is far from its place can pass for a weak one on time. But noise would
    // spoil all its repeats alike.
    heard.spoilt =
        misfit > uneven_noise * quietest_noise(gains) + worst_distortion * signal / tones;

    return completed(std::move(heard), signal, power, frequency);
}

/*!
 * Another cell's pilot repeats as this one does, so it is not noise that the repeats would show.
 * But its sequence and its label are its own, so it is noise from one symbol to the next.
 */
std::optional<heard_pilot> periodic_pilot::judge_by_symbols(const std::vector<gr_complex>& gains,
                                                            double frequency) const
{
    const int tones = d_tones.size(), blocks = static_cast<int>(d_blocks.size());
    const auto all = Eigen::MatrixXcf::Map(gains.data(), tones, blocks);
    const Eigen::VectorXcf response = all.rowwise().mean();
    Eigen::MatrixXcf symbols(tones, 1 + d_symbols);
    double weight_squares = 0;
    for (int symbol = 0, first = 0; symbol <= d_symbols; ++symbol) {
        const int count = (symbol == 0 ? d_length : d_symbol_length) / d_tones.period();
        symbols.col(symbol) = all.middleCols(first, count).rowwise().mean();
        weight_squares += square(1.0 * count / blocks);
        first += count;
    }
    const int freedom = tones * d_symbols;
    const Eigen::VectorXcf mean = symbols.rowwise().mean();
    heard_pilot heard;
    heard.noise = weight_squares * (symbols.colwise() - mean).squaredNorm() / freedom;
    const double power = response.squaredNorm(), signal = power - tones * heard.noise;
    if (!stands_out(signal, heard.noise, tones, freedom) ||
        !(square(power) > least_spread_tones * response.array().abs2().square().sum()))
        return std::nullopt;

    // A pilot that is cut short, out of place or another sender's is not in all its blocks alike.
    const Eigen::ArrayXcf shares = all.transpose() * response.conjugate() / float(power);
    if (!((shares - 1).abs().maxCoeff() < most_unevenness))
        return std::nullopt;
    heard.response.assign(response.data(), response.data() + tones);
    return completed(std::move(heard), signal, power, frequency);
}

//! From its response and that one's noise.
heard_pilot
periodic_pilot::completed(heard_pilot heard, double signal, double power, double frequency) const
{
    const auto strongest = d_tones.match_delay(heard.response.data());
    heard.time = d_centre + 0.5 * (d_tones.period() - 1) - d_margin;
    heard.phase = std::arg(strongest.sum);
    heard.delay = strongest.delay;
    heard.variance = heard.noise / (2 * signal);
    heard.frequency = frequency;
    heard.frequency_variance = heard.variance * power / signal / d_spread;
    return heard;
}

std::vector<double> periodic_pilot::aliases(double frequency) const
{
    const double spacing = two_pi / d_tones.period();
    std::vector<double> all{ frequency };
    for (int cycles = 1; cycles * spacing < std::abs(frequency) + d_widest_offset + spacing / 2;
         ++cycles) {
        for (const double each : { frequency - cycles * spacing, frequency + cycles * spacing }) {
            if (std::abs(each) < d_widest_offset + spacing / 2)
                all.push_back(each);
        }
    }
    return all;
}

std::optional<heard_pilot>
periodic_pilot::measure(const gr_complex* window, pilot_label label, double guess) const
{
    auto heard = locate(window, label, guess);
    return heard && !heard->spoilt ? heard : std::nullopt;
}

std::optional<heard_pilot>
periodic_pilot::locate(const gr_complex* window, pilot_label label, double guess) const
{
    thread_local std::vector<gr_complex> symbols, gains;
    fill_symbols(symbols, label);
    for (double frequency : aliases(guess)) {
        for (int pass = 0; pass < 3; ++pass) {
            demodulate(gains, window, symbols.data(), frequency);
            const double residual = residual_frequency(gains);
            frequency += std::isfinite(residual) ? residual : 0;
            if (!(std::abs(residual) * d_tones.period() > harmless_rotation))
                break;
        }
        demodulate(gains, window, symbols.data(), frequency);
        auto heard = judge(gains, frequency);
        if (!heard || heard->spoilt || is_noisy(*heard)) {
            auto covered = judge_by_symbols(gains, frequency);
            const bool is_better = covered && (!heard || heard->spoilt ||
                                               covered->noise > repeating_noise * heard->noise);
            if (is_better && !holds_another(window, label, frequency))
                heard = std::move(covered);
        }
        if (heard && std::abs(heard->delay) <= d_margin + 1)
            return heard;
    }
    return std::nullopt;
}

bool periodic_pilot::is_noisy(const heard_pilot& heard) const
{
    // A phase's variance is half the noise over the power of all tones and blocks.
    return 2 * heard.variance * d_tones.size() * measured_periods() > harmless_noise;
}

//! Two labels of a cell may differ in few bits, which would pass for an interferer.
bool periodic_pilot::holds_another(const gr_complex* window,
                                   pilot_label label,
                                   double frequency) const
{
    const auto read = read_label(window, frequency);
    return read && label_word(*read) != label_word(label);
}

std::optional<pilot_label> periodic_pilot::read_label(const gr_complex* window,
                                                      double& frequency) const
{
    const int tones = d_tones.size(), bits = label_bits();
    thread_local std::vector<gr_complex> values, sums;
    for (const double tried : aliases(frequency)) {
        demodulate(values, window, nullptr, tried);
        sums.assign((1 + d_symbols) * tones, 0);
        for (std::size_t index = 0; index < d_blocks.size(); ++index) {
            for (int k = 0; k < tones; ++k)
                sums[d_blocks[index].symbol * tones + k] += values[index * tones + k];
        }
        std::array<float, 64> votes{};
        for (int place = 0; place < 2 * d_symbols * tones; ++place) {
            const gr_complex value = sums[tones + place / 2] * std::conj(sums[place / 2 % tones]);
            votes[place % bits] +=
                (place % 2 ? value.imag() : value.real()) * (whitening(place) ? -1 : 1);
        }
        std::uint64_t word = 0;
        for (int bit = 0; bit < bits; ++bit)
            word |= std::uint64_t(votes[bit] < 0) << bit;

        const std::uint64_t facts = word >> check_bits ^ label_whitening(word % (1 << check_bits));
        const pilot_label label{ static_cast<int>(facts % (1 << sender_bits)),
                                 static_cast<std::int64_t>(facts >> sender_bits) & slot_mask() };
        if (label_word(label) == word) {
            frequency = tried;
            return label;
        }
    }
    return std::nullopt;
}

} // namespace gr::tddcal
