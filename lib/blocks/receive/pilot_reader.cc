// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_reader.h"

#include "core/kernels.h"
#include "core/pilots/pilot_fit.h"

namespace gr::tddcal {
namespace {

bool has_link(const slot_plan& slot, int tx, int rx)
{
    return std::any_of(slot.receptions.begin(), slot.receptions.end(), [&](const reception& each) {
        return each.rx == rx && slot.pilots[each.pilot].tx == tx;
    });
}

} // namespace

void pilot_reader::reset(const plan& first)
{
    d_periodic = periodic_pilot::of(first);
    if (d_periodic) {
        d_combs.emplace(*d_periodic);
        d_mistimed.emplace(*d_periodic, first.slot_samples);
    }
    d_frequencies.assign(first.aps(), 0);
}

void pilot_reader::note_gain_steps(const std::vector<gr::tag_t>& tags)
{
    for (const gr::tag_t& tag : tags) {
        if (pmt::is_uint64(tag.value))
            note_gain_step(static_cast<std::int64_t>(pmt::to_uint64(tag.value) % slot_numbers));
    }
}

pmt::pmt_t pilot_reader::take(const slot_cursor& at, const gr_complex* in, int items)
{
    if (d_frequencies.empty())
        reset(at.plan());
    const int width = at.plan().antennas;
    const period* window = first_of(at.periods().of(d_ap), period_kind::calibration_listen);
    // The report leaves at this sample, with the mistimed pilots that were found before it.
    const int due = window ? window->end() - at.sample() : 1 - at.sample();
    const bool reports = due > 0 && due <= items;
    if (d_mistimed)
        d_mistimed->take(at, in, width, reports ? due : items);

    const int first = window ? std::max(at.sample(), window->start) : 0,
              end = window ? std::min(at.sample() + items, window->end()) : 0;
    if (first < end) {
        d_window.resize(window->length * width);
        std::copy_n(in + (first - at.sample()) * width, (end - first) * width,
                    &d_window[(first - window->start) * width]);
    }
    if (!reports)
        return nullptr;

    const pmt::pmt_t message = report_on(at, window);
    if (d_mistimed && due < items) {
        slot_cursor rest = at;
        rest.advance(due);
        d_mistimed->take(rest, in + due * width, width, items - due);
    }
    return message;
}

pmt::pmt_t pilot_reader::report_on(const slot_cursor& at, const period* window)
{
    const slot_plan& slot = at.periods();
    d_report.slot = at.slot();
    d_report.rx = d_ap;
    for (; !d_gain_steps.empty() && *d_gain_steps.begin() <= at.slot(); ++d_report.gain_steps)
        d_gain_steps.erase(d_gain_steps.begin());
    d_report.measurements.clear();
    d_report.sounding.clear();
    if (slot.sounding && window && !slot.is_shifted[d_ap])
        d_report.sounding = d_window;

    for (const reception& heard : slot.receptions) {
        if (heard.rx != d_ap)
            continue;
        const pilot& sent = slot.pilots[heard.pilot];
        // For one pilot that is out of range, a tracker would refuse the whole report.
        if (auto result = measure(at, sent, heard, sent.start - window->start);
            result && result->valid() && result->has_sound_response()) {
            result->tx = sent.tx;
            result->time += sent.start;
            d_report.measurements.push_back(std::move(*result));
        } else {
            ++d_rejected;
            if (d_mistimed)
                d_mistimed->search_for(2 * at.plan().network.frame_slots + 2);
        }
    }
    // Combs are told apart at their senders' carriers, so those are followed even with no link.
    if (const auto tx = std::exchange(d_unmeasured, std::nullopt))
        measure_labelled(*tx, at.slot());
    if (d_mistimed)
        add_mistimed();
    return encode(d_report, d_writer);
}

void pilot_reader::add_mistimed()
{
    std::map<int, double> newest;
    for (const auto& each : d_mistimed->found)
        newest[each.tx] = each.delay;
    d_mistimed->found.clear();
    newest.erase(d_ap); // its own leakage
    for (const auto& [tx, delay] : newest) {
        heard_pilot& each = d_report.measurements.emplace_back();
        each.mistimed = true;
        each.tx = tx;
        each.delay = delay;
    }
}

std::optional<heard_pilot> pilot_reader::measure_labelled(int tx, std::int64_t slot)
{
    auto result = d_periodic->measure(d_combined.data(), { tx, slot }, d_frequencies[tx]);
    d_frequencies[tx] = result ? result->frequency : 0;
    d_combs->note(tx, result);
    return result;
}

std::optional<heard_pilot>
pilot_reader::measure(const slot_cursor& at, const pilot& sent, const reception& heard, int offset)
{
    const int width = at.plan().antennas, margin = at.plan().delay_margin;
    const bool periodic = d_periodic && !at.periods().sounding;
    const auto group =
        periodic ? pilot_group::of(at.plan(), *d_periodic, at.slot(), sent) : std::nullopt;
    d_combined.assign(group      ? group->samples(*d_periodic)
                      : periodic ? d_periodic->window()
                                 : sent.length() + 2 * margin,
                      0);
    kernels::add_transposed(d_combined.data(), heard.combiner.data(),
                            &d_window[(offset - margin) * width], 1, width,
                            static_cast<int>(d_combined.size()));
    d_unmeasured.reset();
    if (group && group->labelled != sent.tx) {
        if (!has_link(at.periods(), group->labelled, d_ap))
            d_unmeasured = group->labelled;
        return d_combs->measure(d_combined.data(), *group, sent.tx);
    }
    if (periodic)
        return measure_labelled(sent.tx, at.slot());

    for (int i = 0; margin == 0 && i < sent.length(); ++i)
        d_combined[i] *= std::conj(sent.sequence[i]);
    auto fitted = margin > 0 ? fit_delayed_pilot(d_combined.data(), sent.sequence, margin)
                             : fit_pilot(d_combined.data(), sent.length(), heard.variance);
    if (!fitted)
        return std::nullopt;
    fitted->time = sent.centre() - sent.start;
    return heard_pilot{ *fitted };
}

} // namespace gr::tddcal
