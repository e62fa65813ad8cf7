// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/ue_demodulator.h>

#include "core/ofdm/downlink_receiver.h"
#include "core/ofdm/image_canceller.h"
#include "core/ofdm/open_loop_power.h"
#include "core/ofdm/spur_canceller.h"
#include "grid_tools.h"

namespace gr::tddcal {
namespace {

class ue_demodulator_impl : public ue_demodulator
{
public:
    ue_demodulator_impl(const plan::sptr& plan, int ue)
        : ue_demodulator(
              "ue_demodulator", plan, vectors(1), gr::io_signature::make(1, 2, sizeof(gr_complex))),
          d_ue(checked_ue(*plan, ue))
    {
        set_tag_propagation_policy(TPP_DONT);
        set_output_multiple(plan->slot_samples); // so that all buffers hold whole slots
        message_port_register_out(grid_names().lock);
        reset();
    }

    bool locked() const override { return d_locked; }
    double offset_hz() const override { return d_frequency * d_plan->sample_rate / two_pi; }

    void forecast(int, gr_vector_int& required) override { required[0] = d_needed; }

    int general_work(int,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        slot_cursor& at = position();
        d_needed = 1;
        const int items = follow_count(std::min(ninput_items[0], at.left_in_slot()));
        slot_symbols symbols;
        if (at.sample() == 0) {
            symbols = slot_symbols(*d_plan->ofdm, at.periods());
            if (const int end = d_plan->ofdm->end_of(symbols.served.back()); items < end) {
                d_needed = end;
                return 0;
            }
        }
        const gr_complex* clean = d_spurs->clean(at, in, items); // it learns from all of a slot
        if (at.sample() == 0)
            receive(at.slot(), symbols, clean, static_cast<gr_complex*>(output_items[0]));
        take_noise_floor(items);
        d_power->take(at, clean, items);
        if (output_items.size() > 1)
            pass_on(at, in, static_cast<gr_complex*>(output_items[1]), items);
        at.advance(items);
        consume_each(items);
        return WORK_CALLED_PRODUCE;
    }

private:
    void reset() override
    {
        d_receiver.emplace(*d_plan, d_ue);
        d_spurs.emplace(*d_plan, std::nullopt);
        d_image.emplace(*d_plan, d_ue);
        d_power.emplace(*d_plan);
        d_needed = 1;
        d_locked = false;
    }

    void
    receive(std::int64_t slot, const slot_symbols& symbols, const gr_complex* in, gr_complex* out)
    {
        const bool found = d_receiver->receive(
            symbols, d_image->clean(in, d_plan->ofdm->end_of(symbols.served.back())), out);
        if (found)
            d_image->learn(symbols, in, d_receiver->frequency());
        d_locked = d_receiver->locked();
        d_frequency = d_receiver->frequency();
        const double power_db = -d_power->backoff_db();
        message_port_pub(grid_names().lock,
                         encode(ue_lock{ slot, d_locked, d_frequency, found, power_db }, d_writer));
        if (!has_round_robin_slot(*d_plan, d_ue, slot))
            return;
        add_item_tag(0, nitems_written(0), names().tdd_slot, pmt::from_uint64(slot));
        if (const std::vector<float>& sinr = d_receiver->sinr(); found)
            add_item_tag(0, nitems_written(0), grid_names().tdd_sinr,
                         pmt::init_f32vector(sinr.size(), sinr));
        if (power_db < 0)
            add_item_tag(0, nitems_written(0), grid_names().tdd_power_db,
                         pmt::from_double(power_db));
        produce(0, elements_of(*d_plan, symbols.downlink));
    }

    void take_noise_floor(int items)
    {
        get_tags_in_window(d_tags, 0, 0, items, grid_names().tdd_noise_floor);
        for (const gr::tag_t& tag : d_tags) {
            if (pmt::is_pair(tag.value) && pmt::eqv(pmt::car(tag.value), pmt::from_long(d_ue)) &&
                pmt::is_real(pmt::cdr(tag.value)))
                d_power->set_noise_floor(pmt::to_double(pmt::cdr(tag.value)));
        }
    }

    void pass_on(const slot_cursor& at, const gr_complex* in, gr_complex* out, int items)
    {
        if (at.sample() == 0) {
            d_phasors.resize(d_plan->slot_samples);
            kernels::phase_ramp(d_phasors.data(), 0, -d_frequency, d_plan->slot_samples);
        }
        if (nitems_written(1) == 0)
            add_item_tag(1, 0, names().tdd_slot, pmt::from_uint64(at.slot()));
        kernels::scale_items(out, in, &d_phasors[at.sample()], 1, items);
        produce(1, items);
    }

    const int d_ue;
    std::optional<downlink_receiver> d_receiver;
    std::optional<spur_canceller> d_spurs;
    std::optional<image_canceller> d_image;
    std::optional<open_loop_power> d_power;
    std::vector<gr::tag_t> d_tags;
    int d_needed = 1;
    std::vector<gr_complex> d_phasors;
    std::atomic<bool> d_locked{ false };
    std::atomic<double> d_frequency{ 0 };
    message_writer d_writer;
};

} // namespace

ue_demodulator::sptr ue_demodulator::make(plan::sptr plan, int ue)
{
    return gnuradio::make_block_sptr<ue_demodulator_impl>(ue_plan(*wideband(plan)), ue);
}

} // namespace gr::tddcal
