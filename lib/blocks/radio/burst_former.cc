// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_block.h"
#include "radio_tools.h"
#include "runtime/block_tools.h"
#include "runtime/ue_plan.h"

namespace gr::tddcal {
namespace {

class burst_former_impl : public burst_block
{
public:
    burst_former_impl(const plan::sptr& plan,
                      int ap,
                      radio_clock::sptr clock,
                      burst_settings settings)
        : burst_block(
              "burst_former", plan, vectors(radio_width(*plan, ap)), ap, std::move(clock), settings)
    {
    }

    void forecast(int, gr_vector_int& required) override { required[0] = !is_writing(); }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const int items = is_writing() ? 0 : follow_count(ninput_items[0]);
        const auto [consumed, produced] =
            cut(position(), static_cast<const gr_complex*>(input_items[0]), items,
                static_cast<gr_complex*>(output_items[0]), noutput_items);
        consume_each(consumed);
        return produced;
    }
};

} // namespace

burst_former::sptr burst_former::make(
    plan::sptr plan, int ap, radio_clock::sptr clock, int padding, double delay, float amplitude)
{
    if (required(plan)->ofdm && ap == the_ue)
        plan = ue_plan(*plan);
    return gnuradio::make_block_sptr<burst_former_impl>(
        plan, ap, required(clock), burst_settings{ padding, delay, amplitude });
}

} // namespace gr::tddcal
