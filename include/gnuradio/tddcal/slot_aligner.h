// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/cell_status.h>
#include <gnuradio/tddcal/plan_block.h>
#include <gnuradio/tddcal/radio_clock.h>

namespace gr::tddcal {

/*!
 * Turns what a radio receives into a stream of whole slots, and sets the radio's clock.
 *
 * Items are vectors of antennas. Each `rx_time` tag re-anchors the stream,
 * to a fraction of a sample, and a gap before it becomes zeros. An `rx_rate` that is more than a
 * millionth from the plan's ends the flowgraph with an error.
 * The first output item carries `tdd_slot` (uint64), as does the first of any new count.
 *
 * Radios that share a clock count slots from time 0. With beacons in the plan, it finds them from
 * other APs' pilots and gives nothing until then; an AP that hears none starts the count. An AP is
 * then steered by the tracker's messages on port `corrections`, and the UE by the pilots it hears.
 * With periodic pilots that holds on a shared clock too, and a UE also needs `corrections`, for the
 * front ends' delay. A wideband UE that is given its number ignores them, and learns all from the
 * air.
 *
 * A UE whose cell has started again follows the new count. An AP listens before it sends, and stays
 * silent while another with its index and `cell_id` is on the air.
 *
 * If port `command` is connected to that of the USRP source, it controls the receive gain. It
 * raises the gain until the noise is clear of the converter's rounding, and lowers it when the
 * converter clips. A step leaves zeros for about 10 ms more than the plan's latency, and the
 * samples after those have the same scale as before. The first zero carries `tdd_gain_step`
 * (uint64, its slot), from which the tracker learns that an AP's phase has moved.
 */
class TDDCAL_API slot_aligner : public plan_block
{
public:
    using sptr = std::shared_ptr<slot_aligner>;

    /*!
     * \param plan the network's plan
     * \param ap which AP this is, from 0; -1 for a UE
     * \param clock the radio's, which this block sets
     * \param ue which wideband UE this is, from 0, to have it find its own timing advance; else -1
     */
    static sptr make(plan::sptr plan, int ap, radio_clock::sptr clock, int ue = -1);

    //! Gaps in the stream from the radio.
    virtual std::uint64_t overflows() const = 0;

    //! Slots passed on so far.
    virtual std::int64_t slots() const = 0;

    //! The largest I or Q among the pilots that it has listened for since the last call.
    virtual float take_peak() = 0;

    /*!
     * Say before the start which receive gains the radio has, if `set_up_radios` has not seen it.
     * Otherwise they are taken to be 0 to 31.5 dB, which every USRP has, and the present one 30 dB.
     *
     * \param lowest dB
     * \param highest dB; the same as `lowest` fixes the gain
     * \param present dB, as the radio is set now
     */
    virtual void set_gain_range(double lowest, double highest, double present) = 0;

    //! The receive gain that it last ordered, or else the one that it started with, in dB.
    virtual double gain_db() const = 0;

    //! What it has heard of its own network, and of others with the same `cell_id`.
    virtual cell_status cell() const = 0;

    //! End the stream with the present slot; the framers on this clock then end too.
    virtual void finish() = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
