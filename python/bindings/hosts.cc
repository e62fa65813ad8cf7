// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include "blocks/hosts/fronthaul.h"
#include "blocks/hosts/slot_relay.h"

namespace gr::tddcal {
namespace {

std::vector<py::bytes> parts_of(const host_message& message)
{
    if (!message.payload)
        return { message.header };
    return { message.header, message.payload->to_string() };
}

} // namespace

void bind_hosts(py::module& module)
{
    using without_gil = py::call_guard<py::gil_scoped_release>;
    py::class_<host_socket, std::shared_ptr<host_socket>> socket_class(module, "host_socket");

    module.def(
        "encode_fields", [](wire::fields all) { return py::bytes(wire::encode(std::move(all))); },
        "fields"_a);
    module.def(
        "decode_fields", [](const py::bytes& data) { return wire::decode(std::string(data)); },
        "data"_a);

    // Its methods are for the benchmarks' peers.
    py::class_<host_codec>(module, "host_codec")
        .def(py::init<plan::sptr, std::string>(), "plan"_a.none(false), "network"_a)
        .def(
            "pack",
            [](const host_codec& self, const std::string& port, const pmt::pmt_t& message) {
                return parts_of(self.pack(pmt::intern(port), message));
            },
            "port"_a, "message"_a)
        .def(
            "unpack",
            [](const host_codec& self, const std::string& port, const py::bytes& header) {
                message_writer writer;
                return self.unpack(pmt::intern(port), wire::decode(std::string(header)), {},
                                   writer);
            },
            "port"_a, "header"_a)
        .def(
            "pack_downlink",
            [](const host_codec& self, std::uint64_t slot, int ap, const array<gr_complex>& grid) {
                return parts_of(self.pack_downlink(slot, ap, grid.data(), grid.size()));
            },
            "slot"_a, "ap"_a, "grid"_a);

    block_class<fronthaul>(module, "fronthaul")
        .def_static("at_ap", &fronthaul::at_ap, "codec"_a, "ap"_a)
        .def_static("at_tracker", &fronthaul::at_tracker, "codec"_a)
        .def("bytes_sent", &fronthaul::bytes_sent)
        .def("bytes_taken", &fronthaul::bytes_taken);

    py::class_<slot_relay, std::shared_ptr<slot_relay>>(module, "slot_relay")
        .def(py::init([](const std::shared_ptr<plan_block>& link, const host_codec& codec,
                         bool at_tracker) {
                 return std::make_shared<slot_relay>(link, codec, at_tracker);
             }),
             "link"_a, "codec"_a, "at_tracker"_a)
        .def("sent_ap", &slot_relay::sent_ap);

    socket_class
        .def(py::init([](const std::string& address, const std::vector<std::string>& keys,
                         const std::string& identity, int queue,
                         const std::shared_ptr<slot_relay>& relay,
                         const std::optional<fronthaul::sptr>& data) {
                 std::optional<host_keys> known;
                 if (!keys.empty())
                     known = { keys.at(0), keys.at(1), keys.at(2) };
                 std::vector<std::shared_ptr<message_taker>> takers{ relay };
                 if (data)
                     takers.insert(takers.begin(), *data);
                 const auto socket =
                     std::make_shared<host_socket>(address, known, identity, queue, takers);
                 for (const auto& taker : takers)
                     taker->attach(socket);
                 return socket;
             }),
             "address"_a, "keys"_a, "identity"_a, "queue"_a, "relay"_a.none(false), "data"_a)
        .def(
            "set_peers",
            [](host_socket& self, const std::vector<py::bytes>& peers) {
                self.set_peers({ peers.begin(), peers.end() });
            },
            "peers"_a)
        .def(
            "claim",
            [](host_socket& self, int radio, const py::bytes& peer) {
                return py::bytes(self.holders.claim(radio, peer));
            },
            "radio"_a, "peer"_a)
        .def(
            "release", [](host_socket& self, const py::bytes& peer) { self.holders.release(peer); },
            "peer"_a)
        .def("holders",
             [](const host_socket& self) {
                 const auto all = self.holders.all();
                 return std::map<int, py::bytes>(all.begin(), all.end());
             })
        .def("take_heard",
             [](host_socket& self) {
                 const auto all = self.take_heard();
                 return std::vector<py::bytes>(all.begin(), all.end());
             })
        .def("address", &host_socket::address)
        .def("refused_peers", &host_socket::refused_peers)
        .def(
            "send",
            [](host_socket& self, const py::bytes& peer, const py::bytes& header) {
                host_message message{ peer, std::nullopt, header };
                const py::gil_scoped_release released;
                return self.send(std::move(message));
            },
            "peer"_a, "header"_a)
        .def(
            "take_events",
            [](host_socket& self, double timeout) {
                std::deque<host_socket::event> events;
                {
                    const py::gil_scoped_release released;
                    events = self.take_events(timeout);
                }
                std::vector<std::tuple<py::bytes, py::bytes, std::string>> all;
                for (const auto& each : events)
                    all.emplace_back(each.peer, each.header, each.fault);
                return all;
            },
            "timeout"_a)
        .def("close", &host_socket::close, without_gil());
}

} // namespace gr::tddcal
