// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

//! Keeps the messages on port `in` for a thread outside the flowgraph, which thus never delays it.
class TDDCAL_API mailbox : public plan_block
{
public:
    //! \param plan the network's plan
    explicit mailbox(plan::sptr plan);

    //! All since the last call, oldest first.
    std::vector<pmt::pmt_t> take();

    bool start() override;
    void post(pmt::pmt_t port, pmt::pmt_t message) override;

private:
    gr::thread::mutex d_kept_mutex;
    std::vector<pmt::pmt_t> d_kept;
};

} // namespace gr::tddcal
