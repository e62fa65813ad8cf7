// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_relay.h"

#include "runtime/messages.h"

namespace gr::tddcal {

slot_relay::slot_relay(const std::shared_ptr<plan_block>& link, host_codec codec, bool at_tracker)
    : d_link(link), d_codec(std::move(codec)),
      d_input(at_tracker ? names().corrections : names().measurements),
      d_output(at_tracker ? names().measurements : names().corrections)
{
    link->message_port_register_out(d_output);
}

void slot_relay::send(const pmt::pmt_t& message)
{
    const host_message packed = d_codec.pack(d_input, message);
    if (d_input == names().measurements)
        d_sent_ap = pmt::to_long(pmt::dict_ref(message, names().rx, pmt::PMT_NIL));
    // A slot's measurements are needed with the next one's sounding, and its corrections with the
    // grid that is made from that.
    const int ahead = d_input == names().measurements ? 0 : d_codec.network_plan()->latency - 1;
    if (const auto through = socket())
        through->broadcast(packed.header, packed.slot + ahead);
}

bool slot_relay::take(const wire::fields& header, host_message& message)
{
    if (wire::get<std::string>(header, "type") != pmt::symbol_to_string(d_output))
        return false;
    const pmt::pmt_t body = d_codec.unpack(d_output, header, message, d_writer);
    if (const auto through = socket(); through && d_output == names().measurements)
        through->holders.speak_for(wire::get<std::int64_t>(header, "rx"), message.peer);
    if (const auto link = d_link.lock())
        d_batch.add(*link, wire::get<std::int64_t>(header, "slot"), body);
    return true;
}

void slot_relay::release_messages()
{
    if (const auto link = d_link.lock())
        d_batch.release(*link);
}

} // namespace gr::tddcal
