// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Noise_IK_25519_ChaChaPoly_SHA256, from revision 34 of the Noise Protocol Framework, on libsodium.

#include "core/packets/bytes.h"

#include <gnuradio/tddcal/link_keys.h>

#include <string_view>

namespace gr::tddcal {

constexpr std::size_t tag_bytes = 16;

//! It is wiped when it goes.
struct secret_key : key_bytes {
    secret_key(const key_bytes& from = {}) : key_bytes(from) {}
    secret_key(const secret_key&) = default;
    secret_key& operator=(const secret_key&) = default;
    ~secret_key();
};

secret_key random_key();

//! Always the same for one text, and so only for simulations.
secret_key key_from_text(std::string_view text);

key_bytes public_key(const key_bytes& secret);

//! ENCRYPT and DECRYPT of section 12.3. `associated` is authenticated, and not sent.
bytes encrypt(const key_bytes& key,
              std::uint64_t nonce,
              const bytes& associated,
              const bytes& plain);
std::optional<bytes>
decrypt(const key_bytes& key, std::uint64_t nonce, const bytes& associated, const bytes& cipher);

/*!
 * One side of the handshake of section 7.5:
 *
 *     <- s
 *     ...
 *     -> e, es, s, ss
 *     <- e, ee, se
 *
 * Each step gives nothing, or false, for a message that is not authentic or a key of low order.
 * The object is then of no further use.
 */
class noise_ik
{
public:
    struct transport_keys {
        secret_key initiators, responders; //!< with which each sends
    };

    noise_ik(std::string_view prologue, const key_bytes& own_static, const key_bytes& ephemeral);

    //! The first message has no payload, since that would lack forward secrecy.
    std::optional<bytes> write_initiation(const key_bytes& responder);
    bool read_initiation(const bytes& message);

    std::optional<bytes> write_response(const bytes& payload);
    std::optional<bytes> read_response(const bytes& message);

    const key_bytes& remote_static() const { return d_remote_static; }
    transport_keys split() const;

private:
    void mix_hash(const bytes& data);
    bool mix_key(const key_bytes& secret, const key_bytes& remote);
    void encrypt_and_hash(const bytes& plain, bytes& message);
    std::optional<bytes> decrypt_and_hash(const bytes& cipher);

    secret_key d_static, d_ephemeral;
    key_bytes d_remote_static{}, d_remote_ephemeral{};
    secret_key d_chaining_key, d_key;
    key_bytes d_hash{};
};

} // namespace gr::tddcal
