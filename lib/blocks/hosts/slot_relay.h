// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "host_codec.h"
#include "report_batch.h"

namespace gr::tddcal {

//! Carries `measurements` and `corrections` between the ports of a link's block and its socket.
class TDDCAL_API slot_relay : public message_taker
{
public:
    slot_relay(const std::shared_ptr<plan_block>& link, host_codec codec, bool at_tracker);

    //! Whose messages `send` takes.
    const pmt::pmt_t& input_port() const { return d_input; }

    void send(const pmt::pmt_t& message);
    bool take(const wire::fields& header, host_message& message) override;
    bool holds_messages() const override { return d_batch.holds(); }
    void release_messages() override;

    //! The AP whose measurements it has last sent; -1 if there were none.
    int sent_ap() const { return d_sent_ap; }

private:
    const std::weak_ptr<plan_block> d_link;
    const host_codec d_codec;
    const pmt::pmt_t d_input, d_output;
    report_batch d_batch{ d_output };
    message_writer d_writer;
    std::atomic<int> d_sent_ap{ -1 };
};

} // namespace gr::tddcal
