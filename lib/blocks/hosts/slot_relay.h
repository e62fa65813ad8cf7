// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "host_socket.h"
#include "slot_codec.h"

#include <gnuradio/basic_block.h>

namespace gr::tddcal {

//! Carries `measurements` and `corrections` between the ports of a link's block and its socket.
class TDDCAL_API slot_relay : public message_taker
{
public:
    slot_relay(const gr::basic_block_sptr& link, slot_codec codec, bool at_tracker);

    //! Whose messages `send` takes.
    const pmt::pmt_t& input_port() const { return d_input; }

    void send(const pmt::pmt_t& message);
    bool take(host_message& message) override;

    //! The AP whose measurements come from a peer.
    std::optional<int> ap_of(const std::string& peer) const;

private:
    const std::weak_ptr<gr::basic_block> d_link;
    const slot_codec d_codec;
    const pmt::pmt_t d_input, d_output;
    mutable std::mutex d_senders_mutex;
    std::vector<std::string> d_senders; //!< [AP]
};

} // namespace gr::tddcal
