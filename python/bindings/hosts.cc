// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include "blocks/hosts/frames.h"
#include "blocks/hosts/fronthaul.h"
#include "blocks/hosts/slot_relay.h"

namespace gr::tddcal {
namespace {

std::vector<py::bytes> parts_of(const host_message& frame)
{
    return { { frame.payload->data(), frame.payload->size() },
             { frame.header.data(), frame.header.size() } };
}

} // namespace

void bind_hosts(py::module& module)
{
    using without_gil = py::call_guard<py::gil_scoped_release>;
    py::class_<host_socket, std::shared_ptr<host_socket>> socket_class(module, "host_socket");

    block_class<fronthaul>(module, "fronthaul")
        .def_static("at_ap", &fronthaul::at_ap, "plan"_a, "network"_a, "ap"_a)
        .def_static("at_tracker", &fronthaul::at_tracker, "plan"_a, "network"_a)
        .def(
            "ap_of", [](const fronthaul& self, const py::bytes& peer) { return self.ap_of(peer); },
            "peer"_a)
        .def("bytes_sent", &fronthaul::bytes_sent)
        .def("bytes_taken", &fronthaul::bytes_taken);

    // For the benchmarks' peers.
    py::class_<frame_codec>(module, "frame_codec")
        .def(py::init<plan::sptr, std::string>(), "plan"_a.none(false), "network"_a)
        .def(
            "pack_report",
            [](const frame_codec& self, const std::string& port, const pmt::pmt_t& message) {
                return parts_of(self.pack_report(pmt::intern(port), message));
            },
            "port"_a, "message"_a)
        .def(
            "pack_downlink",
            [](const frame_codec& self, std::uint64_t slot, int ap, const array<gr_complex>& grid) {
                return parts_of(
                    self.pack_downlink(slot, ap, grid.data(), grid.size(), level_format::blocks));
            },
            "slot"_a, "ap"_a, "grid"_a);

    py::class_<slot_codec>(module, "slot_codec")
        .def(py::init<std::string, int>(), "network"_a, "aps"_a)
        .def(
            "encode",
            [](const slot_codec& self, const std::string& port, const pmt::pmt_t& message) {
                return py::bytes(self.encode(pmt::intern(port), message));
            },
            "port"_a, "message"_a)
        .def(
            "decode",
            [](const slot_codec& self, const std::string& port, const py::bytes& text) {
                return self.decode(pmt::intern(port), std::string(text));
            },
            "port"_a, "text"_a);

    py::class_<slot_relay, std::shared_ptr<slot_relay>>(module, "slot_relay")
        .def(py::init([](const std::shared_ptr<plan_block>& link, const slot_codec& codec,
                         bool at_tracker) {
                 return std::make_shared<slot_relay>(link, codec, at_tracker);
             }),
             "link"_a, "codec"_a, "at_tracker"_a)
        .def(
            "ap_of", [](const slot_relay& self, const py::bytes& peer) { return self.ap_of(peer); },
            "peer"_a);

    socket_class
        .def(py::init([](const std::string& address, const std::vector<std::string>& keys,
                         bool serves, int queue, const std::shared_ptr<slot_relay>& relay,
                         const std::optional<fronthaul::sptr>& data) {
                 std::optional<host_keys> known;
                 if (!keys.empty())
                     known = { keys.at(0), keys.at(1), keys.at(2) };
                 std::vector<std::shared_ptr<message_taker>> takers{ relay };
                 if (data)
                     takers.insert(takers.begin(), *data);
                 const auto socket =
                     std::make_shared<host_socket>(address, known, serves, queue, takers);
                 for (const auto& taker : takers)
                     taker->attach(socket);
                 return socket;
             }),
             "address"_a, "keys"_a, "serves"_a, "queue"_a, "relay"_a.none(false), "data"_a)
        .def(
            "set_peers",
            [](host_socket& self, const std::vector<py::bytes>& peers) {
                self.set_peers({ peers.begin(), peers.end() });
            },
            "peers"_a)
        .def("address", &host_socket::address)
        .def("refused_peers", &host_socket::refused_peers)
        .def(
            "send",
            [](host_socket& self, const std::vector<py::bytes>& peers, const py::bytes& data) {
                const std::vector<std::string> all(peers.begin(), peers.end());
                const std::string text = data;
                const py::gil_scoped_release released;
                for (const std::string& peer : all)
                    self.send_text(peer, text);
            },
            "peers"_a, "data"_a)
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
