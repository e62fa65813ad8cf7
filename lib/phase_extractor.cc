// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/phase_extractor.h>

#include "block_tools.h"
#include "core/kernels.h"
#include "core/pilot_fit.h"
#include "messages.h"

namespace gr::tddcal {
namespace {

class phase_extractor_impl : public phase_extractor
{
public:
    phase_extractor_impl(const plan::sptr& plan, int ap)
        : phase_extractor("phase_extractor", plan, vectors(plan->antennas), no_streams()),
          d_ap(checked_ap(ap))
    {
        message_port_register_out(names().measurements);
    }

    std::uint64_t rejected_pilots() const override { return d_rejected; }

    int general_work(int items,
                     gr_vector_int&,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star&) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        const int width = d_plan->antennas;
        slot_cursor& at = position();
        for (int done = 0; done < items;) {
            const layout& periods = at.periods().of(d_ap);
            const stretch part(periods, at, items - done);
            if (part.kind() == period_kind::calibration_listen) {
                d_window.resize(part.whole.length * width);
                std::copy_n(in + done * width, part.items * width, &d_window[part.offset * width]);
                if (part.ends_period())
                    publish(at, &part.whole);
            } else if (at.sample() == 0 && !first_of(periods, period_kind::calibration_listen)) {
                publish(at, nullptr);
            }
            done += part.items;
            at.advance(part.items);
        }
        consume_each(items);
        return 0;
    }

private:
    void publish(const slot_cursor& at, const period* window)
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
            if (auto result = measure(sent, heard, sent.start - window->start)) {
                result->tx = sent.tx;
                result->time = sent.centre();
                d_report.measurements.push_back(*result);
            } else {
                ++d_rejected;
            }
        }
        message_port_pub(names().measurements, d_encode(d_report));
    }

    std::optional<measurement> measure(const pilot& sent, const reception& heard, int offset)
    {
        const int width = d_plan->antennas, margin = d_plan->delay_margin;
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

    const int d_ap;
    std::vector<gr_complex> d_window, d_combined;
    report d_report;
    report_encoder d_encode;
    std::atomic<std::uint64_t> d_rejected{ 0 };
};

} // namespace

phase_extractor::sptr phase_extractor::make(plan::sptr plan, int ap)
{
    return gnuradio::make_block_sptr<phase_extractor_impl>(required(plan), ap);
}

} // namespace gr::tddcal
