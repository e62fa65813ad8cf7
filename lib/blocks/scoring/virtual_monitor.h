// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/messages.h"
#include "world/usrp/virtual_air.h"

#include <gnuradio/tddcal/plan_block.h>
#include <gnuradio/tddcal/radio_clock.h>

#include <map>
#include <mutex>

namespace gr::tddcal {

//! Scores what the correctors report on port `applied` against the virtual air's truth.
class TDDCAL_API virtual_monitor : public plan_block
{
public:
    //! A slot that every AP sent. The squares are means over all pairs of APs.
    struct score {
        std::int64_t slot;
        double phase_square, timing_square, predicted_square;
        bool locked;
    };

    virtual_monitor(plan::sptr plan,
                    std::shared_ptr<virtual_air> air,
                    std::vector<radio_clock::sptr> clocks);

    //! The scores since the last call.
    std::vector<score> take();

private:
    struct sent {
        ap_estimate estimate;
        instant when; //!< in true time
        double chain_phase;
    };

    bool note(const applied_correction& applied);
    std::optional<score> judge(std::int64_t slot, const std::map<int, sent>& aps) const;

    const std::shared_ptr<virtual_air> d_air;
    const std::vector<radio_clock::sptr> d_clocks;
    std::map<std::int64_t, std::map<int, sent>> d_open;
    std::mutex d_scores_mutex;
    std::vector<score> d_scores;
};

} // namespace gr::tddcal
