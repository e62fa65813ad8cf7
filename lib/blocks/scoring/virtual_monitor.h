// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phase_score.h"
#include "runtime/messages.h"
#include "world/usrp/virtual_air.h"
#include <gnuradio/tddcal/plan_block.h>
#include <gnuradio/tddcal/radio_clock.h>
#include <map>
#include <mutex>

namespace gr::tddcal {

/*!
 * Scores what virtual radios radiated, against the beams that their correctors report on port
 * `applied`. An AP that was silent is scored by the correction that it reports.
 */
class TDDCAL_API virtual_monitor : public plan_block
{
public:
    virtual_monitor(plan::sptr plan,
                    std::shared_ptr<virtual_air> air,
                    std::vector<radio_clock::sptr> clocks);

    //! The slots since the last call for which every AP has reported.
    std::vector<slot_score> take();

    //! The air's time at which AP 0 starts a slot, once that has a count of them.
    double air_seconds(std::int64_t slot) const;

    //! Messages are passed to its thread in batches, since waking that costs more than its work.
    void post(pmt::pmt_t port, pmt::pmt_t message) override;

private:
    using reports = std::map<int, applied_correction>;

    bool note(applied_correction applied);
    //! Empty if the air has not got there, or has forgotten it.
    std::optional<slot_score>
    judge(const medium& truth, std::int64_t slot, const reports& aps) const;

    const std::shared_ptr<virtual_air> d_air;
    const std::vector<radio_clock::sptr> d_clocks;
    const std::size_t d_batch_size;
    std::mutex d_batch_mutex;
    std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>> d_batch; //!< ports and messages
    std::map<std::int64_t, reports> d_open;
    std::mutex d_scores_mutex;
    std::vector<slot_score> d_scores;
};

} // namespace gr::tddcal
