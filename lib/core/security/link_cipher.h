// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A link's encryption: Noise IK, with the UE as the initiator. The sessions follow WireGuard's
// (Donenfeld, NDSS 2017, sections 5 and 6): the responder sends nothing until the initiator has
// used the new keys, so a replayed handshake gains nothing, and all data has forward secrecy.
//
// A message starts with its message_type. Then comes
// - in an initiation or a response, Noise's message; a response's payload is an `attachment`;
// - in a record, its nonce (4 bytes) and its ciphertext, with the first five bytes as associated
// data;
// - in a notice, nothing. Anyone can forge one, so none ends a session.

#include "noise.h"
#include "replay_window.h"

namespace gr::tddcal {

enum class attachment : std::uint8_t {
    attached,
    revoked,
    unknown_key,
    other_cell,
    no_key,
    attaching
};

const char* name_of(attachment state);

enum class message_type : std::uint8_t {
    initiation = 1,
    response,
    // Records
    packet,
    filler,
    confirmation,
    farewell, //!< the sender's keys have changed
    // Notices
    no_session,
    other_cell,
    no_key,
};

constexpr std::size_t nonce_bytes = 4, record_overhead = 1 + nonce_bytes + tag_bytes;

struct cipher_settings {
    bool at_ue = false;
    std::int64_t retry_slots = 1;        //!< until an answer is taken for lost
    std::int64_t rekey_slots = 1;        //!< until the UE renews a session
    std::optional<std::uint64_t> seed{}; //!< of a simulation's ephemeral keys
};

//! Those of a simulation.
link_keys keys_from_seed(std::uint64_t seed, int ue, bool at_ue);

//! One end. It trusts nothing that it opens.
class link_cipher
{
public:
    enum class content { packet, filler, signalling, rejected };

    explicit link_cipher(const cipher_settings& settings) : d_settings(settings) {}

    //! Until the first call it waits. Other keys end the session.
    void set_keys(const std::optional<link_keys>& keys);

    //! Once a slot. Its timers wait while its last message `is_under_way`.
    void set_time(std::int64_t now, bool is_under_way);

    //! The other end has lost its sessions.
    void peer_restarted();

    bool has_signalling() const;

    //! Only if it has some.
    bytes take_signalling();

    attachment state() const { return d_current ? attachment::attached : d_cause; }

    //! Whether a refused UE should be silent, so that one with the right key can have its number.
    bool is_resting() const;

    //! Only while it is attached.
    bytes seal(const bytes& packet, bool is_filler);

    //! Leaves the plaintext of a packet or a filler in the message's place.
    content open(bytes& message);

private:
    struct session {
        secret_key sending, receiving;
        std::int64_t since;
        std::uint32_t sent = 0;
        replay_window window{};
    };

    bool is_refused() const;
    void detach(attachment cause);
    void wait(int retries) { d_due = d_now + retries * d_settings.retry_slots; }
    noise_ik new_handshake();
    bytes initiate();
    bool respond(const bytes& initiation);
    bool take_response(const bytes& response);
    bool take_notice(message_type type);
    bytes record_of(message_type type, const bytes& plain);
    content open_record(message_type type, bytes& message);

    const cipher_settings d_settings;
    std::optional<link_keys> d_keys;
    attachment d_cause = attachment::attaching; //!< of having no session
    std::optional<noise_ik> d_handshake;        //!< a UE's, that awaits its response
    //! It sends only in the current one. The next awaits the UE's first record.
    std::optional<session> d_previous, d_current, d_next;
    std::optional<bytes> d_reply;
    std::int64_t d_now = 0, d_due = 0; //!< when it next speaks unasked
    bool d_is_under_way = false;
    std::uint64_t d_handshakes = 0;
};

} // namespace gr::tddcal
