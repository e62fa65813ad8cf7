// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_reader.h"

#include "core/kernels.h"
#include "core/pilot_fit.h"

namespace gr::tddcal {

pmt::pmt_t pilot_reader::take(const slot_cursor& at, const gr_complex* in, int items)
{
    const period* window = first_of(at.periods().of(d_ap), period_kind::calibration_listen);
    if (!window)
        return at.sample() == 0 ? report_on(at, nullptr) : nullptr;
    const int first = std::max(at.sample(), window->start),
              end = std::min(at.sample() + items, window->end());
    if (first >= end)
        return nullptr;
    const int width = at.plan().antennas;
    d_window.resize(window->length * width);
    std::copy_n(in + (first - at.sample()) * width, (end - first) * width,
                &d_window[(first - window->start) * width]);
    return end == window->end() ? report_on(at, window) : nullptr;
}

pmt::pmt_t pilot_reader::report_on(const slot_cursor& at, const period* window)
{
    const slot_plan& slot = at.periods();
    d_report.slot = at.slot();
    d_report.rx = d_ap;
    d_report.measurements.clear();
    d_report.sounding.clear();
    if (slot.sounding && window && !slot.is_shifted[d_ap])
        d_report.sounding = d_window;
    for (const reception& heard : slot.receptions) {
        if (heard.rx != d_ap)
            continue;
        const pilot& sent = slot.pilots[heard.pilot];
        if (auto result = measure(at.plan(), sent, heard, sent.start - window->start)) {
            result->tx = sent.tx;
            result->time = sent.centre();
            d_report.measurements.push_back(*result);
        } else {
            ++d_rejected;
        }
    }
    return encode(d_report, d_writer);
}

std::optional<measurement>
pilot_reader::measure(const plan& now, const pilot& sent, const reception& heard, int offset)
{
    const int width = now.antennas, margin = now.delay_margin;
    d_combined.assign(sent.length() + 2 * margin, 0);
    kernels::add_transposed(d_combined.data(), heard.combiner.data(),
                            &d_window[(offset - margin) * width], 1, width,
                            static_cast<int>(d_combined.size()));
    if (margin > 0)
        return fit_delayed_pilot(d_combined.data(), sent.sequence, margin);
    for (int i = 0; i < sent.length(); ++i)
        d_combined[i] *= std::conj(sent.sequence[i]);
    return fit_pilot(d_combined.data(), sent.length(), heard.variance);
}

} // namespace gr::tddcal
