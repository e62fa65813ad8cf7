// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/precoder.h>

#include "runtime/block_tools.h"
#include "runtime/lockstep_flag.h"
#include "slot_precoder.h"

namespace gr::tddcal {
namespace {

class precoder_impl : public precoder
{
public:
    precoder_impl(const plan::sptr& plan,
                  int ap,
                  lockstep_flag lockstep,
                  bool unit_beams,
                  double timeout,
                  bool mute_unlocked)
        : precoder("precoder", plan, vectors(plan->ues), vectors(plan->antennas)),
          d_timeout(timeout), d_fresh(plan, checked_ap(ap), lockstep, unit_beams, mute_unlocked),
          d_work(d_fresh)
    {
        listen(names().estimates,
               [this](const pmt::pmt_t& message) { return d_work->put_estimate(message); });
        listen(names().corrections,
               [this](const pmt::pmt_t& message) { return d_work->put_corrections(message); });
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const int items = follow_count(std::min(noutput_items, ninput_items[0]));
        const int done = d_work->run(position(), static_cast<const gr_complex*>(input_items[0]),
                                     static_cast<gr_complex*>(output_items[0]), items);
        consume_each(done);
        return done > 0 ? done : await_feedback(d_work->awaited(), position().slot(), d_timeout);
    }

private:
    void reset() override { d_work.emplace(d_fresh); }

    const double d_timeout;
    const slot_precoder d_fresh;
    std::optional<slot_precoder> d_work;
};

} // namespace

precoder::sptr precoder::make(plan::sptr plan,
                              int ap,
                              std::optional<bool> lockstep,
                              bool unit_beams,
                              double timeout,
                              bool mute_unlocked)
{
    return gnuradio::make_block_sptr<precoder_impl>(required(plan), ap,
                                                    lockstep_flag(*required(plan), lockstep),
                                                    unit_beams, timeout, mute_unlocked);
}

} // namespace gr::tddcal
