// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/gain_meter.h>

#include "radio_tools.h"
#include "runtime/block_tools.h"

#include <mutex>
#include <utility>

namespace gr::tddcal {
namespace {

class gain_meter_impl : public gain_meter
{
public:
    explicit gain_meter_impl(const plan::sptr& plan)
        : gain_meter("gain_meter", plan, vectors(radio_width(*plan, the_ue)), no_streams()),
          d_energy(plan->aps() + 2), d_counts(plan->aps() + 2)
    {
        for (const slot_plan& slot : plan->frame) {
            if (probe_pattern(*plan, slot).length < 1)
                throw std::invalid_argument(
                    "slot_samples: the downlink is too short to probe each AP");
        }
    }

    std::vector<double> take_powers() override
    {
        const std::lock_guard lock(d_sums_mutex);
        std::vector<double> powers;
        for (std::size_t segment = 0; segment < d_energy.size(); ++segment)
            powers.push_back(std::exchange(d_energy[segment], 0) /
                             std::max(std::exchange(d_counts[segment], 0), 1.0));
        powers.push_back(std::exchange(d_slots, 0));
        return powers;
    }

    int general_work(int items,
                     gr_vector_int&,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star&) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        slot_cursor& at = position();
        const std::lock_guard lock(d_sums_mutex);
        for (int done = 0; done < items;) {
            const probe_pattern pattern(*d_plan, at.periods());
            const int count = std::min(items - done, at.left_in_slot());
            for (int i = 0; i < count; ++i) {
                const int segment = pattern.segment(at.sample() + i);
                const float power = std::norm(in[done + i]);
                if (segment >= 0 && pattern.is_clear(at.sample() + i) && std::isfinite(power)) {
                    d_energy[segment] += power;
                    ++d_counts[segment];
                }
            }
            done += count;
            at.advance(count);
            d_slots += at.sample() == 0;
        }
        consume_each(items);
        return 0;
    }

private:
    std::mutex d_sums_mutex;
    std::vector<double> d_energy, d_counts;
    double d_slots = 0;
};

} // namespace

gain_meter::sptr gain_meter::make(plan::sptr plan)
{
    return gnuradio::make_block_sptr<gain_meter_impl>(required(plan));
}

} // namespace gr::tddcal
