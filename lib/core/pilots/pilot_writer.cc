// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_writer.h"

#include "beacon.h"
#include <algorithm>
#include <gnuradio/tddcal/ofdm_plan.h>

namespace gr::tddcal {

namespace {

//! What a wideband pilot's samples must stay under, or a converter's clipping would reach the next
//! channel. Cutting them to less than twice their RMS would spoil the pilot.
float peak_of(const plan& plan, const pilot& sent)
{
    if (!plan.ofdm)
        return INFINITY;
    float strongest = 0;
    for (const gr_complex weight : sent.beam)
        strongest = std::max(strongest, std::abs(weight));
    return std::max(1 / (plan.bursts.amplitude * strongest), 2.0F);
}

} // namespace

pilot_writer::pilot_writer(const plan& plan, int ap)
    : d_ap(ap), d_periodic(periodic_pilot::of(plan)),
      d_taper(plan.ofdm && d_periodic ? std::min(plan.ofdm->taper_samples, plan.delay_margin) : 0)
{
}

int pilot_writer::shape(const slot_cursor& at, const pilot& sent)
{
    const bool calibrates = !at.periods().sounding;
    if (calibrates && d_periodic) {
        const auto group = pilot_group::of(at.plan(), *d_periodic, at.slot(), sent);
        if (group && group->labelled != d_ap) {
            d_samples.clear();
            if (d_in_step)
                d_combs.write(d_samples, *d_periodic, *group, group->comb_of(d_ap));
            return sent.start - d_periodic->margin() + d_periodic->window();
        }
        d_samples.resize(d_periodic->window());
        d_periodic->write(d_samples.data(), { d_ap, at.slot() }, d_taper, peak_of(at.plan(), sent));
        return sent.start - d_periodic->margin();
    }
    d_samples = sent.sequence;
    for (int i = 0; calibrates && at.plan().beacons && i < beacon::symbols; ++i)
        d_samples.emplace_back(beacon::symbol(at.slot(), i));
    return sent.start;
}

void pilot_writer::write(const slot_cursor& at, gr_complex* out, int items)
{
    const period* window = first_of(at.periods().of(d_ap), period_kind::calibration_send);
    if (!window || window->start >= at.sample() + items || window->end() <= at.sample())
        return;
    const int antennas = at.plan().antennas;
    for (const pilot& sent : at.periods().pilots) {
        if (sent.tx != d_ap)
            continue;
        const int offset = shape(at, sent) - at.sample();
        if (static_cast<int>(d_samples.size()) >= d_taper.length()) {
            d_taper.fade_in(d_samples.data());
            d_taper.fade_out(d_samples.data() + d_samples.size());
        }
        for (int i = std::max(0, -offset);
             i < std::min(static_cast<int>(d_samples.size()), items - offset); ++i) {
            for (int n = 0; n < antennas; ++n)
                out[(offset + i) * antennas + n] = d_samples[i] * sent.beam[n];
        }
    }
}

} // namespace gr::tddcal
