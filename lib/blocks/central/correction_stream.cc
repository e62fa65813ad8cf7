// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/correction_stream.h>

#include "core/angles.h"
#include "runtime/block_tools.h"
#include "runtime/messages.h"

#include <deque>

namespace gr::tddcal {
namespace {

class correction_stream_impl : public correction_stream
{
public:
    explicit correction_stream_impl(const plan::sptr& plan)
        : correction_stream("correction_stream",
                            plan,
                            no_streams(),
                            gr::io_signature::make(3, 3, plan->aps() * sizeof(float)))
    {
        listen(names().corrections, [this](const pmt::pmt_t& message) {
            d_slots.push_back(decode_corrections(message, *d_plan).aps);
            if (d_slots.size() <= queue_limit)
                return true;
            d_slots.pop_front();
            return false;
        });
    }

    int general_work(int noutput_items,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& output_items) override
    {
        auto* error = static_cast<float*>(output_items[0]);
        auto* offset = static_cast<float*>(output_items[1]);
        auto* locked = static_cast<float*>(output_items[2]);
        int produced = 0;
        for (; produced < noutput_items && !d_slots.empty(); ++produced, d_slots.pop_front()) {
            const double reference = d_slots.front()[0].frequency;
            for (const ap_estimate& each : d_slots.front()) {
                *error++ = static_cast<float>(std::sqrt(std::abs(each.variance)) * 180 / pi);
                *offset++ =
                    static_cast<float>((reference - each.frequency) * d_plan->sample_rate / two_pi);
                *locked++ = each.locked;
            }
        }
        return produced;
    }

private:
    void reset() override { d_slots.clear(); }

    std::deque<std::vector<ap_estimate>> d_slots;
};

} // namespace

correction_stream::sptr correction_stream::make(plan::sptr plan)
{
    return gnuradio::make_block_sptr<correction_stream_impl>(required(plan));
}

} // namespace gr::tddcal
