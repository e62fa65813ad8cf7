// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"
#include "core/security/link_cipher.h"

namespace gr::tddcal {
namespace {

bytes octets_of(const py::bytes& given)
{
    const std::string data = given;
    return { data.begin(), data.end() };
}

template <class Octets>
py::bytes python_bytes(const Octets& data)
{
    return std::string(data.begin(), data.end());
}

key_bytes checked_key(const py::bytes& given)
{
    const bytes data = octets_of(given);
    key_bytes key;
    if (data.size() != key.size())
        throw std::invalid_argument("key: must have 32 bytes");
    std::copy(data.begin(), data.end(), key.begin());
    return key;
}

link_keys made_keys(const py::bytes& secret,
                    const std::optional<py::bytes>& peer,
                    const std::vector<py::bytes>& revoked)
{
    link_keys keys{ checked_key(secret) };
    if (peer)
        keys.peer = checked_key(*peer);
    for (const py::bytes& each : revoked)
        keys.revoked.push_back(checked_key(each));
    return keys;
}

} // namespace

void bind_security(py::module& module)
{
    // It has no members, so that no secret can be printed.
    documented_class<link_keys>(module, "link_keys")
        .init(py::init(&made_keys), "secret"_a, "peer"_a, "revoked"_a);
    module.def(
        "public_key",
        [](const py::bytes& secret) { return python_bytes(public_key(checked_key(secret))); },
        "secret"_a);

    // For tests against another Noise.
    py::class_<link_cipher>(module, "link_cipher")
        .def(py::init([](bool at_ue, const link_keys& keys) {
                 link_cipher cipher({ at_ue });
                 cipher.set_keys(keys);
                 return cipher;
             }),
             "at_ue"_a, "keys"_a)
        .def("state", [](const link_cipher& self) { return name_of(self.state()); })
        .def("signalling",
             [](link_cipher& self) {
                 return python_bytes(self.has_signalling() ? self.take_signalling() : bytes());
             })
        .def(
            "seal",
            [](link_cipher& self, const py::bytes& packet) {
                return python_bytes(self.seal(octets_of(packet), false));
            },
            "packet"_a)
        .def(
            "open",
            [](link_cipher& self, const py::bytes& message) {
                bytes data = octets_of(message);
                const bool is_packet = self.open(data) == link_cipher::content::packet;
                return python_bytes(is_packet ? data : bytes());
            },
            "message"_a);
}

} // namespace gr::tddcal
