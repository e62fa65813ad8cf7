// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

namespace gr::tddcal {

using key_bytes = std::array<std::uint8_t, 32>;

//! The long-term X25519 keys of one end of a link.
struct link_keys {
    key_bytes secret{};
    //! The other end's public key. The central node has none for a UE that is not enrolled.
    std::optional<key_bytes> peer{};
    std::vector<key_bytes> revoked{}; //!< public keys whose UEs the central node tells so
};

} // namespace gr::tddcal
