// SPDX-License-Identifier: GPL-3.0-or-later
#include "chain_reader.h"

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

void chain_reader::take(const slot_cursor& at, const gr_complex* in, int items)
{
    const slot_plan& slot = at.periods();
    const period* window = first_of(slot.of(d_ap), period_kind::calibration_listen);
    if (!d_form || !window || slot.sounding ||
        at.slot() / at.plan().network.frame_slots % frames_between != 0)
        return;
    const int width = at.plan().antennas, from = window->start - at.sample();
    const int first = std::clamp(from, 0, items), end = std::clamp(from + window->length, 0, items);
    if (first == end)
        return;
    d_window.resize(window->length * width);
    std::copy(in + first * width, in + end * width, &d_window[(first - from) * width]);
    for (const reception& heard : slot.receptions) {
        const pilot& sent = slot.pilots[heard.pilot];
        if (heard.rx == d_ap && end - from == window->length)
            measure(at, sent, sent.start - d_form->margin() - window->start);
    }
}

void chain_reader::measure(const slot_cursor& at, const pilot& sent, int offset)
{
    const pilot* back = pilot_between(at, d_ap, sent.tx);
    const int width = at.plan().antennas;
    chain_responses found{ sent.tx, 0, {} };
    d_samples.resize(d_form->window());
    for (int n = 0; back && n < width; ++n) {
        for (int i = 0; i < d_form->window(); ++i)
            d_samples[i] = d_window[(offset + i) * width + n];
        const auto heard = d_form->measure(d_samples.data(), { sent.tx, at.slot() }, 0);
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
