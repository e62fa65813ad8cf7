// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The names of ports and tags, and the form of each message. Decoders throw on a malformed one.

#include "core/pilots/heard_pilot.h"
#include "core/tracking/corrections.h"
#include "message_writer.h"

#include <pmt/pmt.h>

namespace gr::tddcal {

struct symbols {
#define TDDCAL_SYMBOL(name) const pmt::pmt_t name = pmt::intern(#name)
    // Ports
    TDDCAL_SYMBOL(measurements);
    TDDCAL_SYMBOL(corrections);
    TDDCAL_SYMBOL(estimates);
    TDDCAL_SYMBOL(applied);
    TDDCAL_SYMBOL(async_msgs);
    TDDCAL_SYMBOL(command);
    TDDCAL_SYMBOL(system);
    // Tags
    TDDCAL_SYMBOL(tdd_slot);
    TDDCAL_SYMBOL(tdd_period);
    TDDCAL_SYMBOL(tdd_burst_length);
    TDDCAL_SYMBOL(tdd_radiated);
    TDDCAL_SYMBOL(tdd_gain_db);
    TDDCAL_SYMBOL(tdd_gain_step);
    TDDCAL_SYMBOL(rx_time);
    TDDCAL_SYMBOL(rx_rate);
    TDDCAL_SYMBOL(tx_time);
    // Keys
    TDDCAL_SYMBOL(slot);
    TDDCAL_SYMBOL(ap);
    TDDCAL_SYMBOL(tx);
    TDDCAL_SYMBOL(rx);
    TDDCAL_SYMBOL(time);
    TDDCAL_SYMBOL(phase);
    TDDCAL_SYMBOL(variance);
    TDDCAL_SYMBOL(frequency);
    TDDCAL_SYMBOL(frequency_variance);
    TDDCAL_SYMBOL(delay);
    TDDCAL_SYMBOL(sounding);
    TDDCAL_SYMBOL(response);
    TDDCAL_SYMBOL(noise);
    TDDCAL_SYMBOL(astray_tx);
    TDDCAL_SYMBOL(astray_delay);
    TDDCAL_SYMBOL(front_end_delay);
    TDDCAL_SYMBOL(phase_noise);
    TDDCAL_SYMBOL(wander);
    TDDCAL_SYMBOL(locked);
    TDDCAL_SYMBOL(bypassed);
    TDDCAL_SYMBOL(timing);
    TDDCAL_SYMBOL(timed);
    TDDCAL_SYMBOL(channel);
    TDDCAL_SYMBOL(beam);
    TDDCAL_SYMBOL(gain);
    TDDCAL_SYMBOL(gain_steps);
#undef TDDCAL_SYMBOL
};

const symbols& names();

const pmt::pmt_t& period_name(period_kind kind);

//! What one AP measured in one slot.
struct report {
    std::int64_t slot = 0;
    int rx = 0;
    std::vector<heard_pilot> measurements;
    std::vector<gr_complex> sounding;
    std::int64_t gain_steps = 0;     //!< that its receiver has begun; each shifts its phase
    std::optional<double> gain_db{}; //!< of a wideband receiver that controls its own
};

struct channel_estimate {
    std::int64_t slot = 0;
    std::vector<gr_complex> channel;
    int ap = -1; //!< -1 if the message does not say
};

//! What a corrector did in one slot.
struct applied_correction {
    std::int64_t slot = 0;
    int ap = 0;
    ap_estimate estimate;
    std::vector<gr_complex> beam{}; //!< what it was given at the demodulation pilot's first sample
};

pmt::pmt_t encode(const report& message, message_writer& writer);
pmt::pmt_t encode(const corrections& message, message_writer& writer);
pmt::pmt_t encode(const channel_estimate& message, message_writer& writer);
pmt::pmt_t encode(const applied_correction& message, message_writer& writer);

//! Above every slot's number, with room for sums.
constexpr std::uint64_t slot_numbers = std::uint64_t(1) << 60;

//! A slot's number, as a tag or a message holds it.
std::int64_t decode_slot(const pmt::pmt_t& value);

//! Leaves out the sounding.
report decode_report(const pmt::pmt_t& message, const plan& plan);
channel_estimate decode_estimate(const pmt::pmt_t& message, const plan& plan);
applied_correction decode_applied(const pmt::pmt_t& message, const plan& plan);
corrections decode_corrections(const pmt::pmt_t& message, const plan& plan);

} // namespace gr::tddcal
