// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/scoring/radiated.h"
#include "world/air.h"
#include <deque>
#include <gnuradio/tddcal/simulated_air.h>

namespace gr::tddcal {

struct air_settings {
    std::shared_ptr<const air_config> config;
    bool ue_ports;
    std::int64_t slots;
};

//! What both forms of simulated_air share. What goes out trails what comes in.
class air_block : public simulated_air
{
public:
    void set_s100(double dbc_hz) override;

protected:
    air_block(const plan::sptr& plan, air_settings settings);

    void reset() override;
    network_size size() const { return { d_plan->aps(), d_plan->antennas, d_plan->ues }; }
    void apply_phase_noise(air& world) const;

    //! How many items all inputs have for it, and whether they will never have any.
    int available(const gr_vector_int& items) const;
    bool any_input_ended();
    //! Ends a call of work() that has taken some items.
    void consume_all(int items);
    bool has_taken_all() const { return d_items_left == 0; }

    int port_of(int radio) const { return std::min(radio, d_ports - 1); }
    //! A radio's part of the ports, `offset` items in and for at most a slot. What is written there
    //! is in the outputs after put_out().
    const gr_complex*
    input_of(int radio, const gr_vector_const_void_star& inputs, int offset, int count);
    gr_complex* output_of(int radio, gr_vector_void_star& outputs, int offset);
    void put_out(gr_vector_void_star& outputs, int offset, int count);

    //! Where the true phases go; null if nothing takes them.
    float* truth_of(gr_vector_void_star& outputs, int offset) const;
    void tag_truth(gr_vector_void_star& outputs, int offset, const radiated_slot& radiated);
    //! Writes `d_held_phases` as each of some items, if `truth` is not null.
    void hold_truth(float* truth, int count) const;

    //! Notes what the APs send from `at` on, `offset` items into the inputs and within one slot.
    void note_sent(const slot_cursor& at,
                   const gr_vector_const_void_star& inputs,
                   int offset,
                   int count);
    //! What they sent at the oldest demodulation pilot that has not yet been taken.
    radiated_slot take_radiated();

    const std::shared_ptr<const air_config> d_config;
    std::vector<rotation_meter> d_meters;
    std::vector<float> d_held_phases; //!< [AP]

private:
    bool shares_port(int radio) const
    {
        return radio >= d_plan->aps() && d_ports < size().radios();
    }

    const int d_ports; //!< of the radios, each way
    const std::int64_t d_items;
    std::int64_t d_items_left = 0;
    std::vector<gr_complex> d_from_ues, d_at_ues; //!< [UE][sample], if they share a port
    std::deque<radiated_slot> d_radiated;
    std::atomic<double> d_phase_noise{ -1 }; //!< negative until it is set
};

simulated_air::sptr make_one_clock_air(const plan::sptr& plan, air_settings settings);
simulated_air::sptr make_radio_air(const plan::sptr& plan, air_settings settings);

} // namespace gr::tddcal
