// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/gain_meter.h>

#include "radio_tools.h"
#include "runtime/block_tools.h"

#include <mutex>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr int slots_in_a_round = 16;
constexpr int most_lengths = 8; // to which a round grows while even the loudest AP is weak
constexpr int longest_fade = 16, least_presence = 3; // rounds
constexpr double sigmas_to_be_heard = 6;

struct power_sum {
    double energy = 0, count = 0;

    double mean() const { return energy / std::max(count, 1.0); }
};

struct last_heard {
    double amplitude = 0;
    std::int64_t rounds_ago = longest_fade;
    int presence = 0; //!< rounds in which it has been heard since it was last absent
};

class gain_meter_impl : public gain_meter
{
public:
    explicit gain_meter_impl(const plan::sptr& plan)
        : gain_meter("gain_meter", plan, vectors(radio_width(*plan, the_ue)), no_streams()),
          d_total(plan->aps() + 2), d_round(d_total),
          d_verdict{ 0, 0, std::vector<int>(plan->aps()) }
    {
        for (const slot_plan& slot : plan->frame) {
            if (probe_pattern(*plan, slot).length < 1)
                throw std::invalid_argument(
                    "slot_samples: the downlink is too short to probe each AP");
        }
    }

    std::vector<double> take_powers() override
    {
        const std::lock_guard lock(d_sums_mutex);
        std::vector<double> powers;
        for (power_sum& segment : d_total)
            powers.push_back(std::exchange(segment, {}).mean());
        powers.push_back(std::exchange(d_slots, 0));
        return powers;
    }

    verdict take_verdict() override
    {
        const std::lock_guard lock(d_sums_mutex);
        verdict result = std::exchange(d_verdict, { 0, 0, std::vector<int>(d_plan->aps()) });
        result.gain /= std::max(result.rounds, 1);
        return result;
    }

    int general_work(int items,
                     gr_vector_int&,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star&) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        items = follow_count(items);
        slot_cursor& at = position();
        const std::lock_guard lock(d_sums_mutex);
        for (int done = 0; done < items;) {
            const probe_pattern pattern(*d_plan, at.periods());
            const int count = std::min(items - done, at.left_in_slot());
            for (int i = 0; i < count; ++i) {
                const int segment = pattern.segment(at.sample() + i);
                const float power = std::norm(in[done + i]);
                if (segment >= 0 && pattern.is_clear(at.sample() + i) && std::isfinite(power)) {
                    for (power_sum* sum : { &d_total[segment], &d_round[segment] })
                        *sum = { sum->energy + power, sum->count + 1 };
                }
            }
            done += count;
            at.advance(count);
            d_slots += at.sample() == 0;
            if (at.sample() == 0 && at.slot() % slots_in_a_round == 0 &&
                (!is_weak() || at.slot() % (most_lengths * slots_in_a_round) == 0))
                judge_round();
        }
        consume_each(items);
        return 0;
    }

private:
    //! By how many of the noise's standard deviations an AP stands out in this round.
    double sigmas(const power_sum& alone) const
    {
        return (alone.mean() / d_round.back().mean() - 1) * std::sqrt(alone.count);
    }

    bool is_weak() const
    {
        return std::all_of(
            d_round.begin(), d_round.begin() + d_plan->aps(),
            [&](const power_sum& alone) { return sigmas(alone) < 2 * sigmas_to_be_heard; });
    }

    void judge_round()
    {
        const int aps = d_plan->aps();
        const double noise = d_round.back().mean();
        double amplitudes = 0, heard = 0;
        for (int ap = 0; ap < aps; ++ap) {
            const double power = d_round[ap].mean() - noise;
            if (sigmas(d_round[ap]) > sigmas_to_be_heard) {
                last_heard& last = d_last_heard[ap];
                const int before = last.rounds_ago < longest_fade ? last.presence : 0;
                last = { std::sqrt(power), 0, std::min(before + 1, least_presence) };
                amplitudes += std::sqrt(power);
                ++heard;
            } else {
                ++d_last_heard[ap].rounds_ago;
                ++d_verdict.missed[ap];
            }
        }
        if (heard > 0) {
            // One that fades gets weaker first; one that is muted does not, but for a blip.
            const double typical = amplitudes / heard;
            for (const auto& [amplitude, rounds_ago, presence] : d_last_heard) {
                const bool fades = rounds_ago < longest_fade && presence == least_presence;
                amplitudes += rounds_ago == 0 ? 0 : fades ? std::min(amplitude, typical) : typical;
            }
            d_verdict.gain += std::max(d_round[aps].mean() - noise, 0.0) / square(amplitudes);
        }
        ++d_verdict.rounds;
        d_round.assign(d_round.size(), {});
    }

    std::mutex d_sums_mutex;
    std::vector<power_sum> d_total, d_round; //!< [segment]
    verdict d_verdict;                       //!< with the sum of the gains
    std::vector<last_heard> d_last_heard = std::vector<last_heard>(d_plan->aps());
    double d_slots = 0;
};

} // namespace

gain_meter::sptr gain_meter::make(plan::sptr plan)
{
    return gnuradio::make_block_sptr<gain_meter_impl>(required(plan));
}

} // namespace gr::tddcal
