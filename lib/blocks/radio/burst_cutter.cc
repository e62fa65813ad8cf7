// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_cutter.h"

#include "cell_watch.h"
#include "core/dispatch.h"
#include "core/interpolator.h"
#include "core/zeros.h"
#include "radio_tools.h"
#include "runtime/block_tools.h"
#include <random>

namespace gr::tddcal {
namespace {

constexpr int frames_before_backoff = 16; // by when an AP that is heard has been steered
constexpr double widest_drift = 1e-4;     // beyond what a radio_clock allows

TDDCAL_DISPATCH_LOOPS void scale_finite(float* to, const float* from, float factor, int count)
{
    for (int i = 0; i < count; ++i)
        to[i] = factor * (std::isless(std::abs(from[i]), 1e19F) ? from[i] : 0);
}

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
    d_margin = 2 * settings.padding + interpolator::reach + 3 +
               static_cast<int>(widest_drift * (plan.slot_samples + 3 * settings.padding));
    d_gathered.resize(std::size_t(plan.slot_samples + 2 * d_margin) * d_width);
}

void burst_cutter::clear()
{
    d_items = 0;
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
        gather(in, part.items);
        const int end = part.whole.end();
        if (part.ends_period() &&
            (end == at.plan().slot_samples || !sends(period_at(periods, end).kind))) {
            done = end_burst(at, end);
            d_items = 0;
        }
    }
    return part.items;
}

void burst_cutter::gather(const gr_complex* in, int items)
{
    scale_finite(reinterpret_cast<float*>(gathered(d_items)), reinterpret_cast<const float*>(in),
                 d_settings.amplitude, 2 * items * d_width);
    d_items += items;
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
    const int skipped = first - (end - d_items);
    const auto place = cell_watch::objection_place(at, d_ap, length);
    if (!place || skipped < 0 || first + length > end)
        return std::nullopt;
    std::copy(gathered(skipped), gathered(skipped + length), gathered(0));
    d_items = length;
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
    int first = end - d_items, silent = 0;
    // NR's guards are shorter than a transmitter may take to settle, so a burst's padding is cut to
    // what the guards leave.
    const int earliest = first - guard_before(at, first) + d_switching;
    // A radio is deaf while it sends, so it sends no longer than it must. That lets a UE hear the
    // pilots, and APs hear each other's before they know their front ends' delays.
    const auto sounds = [](gr_complex sample) { return sample != gr_complex(0); };
    if (d_trims_start) {
        const auto zeros = std::find_if(gathered(0), gathered(d_items), sounds) - gathered(0);
        silent = std::min(static_cast<int>(zeros) / d_width, d_items - 1);
        first += silent;
    }
    while ((d_trims_start || d_ap == the_ue) && d_items > silent + 1 &&
           std::none_of(gathered(d_items - 1), gathered(d_items), sounds))
        --d_items;
    // What is left of a transient tilts a short pilot's phase, so a wideband lead takes spare time.
    const int longest = (at.plan().ofdm ? 2 : 1) * d_settings.padding;
    const int lead = std::clamp(first - earliest, 0, longest),
              tail = std::min(d_settings.padding, d_switching);
    first -= lead;
    const double drift = d_clock->drift();
    const double shift = first + first * drift - d_settings.advance;
    // A receiver that waits for many samples at once lags its radio by more than a packet.
    double slack = d_clock->samples_before(slot, first) - d_settings.advance;
    if (const auto now = d_clock->radio_time())
        slack = std::min(slack, d_clock->used(radio_clock::side::transmit, slot) + shift - *now);
    if (slack + d_settings.advance < 0)
        return { {}, {}, slack };

    const int length = d_items - silent + lead + tail;
    write_zeros(gathered(d_items), d_margin * d_width);

    // The radio starts on a whole sample; the interpolator makes up the fraction.
    const device_time wanted = d_clock->use(radio_clock::side::transmit, slot) + shift;
    burst made{ { wanted.whole + (wanted.fraction > 0), 0 }, std::move(d_spare), slack };
    made.samples.resize(length * d_width);
    for (int done = 0; done < length; done += resampling_piece) {
        const int count = std::min(resampling_piece, length - done);
        const device_time from = device_time{ d_margin + silent - lead + done, 0 } +
                                 (made.start - wanted - drift * (done + count / 2));
        interpolator(from.fraction)
            .apply(&made.samples[done * d_width], &d_gathered[from.whole * d_width], d_width,
                   count);
    }
    return made;
}

} // namespace gr::tddcal
