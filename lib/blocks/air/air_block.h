// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/scoring/radiated.h"
#include "world/air.h"
#include <deque>
#include <gnuradio/tddcal/simulated_air.h>

namespace gr::tddcal {

//! What both forms of simulated_air share. What goes out trails what comes in.
class air_block : public simulated_air
{
public:
    void set_s100(double dbc_hz) override;

protected:
    air_block(const plan::sptr& plan, std::shared_ptr<const air_config> config);

    void reset() override;
    network_size size() const { return { d_plan->aps(), d_plan->antennas, d_plan->ues }; }
    int width_of(int port) const { return port < d_plan->aps() ? d_plan->antennas : d_plan->ues; }
    bool any_input_ended();
    void apply_phase_noise(air& world) const;

    //! Notes what the APs send from `at` on, `offset` items into the inputs and within one slot.
    void note_sent(const slot_cursor& at,
                   const gr_vector_const_void_star& inputs,
                   int offset,
                   int count);
    //! What they sent at the oldest demodulation pilot that has not yet been taken.
    radiated_slot take_radiated();

    const std::shared_ptr<const air_config> d_config;
    std::vector<rotation_meter> d_meters;

private:
    std::deque<radiated_slot> d_radiated;
    std::atomic<double> d_phase_noise{ -1 }; //!< negative until it is set
};

simulated_air::sptr make_one_clock_air(const plan::sptr& plan,
                                       std::shared_ptr<const air_config> config);
simulated_air::sptr make_radio_air(const plan::sptr& plan,
                                   std::shared_ptr<const air_config> config);

} // namespace gr::tddcal
