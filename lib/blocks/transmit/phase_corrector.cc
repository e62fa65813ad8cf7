// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/phase_corrector.h>

#include "runtime/block_tools.h"
#include "runtime/lockstep_flag.h"
#include "slot_corrector.h"

namespace gr::tddcal {
namespace {

class phase_corrector_impl : public phase_corrector
{
public:
    phase_corrector_impl(
        const plan::sptr& plan, int ap, lockstep_flag lockstep, bool mute_unlocked, double timeout)
        : phase_corrector(
              "phase_corrector", plan, vectors(plan->antennas), vectors(plan->antennas)),
          d_timeout(timeout), d_work(*this, *plan, checked_ap(ap), lockstep, mute_unlocked)
    {
        set_min_output_buffer(0, std::max(min_output_buffer(0), long_buffer(*plan)));
        listen(names().corrections,
               [this](const pmt::pmt_t& message) { return d_work.put(message); });
    }

    std::uint64_t late_slots() const override { return d_work.late_slots(); }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const int items = follow_count(std::min(noutput_items, ninput_items[0]));
        const int done = d_work.run(position(), static_cast<const gr_complex*>(input_items[0]),
                                    static_cast<gr_complex*>(output_items[0]), items);
        consume_each(done);
        return done > 0 ? done : await_feedback(names().corrections, position().slot(), d_timeout);
    }

private:
    void reset() override { d_work.reset(); }

    const double d_timeout;
    slot_corrector d_work;
};

} // namespace

phase_corrector::sptr phase_corrector::make(
    plan::sptr plan, int ap, std::optional<bool> lockstep, bool mute_unlocked, double timeout)
{
    return gnuradio::make_block_sptr<phase_corrector_impl>(
        required(plan), ap, lockstep_flag(*required(plan), lockstep), mute_unlocked, timeout);
}

} // namespace gr::tddcal
