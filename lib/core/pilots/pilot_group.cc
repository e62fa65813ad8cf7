// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_group.h"

#include "scrambled.h"
#include <algorithm>
#include <gnuradio/tddcal/ofdm_plan.h>

namespace gr::tddcal {
namespace {

constexpr float comb_peak = 1.4F; // against the RMS; what the cuts aim for
constexpr int cuts_of_a_comb = 6;

//! How many frames came before a slot.
std::int64_t frames_before(const plan& plan, std::int64_t slot)
{
    const std::int64_t soundings = plan.sounding_period > 0 ? slot / plan.sounding_period : 0;
    return (slot - soundings) / static_cast<std::int64_t>(plan.frame.size());
}

} // namespace

int pilot_group::senders(const plan& plan, const slot_plan& slot, const pilot& sent)
{
    if (!plan.ofdm || !plan.ofdm->simultaneous_pilots || slot.sounding)
        return 1;
    return static_cast<int>(
        std::count_if(slot.pilots.begin(), slot.pilots.end(),
                      [&](const pilot& each) { return each.start == sent.start; }));
}

std::optional<pilot_group>
pilot_group::of(const plan& plan, const periodic_pilot& form, std::int64_t slot, const pilot& sent)
{
    const slot_plan& periods = plan.slot(slot);
    const int count = senders(plan, periods, sent);
    if (count < 2)
        return std::nullopt;
    std::vector<int> aps;
    for (const pilot& each : periods.pilots) {
        if (each.start == sent.start)
            aps.push_back(each.tx);
    }
    std::swap(aps[frames_before(plan, slot) % count], aps.back());
    const int labelled = aps.back();
    aps.pop_back();
    for (std::size_t left = aps.size(); left > 1; --left)
        std::swap(aps[left - 1], aps[scrambled(scrambled(slot ^ form.cell_key()) + left) % left]);

    // Even a few combs last as long as a labelled pilot, where there is room.
    const int room = first_of(periods.of(sent.tx), period_kind::calibration_send)->end() -
                     sent.start - form.window() - form.margin();
    return pilot_group{ labelled, std::move(aps),
                        std::min(room / form.tones().period(),
                                 std::max(count - 1, form.measured_periods())) };
}

int pilot_group::comb_of(int ap) const
{
    return static_cast<int>(std::find(on_comb.begin(), on_comb.end(), ap) - on_comb.begin());
}

const std::vector<gr_complex>& comb_sequences::of(const periodic_pilot& form, int comb)
{
    d_tones.resize(std::max<std::size_t>(d_tones.size(), comb + 1));
    std::vector<gr_complex>& tones = d_tones[comb];
    if (!tones.empty())
        return tones;
    const int count = form.tones().size();
    const float level = 1 / std::sqrt(static_cast<float>(count));
    for (int k = 0; k < count; ++k) {
        const auto step =
            static_cast<double>(scrambled(scrambled(comb ^ form.cell_key()) + k) % 1024);
        tones.emplace_back(std::polar<double>(level, two_pi * step / 1024));
    }
    for (int cut = 0; cut < cuts_of_a_comb; ++cut) {
        form.limit_peaks(tones.data(), comb_peak);
        for (gr_complex& tone : tones)
            tone = std::polar(level, std::arg(tone));
    }
    return tones;
}

void comb_sequences::write(std::vector<gr_complex>& samples,
                           const periodic_pilot& form,
                           const pilot_group& group,
                           int comb)
{
    const int period = form.tones().period(), margin = form.margin(),
              length = group.periods * period + 2 * margin;
    thread_local std::vector<gr_complex> one;
    one.resize(period);
    form.tones().synthesise(one.data(), of(form, comb).data());
    const double frequency = two_pi * group.offset(comb) / period;
    samples.resize(length);
    kernels::phase_ramp(samples.data(), -frequency * margin, frequency, length);
    for (int i = 0; i < length; ++i)
        samples[i] *= one[(i - margin + period) % period];
}

} // namespace gr::tddcal
