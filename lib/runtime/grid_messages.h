// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The messages of the wideband blocks. Decoders throw on a malformed one.

#include "core/ofdm/ripple_learner.h"
#include "core/ofdm/sounding.h"
#include "messages.h"

namespace gr::tddcal {

struct grid_symbols {
#define TDDCAL_SYMBOL(name) const pmt::pmt_t name = pmt::intern(#name)
    // Ports
    TDDCAL_SYMBOL(uplink);
    TDDCAL_SYMBOL(lock);
    TDDCAL_SYMBOL(sent);
    TDDCAL_SYMBOL(pdus);
    TDDCAL_SYMBOL(ripple);
    // Tags
    TDDCAL_SYMBOL(tdd_send_slot);
    TDDCAL_SYMBOL(tdd_sinr);
    TDDCAL_SYMBOL(tdd_turn);
    TDDCAL_SYMBOL(tdd_backlog);
    TDDCAL_SYMBOL(tdd_expected_db);
    TDDCAL_SYMBOL(tdd_sounding_db);
    TDDCAL_SYMBOL(tdd_power_db);
    TDDCAL_SYMBOL(power_db);
    TDDCAL_SYMBOL(tdd_noise_floor);
    TDDCAL_SYMBOL(tdd_silent);
    TDDCAL_SYMBOL(tdd_ap);
    TDDCAL_SYMBOL(tdd_grid_length);
    // Keys
    TDDCAL_SYMBOL(ue);
    TDDCAL_SYMBOL(grid);
    TDDCAL_SYMBOL(served);
    TDDCAL_SYMBOL(chains);
    TDDCAL_SYMBOL(chain_noise);
#undef TDDCAL_SYMBOL
};

const grid_symbols& grid_names();

//! What one AP heard of the UEs in one slot.
struct uplink_report {
    std::int64_t slot = 0;
    int ap = 0;
    sounded_channels sounded;
    std::vector<gr_complex> grid; //!< [symbol][antenna][subcarrier]; empty on port `estimates`
    std::vector<chain_responses> chains{}; //!< of the slot before; empty on port `uplink`
};

//! What the precoder took the chains to be in one slot.
struct applied_ripple {
    std::int64_t slot = 0;
    std::vector<gr_complex> ratios; //!< [AP][antenna][subcarrier], transmit over receive
};

struct ue_lock {
    std::int64_t slot = 0;
    bool locked = false;
    double frequency = 0; //!< of the downlink at the UE, rad/sample
    bool served = false;  //!< the slot had its own pilots
    double power_db = 0;  //!< that its open loop wants, against its full power
};

//! One UE's data of one slot.
struct sent_grid {
    std::int64_t slot = 0;
    int ue = 0;
    std::vector<gr_complex> grid;
};

pmt::pmt_t encode(const uplink_report& message, message_writer& writer);
pmt::pmt_t encode(const applied_ripple& message, message_writer& writer);
pmt::pmt_t encode(const ue_lock& message, message_writer& writer);
pmt::pmt_t encode(const sent_grid& message, message_writer& writer);

//! The value of a tag `tdd_noise_floor`. It names its UE, since one stream may carry them all.
inline pmt::pmt_t encode_noise_floor(int ue, double power)
{
    return pmt::cons(pmt::from_long(ue), pmt::from_double(power));
}

uplink_report decode_uplink(const pmt::pmt_t& message, const plan& plan);
applied_ripple decode_ripple(const pmt::pmt_t& message, const plan& plan);
ue_lock decode_lock(const pmt::pmt_t& message);

//! Nothing, if the message is for another UE.
std::optional<sent_grid> decode_sent(const pmt::pmt_t& message, int ue);

} // namespace gr::tddcal
