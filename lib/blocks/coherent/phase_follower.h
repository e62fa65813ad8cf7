// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/coherent/receive_phases.h"
#include "runtime/messages.h"

namespace gr::tddcal {

//! A block that knows the APs' receive phases, from its ports `corrections` and `measurements`.
template <class Block>
class phase_follower : public Block
{
protected:
    phase_follower(const std::string& name,
                   const plan::sptr& plan,
                   gr::io_signature::sptr input,
                   gr::io_signature::sptr output)
        : Block(name, plan, std::move(input), std::move(output)), d_phases(plan)
    {
        this->listen(names().measurements, [this](const pmt::pmt_t& message) {
            report heard = decode_report(message, *this->d_plan);
            d_phases->count_gain_steps(heard.rx, heard.slot, heard.gain_steps);
            take_gain(heard);
            d_phases->hear(heard.slot, std::move(heard.measurements));
            return true;
        });
        this->listen(names().corrections, [this](const pmt::pmt_t& message) {
            take_queued(names().measurements); // they were sent first
            const bool is_new = d_phases->add(decode_corrections(message, *this->d_plan));
            phases_grew();
            return is_new;
        });
    }

    virtual void phases_grew() {}
    virtual void take_gain(const report&) {}

    void reset() override { d_phases.emplace(this->d_plan); }

    void take_queued(const pmt::pmt_t& port)
    {
        while (const pmt::pmt_t message = this->delete_head_nowait(port))
            this->dispatch_msg(port, message);
    }

    std::optional<receive_phases> d_phases;
};

} // namespace gr::tddcal
