// SPDX-License-Identifier: GPL-3.0-or-later
#include "chain_reader.h"

#include <gnuradio/tddcal/ofdm_plan.h>

#include <algorithm>

namespace gr::tddcal {
namespace {

constexpr int frames_between = 4;

//! The pilot of one AP that another measures, in a slot or else in the frame; or null.
const pilot* pilot_between(const slot_cursor& at, int tx, int rx)
{
    const std::vector<slot_plan>& frame = at.plan().frame;
    for (std::size_t index = 0; index <= frame.size(); ++index) {
        const slot_plan& slot = index == 0 ? at.periods() : frame[index - 1];
        for (const reception& heard : slot.receptions) {
            if (heard.rx == rx && slot.pilots[heard.pilot].tx == tx)
                return &slot.pilots[heard.pilot];
        }
    }
    return nullptr;
}

} // namespace

chain_reader::chain_reader(const plan& plan, int ap) : d_ap(ap), d_form(periodic_pilot::of(plan))
{
    if (d_form)
        d_combs.assign(plan.antennas, comb_receiver(*d_form));
}

void chain_reader::take(const slot_cursor& at, const gr_complex* in, int items)
{
    const slot_plan& slot = at.periods();
    const period* window = first_of(slot.of(d_ap), period_kind::calibration_listen);
    const bool due = at.slot() / at.plan().network.frame_slots % frames_between == 0;
    if (!d_form || !window || slot.sounding || !(due || at.plan().ofdm->simultaneous_pilots))
        return;
    const int width = at.plan().antennas, from = window->start - at.sample();
    const int first = std::clamp(from, 0, items), end = std::clamp(from + window->length, 0, items);
    if (first == end)
        return;
    d_window.resize(window->length * width);
    std::copy(in + first * width, in + end * width, &d_window[(first - from) * width]);
    if (end - from < window->length)
        return;
    bool followed = false;
    for (const reception& heard : slot.receptions) {
        if (heard.rx != d_ap)
            continue;
        if (!std::exchange(followed, true))
            follow_label(at, slot.pilots[heard.pilot]);
        if (due)
            measure(at, slot.pilots[heard.pilot]);
    }
}

const gr_complex* chain_reader::samples_of(const slot_cursor& at, const pilot& sent, int antenna)
{
    const period* window = first_of(at.periods().of(d_ap), period_kind::calibration_listen);
    const int offset = sent.start - d_form->margin() - window->start;
    d_samples.resize(window->length - offset);
    for (int i = offset; i < window->length; ++i)
        d_samples[i - offset] = d_window[i * at.plan().antennas + antenna];
    return d_samples.data();
}

void chain_reader::follow_label(const slot_cursor& at, const pilot& sent)
{
    if (const auto shared = pilot_group::of(at.plan(), *d_form, at.slot(), sent)) {
        const auto heard =
            d_form->measure(samples_of(at, sent, 0), { shared->labelled, at.slot() }, 0);
        for (comb_receiver& each : d_combs)
            each.note(shared->labelled, heard);
    }
}

void chain_reader::measure(const slot_cursor& at, const pilot& sent)
{
    const pilot* back = pilot_between(at, d_ap, sent.tx);
    const auto shared = pilot_group::of(at.plan(), *d_form, at.slot(), sent);
    chain_responses found{ sent.tx, 0, {} };
    for (int n = 0; back && n < at.plan().antennas; ++n) {
        const gr_complex* samples = samples_of(at, sent, n);
        const auto heard = shared && shared->labelled != sent.tx
                               ? d_combs[n].measure(samples, *shared, sent.tx)
                               : d_form->measure(samples, { sent.tx, at.slot() }, 0);
        if (!heard)
            return;
        const gr_complex weight = back->beam[n] / at.plan().tx_compensation[d_ap][n];
        found.noise += heard->noise * std::norm(weight);
        for (const gr_complex gain : heard->response)
            found.tones.push_back(gain * weight);
    }
    if (std::isnormal(static_cast<float>(found.noise)))
        d_responses.push_back(std::move(found));
}

} // namespace gr::tddcal
