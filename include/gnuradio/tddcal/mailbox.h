// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

#include <deque>

namespace gr::tddcal {

//! Keeps the messages on port `in` for a thread outside the flowgraph, which thus never delays it.
class TDDCAL_API mailbox : public plan_block
{
public:
    //! \param plan the network's plan
    explicit mailbox(plan::sptr plan);

    //! All since the last call, oldest first.
    std::vector<pmt::pmt_t> take();

    //! From now on it holds only so many, or with none given all up to `queue_limit`.
    void keep_newest(std::optional<std::size_t> count);

    bool start() override;
    void post(pmt::pmt_t port, pmt::pmt_t message) override;

private:
    gr::thread::mutex d_kept_mutex;
    std::deque<pmt::pmt_t> d_kept;
    std::optional<std::size_t> d_newest;
};

} // namespace gr::tddcal
