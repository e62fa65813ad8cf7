// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/receive/pilot_reader.h"
#include "core/ofdm/burst_detector.h"
#include "core/ofdm/chain_reader.h"
#include "core/ofdm/spur_canceller.h"
#include "core/ofdm/srs_ranger.h"
#include "grid_tools.h"
#include "runtime/correction_inbox.h"

namespace gr::tddcal {

//! The work of an ap_demodulator. It gives its block the ports for its reports, and sends them.
class uplink_reader
{
public:
    uplink_reader(
        plan_block& owner, plan::sptr plan, int ap, lockstep_flag lockstep, bool mute_unlocked);

    void reset();
    bool put_corrections(const pmt::pmt_t& message) { return d_corrections.put(message, *d_plan); }
    pilot_reader& pilots() { return d_pilots; }
    const pilot_reader& pilots() const { return d_pilots; }

    //! Takes items of one slot. False, with none taken, if that must wait for its correction.
    bool take(const slot_cursor& at, const gr_complex* in, int items);

private:
    bool begin_slot(const slot_cursor& at);
    //! Writes [antenna][subcarrier], and returns whether a burst has erased any of that.
    bool demodulate(const ofdm_symbol& symbol, gr_complex* elements);
    void report_sounding();
    void report_uplink();

    plan_block& d_owner;
    const plan::sptr d_plan;
    const lockstep_flag d_lockstep;
    const bool d_mute_unlocked;
    const ofdm_plan& d_ofdm;
    pilot_reader d_pilots;
    chain_reader d_chains;
    correction_inbox d_corrections;
    symbol_transform d_transform;
    std::optional<spur_canceller> d_spurs;
    std::optional<srs_ranger> d_ranger;
    std::vector<burst_detector> d_bursts; //!< [antenna]
    slot_symbols d_symbols;
    bool d_muted = false;
    std::vector<gr_complex> d_samples;
    band_matrix d_heard;
    uplink_report d_report;
    message_writer d_estimate_writer, d_uplink_writer;
};

} // namespace gr::tddcal
