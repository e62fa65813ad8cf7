// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/gain/level_meter.h"
#include "core/pilots/periodic_pilot.h"

#include <gnuradio/tddcal/slot_cursor.h>

namespace gr::tddcal {

/*!
 * Open-loop uplink power control, as in TS 38.213, clause 7.1: a UE that hears an AP loudly backs
 * off before its first SRS, so that it neither overdrives that AP nor masks the other UEs.
 *
 * No level is calibrated, so the SNR of the APs' pilots, which have no beam, stands for the path
 * loss. A UE starts at its least power, and at first takes anything loud for a pilot. Once every AP
 * has had time to send a label, only labelled pilots count, so that no other system lowers the
 * power.
 */
class open_loop_power
{
public:
    //! `plan` is the UE's own, and must outlive this.
    explicit open_loop_power(const plan& plan);

    //! Takes the next items of one slot.
    void take(const slot_cursor& at, const gr_complex* items, int count);

    //! The noise before the receive gain fell, from `agc::noise_floor`.
    void set_noise_floor(double power) { d_first_noise = power; }

    int backoff_db() const { return d_backoff_db; }

private:
    void end_slot(std::int64_t slot);

    const plan& d_plan;
    const std::optional<periodic_pilot> d_form;
    std::vector<std::vector<gr_complex>> d_windows; //!< [place]
    level_meter d_quiet{ 1, 1 };
    double d_noise = 0, d_first_noise = 0; //!< 0 while unknown
    double d_snr_db = 0;                   //!< that full power would give the nearest AP; it fades
    double d_first_snr_db = 0;             //!< the same, by anything that is as loud
    int d_slots_heard = 0;
    int d_backoff_db = 0;
};

} // namespace gr::tddcal
