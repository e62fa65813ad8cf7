// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"
#include "core/packets/bytes.h"
#include "core/packets/mcs.h"

#include <gnuradio/tddcal/link_end.h>
#include <gnuradio/tddcal/packet_decoder.h>
#include <gnuradio/tddcal/packet_encoder.h>

namespace gr::tddcal {
namespace {

void bind_link(py::module& module)
{
    documented_class<link_quality>(module, "link_quality")
        .member("sinr_db", &link_quality::sinr_db)
        .member("modulation", &link_quality::modulation)
        .member("rate_bps", &link_quality::rate_bps);

    documented_class<link_status>(module, "link_status")
        .member("up", &link_status::up)
        .member("slots", &link_status::slots)
        .member("offered", &link_status::offered)
        .member("refused", &link_status::refused)
        .member("dropped", &link_status::dropped)
        .member("waiting", &link_status::waiting)
        .member("delivered", &link_status::delivered)
        .member("delivered_bytes", &link_status::delivered_bytes)
        .member("lost", &link_status::lost)
        .member("sent_again", &link_status::sent_again)
        .member("marked", &link_status::marked)
        .member("received", &link_status::received)
        .member("received_bytes", &link_status::received_bytes)
        .member("missed", &link_status::missed)
        .member("rejected", &link_status::rejected)
        .member("attachment", &link_status::attachment)
        .member("downlink", &link_status::downlink)
        .member("uplink", &link_status::uplink)
        .member("ue_power_db", &link_status::ue_power_db)
        .member("duplicate_ue", &link_status::duplicate_ue);

    block_class<link_end>(module, "link_end")
        .init(py::init(&link_end::make), "plan"_a, "ue"_a, "at_ue"_a, "lockstep"_a = py::none(),
              "modulation"_a = "auto", "queue_packets"_a = 1000, "fill_bytes"_a = 0,
              "warmup_slots"_a = 0, "seed"_a = 0)
        .method("set_keys", &link_end::set_keys, "keys"_a)
        .method("status", &link_end::status)
        .method("sender", &link_end::sender);
}

} // namespace

void bind_packets(py::module& module)
{
    bind_security(module);
    bind_link(module);
    py::dict least_sinrs;
    for (const mcs_entry& each : mcs_table())
        least_sinrs[py::str(each.name())] = each.safe_sinr_db();
    module.attr("least_sinr_db") = least_sinrs;
    module.attr("largest_packet") = largest_packet;
    // PMT's own bindings make a Python number of each byte.
    module.def(
        "pdu_of",
        [](const py::bytes& packet) {
            const std::string data = packet;
            return pmt::cons(pmt::PMT_NIL,
                             pmt::init_u8vector(
                                 data.size(), reinterpret_cast<const std::uint8_t*>(data.data())));
        },
        "packet"_a);
    module.def(
        "pdu_head",
        [](const pmt::pmt_t& pdu, std::size_t most) {
            std::size_t size = 0;
            const std::uint8_t* data = pmt::u8vector_elements(pmt::cdr(pdu), size);
            return py::bytes(reinterpret_cast<const char*>(data), std::min(size, most));
        },
        "pdu"_a, "most"_a);

    block_class<packet_encoder>(module, "packet_encoder")
        .init(py::init(&packet_encoder::make), "plan"_a, "ue"_a, "modulation"_a = "16qam-1/2",
              "queue_packets"_a = 1000, "fill_bytes"_a = 0)
        .method("accepted_packets", &packet_encoder::accepted_packets)
        .method("dropped_packets", &packet_encoder::dropped_packets)
        .method("refused_packets", &packet_encoder::refused_packets);

    documented_class<packet_figures>(module, "packet_figures")
        .member("slots", &packet_figures::slots)
        .member("packets", &packet_figures::packets)
        .member("bytes", &packet_figures::bytes)
        .member("lost", &packet_figures::lost)
        .member("quiet_bytes", &packet_figures::quiet_bytes);

    block_class<packet_decoder>(module, "packet_decoder")
        .init(py::init(&packet_decoder::make), "plan"_a, "ue"_a, "modulation"_a = "16qam-1/2",
              "warmup_slots"_a = 0)
        .method("figures", &packet_decoder::figures);
}

} // namespace gr::tddcal
