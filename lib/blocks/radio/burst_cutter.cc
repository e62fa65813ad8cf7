// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_cutter.h"

#include "cell_watch.h"
#include "core/interpolator.h"
#include "radio_tools.h"
#include "runtime/block_tools.h"
#include <random>

namespace gr::tddcal {
namespace {

constexpr int frames_before_backoff = 16; // by when an AP that is heard has been steered

} // namespace

burst_cutter::burst_cutter(const plan& plan,
                           int ap,
                           radio_clock::sptr clock,
                           burst_settings settings)
    : d_ap(ap), d_width(radio_width(plan, ap)),
      d_trims_start(plan.pilot_period > 0 && ap != the_ue), d_settings(settings),
      d_clock(std::move(clock)), d_recounts(d_clock->recounts())
{
    const period* guard = first_of(plan.frame[0].normal, period_kind::guard);
    if (settings.padding < 0 || !guard || (!plan.ofdm && 2 * settings.padding >= guard->length))
        throw std::invalid_argument("padding_samples: must be less than half of guard_samples");
    d_switching = guard->length / 2;
    if (!(settings.advance >= 0 && settings.advance < plan.slot_samples && settings.amplitude > 0 &&
          settings.amplitude <= 1))
        throw std::invalid_argument(
            "front_end_delay_samples must be under a slot, and tx_amplitude at most 1");
}

void burst_cutter::clear()
{
    d_gathered.clear();
    d_recounts = d_clock->recounts();
}

bool burst_cutter::sends(period_kind kind) const
{
    return d_ap == the_ue ? kind == period_kind::uplink_pilot || kind == period_kind::uplink
                          : ap_sends(kind);
}

int burst_cutter::take(const slot_cursor& at,
                       const gr_complex* in,
                       int items,
                       std::optional<burst>& done)
{
    // A burst leaves only when it is whole: one that trickles out would underflow.
    const layout& periods = d_ap == the_ue ? at.periods().network : at.periods().of(d_ap);
    const period_part part(periods, at, items);
    if (sends(part.kind())) {
        d_gathered.insert(d_gathered.end(), in, in + part.items * d_width);
        const int end = part.whole.end();
        if (part.ends_period() &&
            (end == at.plan().slot_samples || !sends(period_at(periods, end).kind))) {
            done = end_burst(at, end);
            d_gathered.clear();
        }
    }
    return part.items;
}

std::optional<burst_cutter::burst> burst_cutter::end_burst(const slot_cursor& at, int end)
{
    const radio_clock::access allowed = d_clock->allowed();
    if (d_clock->recounts() != d_recounts || allowed == radio_clock::access::listen)
        return std::nullopt;
    if (allowed == radio_clock::access::object)
        return objection(at, end);
    return holds_back(at) ? std::nullopt : std::optional(form(at, end));
}

//! The pilot alone, moved to where cell_watch says.
std::optional<burst_cutter::burst> burst_cutter::objection(const slot_cursor& at, int end)
{
    const auto& pilots = at.periods().pilots;
    const auto own = std::find_if(pilots.begin(), pilots.end(),
                                  [&](const pilot& each) { return each.tx == d_ap; });
    if (own == pilots.end() || at.periods().sounding)
        return std::nullopt;
    const int length = periodic_pilot::of(at.plan()).value().window();
    const int first = own->start - at.plan().delay_margin;
    const int skipped = first - (end - static_cast<int>(d_gathered.size()) / d_width);
    const auto place = cell_watch::objection_place(at, d_ap, length);
    if (!place || skipped < 0 || first + length > end)
        return std::nullopt;
    d_gathered.erase(d_gathered.begin(), d_gathered.begin() + skipped * d_width);
    d_gathered.resize(length * d_width);
    burst made = form(at, first + length);
    made.start.whole += *place - first;
    return made;
}

/*!
 * An AP that joins is late by a front end's delay for each hop from AP 0. Its pilot may then cover
 * another's, or its burst deafen it to one, so that no link is heard both ways. If nothing steers
 * it, it leaves out half of its slots, at random.
 */
bool burst_cutter::holds_back(const slot_cursor& at) const
{
    if (d_ap <= 0 || !d_trims_start || !at.plan().beacons || at.periods().sounding ||
        d_clock->frames_unsteered(at.slot()) < frames_before_backoff)
        return false;
    std::seed_seq seed{ at.slot(), std::int64_t{ d_ap } };
    std::uint32_t draw = 0;
    seed.generate(&draw, &draw + 1);
    return draw >> 31;
}

int burst_cutter::guard_before(const slot_cursor& at, int sample) const
{
    // A UE listens for as long as an AP sends, pilots included.
    const layout& periods = d_ap == the_ue ? at.periods().normal : at.periods().of(d_ap);
    return (sample > 0 ? period_at(periods, sample - 1) : periods.back()).length;
}

burst_cutter::burst burst_cutter::form(const slot_cursor& at, int end)
{
    const std::int64_t slot = at.slot();
    int first = end - static_cast<int>(d_gathered.size()) / d_width;
    // NR's guards are shorter than a transmitter may take to settle, so a burst's padding is cut to
    // what the guards leave.
    const int earliest = first - guard_before(at, first) + d_switching;
    // A radio is deaf while it sends, so it sends no longer than it must. That lets a UE hear the
    // pilots, and APs hear each other's before they know their front ends' delays.
    const auto sounds = [](gr_complex sample) { return sample != gr_complex(0); };
    if (d_trims_start) {
        const auto silent =
            std::min<std::ptrdiff_t>(std::find_if(d_gathered.begin(), d_gathered.end(), sounds) -
                                         d_gathered.begin(),
                                     d_gathered.size() - 1) /
            d_width;
        d_gathered.erase(d_gathered.begin(), d_gathered.begin() + silent * d_width);
        first += static_cast<int>(silent);
    }
    if (d_trims_start || d_ap == the_ue) {
        const auto nonzero_end = std::max<std::ptrdiff_t>(
            d_gathered.rend() - std::find_if(d_gathered.rbegin(), d_gathered.rend(), sounds), 1);
        d_gathered.resize((nonzero_end + d_width - 1) / d_width * d_width);
    }
    // What is left of a transient tilts a short pilot's phase, so a wideband lead takes spare time.
    const int longest = (at.plan().ofdm ? 2 : 1) * d_settings.padding;
    const int lead = std::clamp(first - earliest, 0, longest),
              tail = std::min(d_settings.padding, d_switching);
    first -= lead;
    const double slack = d_clock->samples_before(slot, first) - d_settings.advance;
    if (d_clock->has_passed(slot, first))
        return { {}, {}, slack };

    const int length = static_cast<int>(d_gathered.size()) / d_width + lead + tail;
    const double drift = d_clock->drift();
    const int room = interpolator::reach + 2 + static_cast<int>(std::abs(drift) * length);
    const float amplitude = d_settings.amplitude;
    auto* parts = reinterpret_cast<float*>(d_gathered.data());
    for (std::size_t i = 0, count = 2 * d_gathered.size(); i < count; ++i)
        parts[i] = amplitude * (std::isless(std::abs(parts[i]), 1e19F) ? parts[i] : 0);
    d_gathered.insert(d_gathered.begin(), (lead + room) * d_width, 0);
    d_gathered.resize(d_gathered.size() + (tail + room) * d_width);

    // The radio starts on a whole sample; the interpolator makes up the fraction.
    const device_time wanted = d_clock->use(radio_clock::side::transmit, slot) +
                               (first + first * drift - d_settings.advance);
    burst made{ { wanted.whole + (wanted.fraction > 0), 0 },
                std::vector<gr_complex>(length * d_width),
                slack };
    for (int done = 0; done < length; done += resampling_piece) {
        const int count = std::min(resampling_piece, length - done);
        const device_time from =
            device_time{ room + done, 0 } + (made.start - wanted - drift * (done + count / 2));
        interpolator(from.fraction)
            .apply(&made.samples[done * d_width], &d_gathered[from.whole * d_width], d_width,
                   count);
    }
    return made;
}

} // namespace gr::tddcal
