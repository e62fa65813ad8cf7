// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_relay.h"

#include "runtime/messages.h"

namespace gr::tddcal {

slot_relay::slot_relay(const gr::basic_block_sptr& link, slot_codec codec, bool at_tracker)
    : d_link(link), d_codec(std::move(codec)),
      d_input(at_tracker ? names().corrections : names().measurements),
      d_output(at_tracker ? names().measurements : names().corrections), d_senders(d_codec.aps())
{
    link->message_port_register_out(d_output);
}

void slot_relay::send(const pmt::pmt_t& message)
{
    const std::string text = d_codec.encode(d_input, message);
    if (const auto through = socket())
        through->broadcast(text);
}

bool slot_relay::take(host_message& message)
{
    const auto body = d_codec.decode(d_output, message.header.text());
    if (!body)
        return false;
    if (d_output == names().measurements) {
        const std::lock_guard lock(d_senders_mutex);
        d_senders[pmt::to_long(pmt::dict_ref(*body, names().rx, pmt::PMT_NIL))] = message.peer;
    }
    if (const auto link = d_link.lock())
        link->message_port_pub(d_output, *body);
    return true;
}

std::optional<int> slot_relay::ap_of(const std::string& peer) const
{
    const std::lock_guard lock(d_senders_mutex);
    const auto found = std::find(d_senders.begin(), d_senders.end(), peer);
    if (peer.empty() || found == d_senders.end())
        return std::nullopt;
    return found - d_senders.begin();
}

} // namespace gr::tddcal
