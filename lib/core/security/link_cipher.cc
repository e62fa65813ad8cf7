// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_cipher.h"

#include <algorithm>
#include <limits>
#include <string>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr std::string_view link_prologue = "tddcal link 1";
constexpr std::size_t record_header = 1 + nonce_bytes;
constexpr int notice_retries = 2;    // so that the UE's own retry comes first
constexpr int resting_retries = 8;   // outlasts the longest back-off of another UE with this number
constexpr double session_life = 1.5; // times the time to rekey, as in WireGuard

bytes typed(message_type type, const bytes& body = {})
{
    bytes message(1 + body.size(), static_cast<std::uint8_t>(type));
    std::copy(body.begin(), body.end(), message.begin() + 1);
    return message;
}

} // namespace

const char* name_of(attachment state)
{
    constexpr const char* names[]{ "attached",   "revoked", "unknown_key",
                                   "other_cell", "no_key",  "attaching" };
    return names[static_cast<int>(state)];
}

link_keys keys_from_seed(std::uint64_t seed, int ue, bool at_ue)
{
    const secret_key cells = key_from_text("cell " + std::to_string(seed));
    const secret_key ues = key_from_text("ue " + std::to_string(ue) + " " + std::to_string(seed));
    return { at_ue ? ues : cells, public_key(at_ue ? cells : ues) };
}

void link_cipher::set_keys(const std::optional<link_keys>& keys)
{
    const bool are_same =
        keys ? d_keys && keys->secret == d_keys->secret && keys->peer == d_keys->peer
             : !d_keys && d_cause == attachment::no_key;
    d_keys = keys;
    if (are_same)
        return;
    std::optional<bytes> farewell;
    if (d_current)
        farewell = record_of(message_type::farewell, {});
    detach(keys ? attachment::attaching : attachment::no_key);
    d_previous.reset();
    d_reply = farewell;
}

void link_cipher::set_time(std::int64_t now, bool is_under_way)
{
    d_now = now;
    d_is_under_way = is_under_way;
    if (is_under_way)
        d_due = std::max(d_due, now + d_settings.retry_slots);
    // No link can send the other half of its nonces in one slot.
    const auto is_spent = [&](const std::optional<session>& each) {
        return each && (now - each->since > session_life * d_settings.rekey_slots ||
                        each->sent > std::numeric_limits<std::uint32_t>::max() / 2);
    };
    for (auto* each : { &d_previous, &d_current, &d_next }) {
        if (is_spent(*each))
            each->reset();
    }
}

void link_cipher::peer_restarted()
{
    detach(d_cause == attachment::no_key && !d_keys ? d_cause : attachment::attaching);
}

void link_cipher::detach(attachment cause)
{
    if (d_current)
        d_previous = std::exchange(d_current, std::nullopt);
    d_next.reset();
    d_handshake.reset();
    d_reply.reset();
    d_cause = cause;
    d_due = d_now;
}

bool link_cipher::is_refused() const
{
    return state() != attachment::attached && state() != attachment::attaching;
}

bool link_cipher::is_resting() const
{
    return d_settings.at_ue && is_refused() && d_now < d_due && !d_handshake && !d_is_under_way;
}

bool link_cipher::has_signalling() const
{
    const bool speaks =
        d_settings.at_ue ? d_keys || d_cause == attachment::no_key : d_keys && !d_current;
    return d_reply || (speaks && d_now >= d_due);
}

bytes link_cipher::take_signalling()
{
    d_is_under_way = true;
    if (d_reply)
        return *std::exchange(d_reply, std::nullopt);
    if (d_settings.at_ue)
        return initiate();
    wait(notice_retries);
    return typed(message_type::no_session);
}

noise_ik link_cipher::new_handshake()
{
    if (!d_settings.seed)
        return { link_prologue, d_keys->secret, random_key() };
    std::string text = std::to_string(*d_settings.seed) + " " + std::to_string(d_handshakes++);
    for (const key_bytes& key : { d_keys->secret, d_keys->peer.value_or(key_bytes{}) })
        text.append(key.begin(), key.end());
    return { link_prologue, d_keys->secret, key_from_text(text) };
}

bytes link_cipher::initiate()
{
    if (d_keys && d_keys->peer) {
        d_handshake = new_handshake();
        if (const auto initiation = d_handshake->write_initiation(*d_keys->peer)) {
            wait(1);
            return typed(message_type::initiation, *initiation);
        }
    }
    detach(attachment::no_key);
    wait(resting_retries);
    return typed(message_type::no_key);
}

bool link_cipher::respond(const bytes& initiation)
{
    if (d_settings.at_ue || !d_keys)
        return false;
    wait(notice_retries);
    noise_ik handshake = new_handshake();
    attachment verdict = attachment::other_cell;
    std::optional<bytes> response;
    if (handshake.read_initiation(initiation)) {
        const key_bytes& caller = handshake.remote_static();
        verdict = caller == d_keys->peer ? attachment::attached : attachment::unknown_key;
        if (std::count(d_keys->revoked.begin(), d_keys->revoked.end(), caller))
            verdict = attachment::revoked;
        response = handshake.write_response({ static_cast<std::uint8_t>(verdict) });
    }
    d_reply = response ? typed(message_type::response, *response) : typed(message_type::other_cell);
    if (response && verdict == attachment::attached) {
        const auto keys = handshake.split();
        d_next = session{ keys.responders, keys.initiators, d_now };
        d_cause = attachment::attaching;
    } else if (!d_current) {
        d_cause = response ? verdict : attachment::other_cell;
    }
    return response.has_value();
}

bool link_cipher::take_response(const bytes& response)
{
    if (!d_handshake)
        return false;
    noise_ik handshake = *d_handshake; // so that a forged response does not spoil the true one
    const auto payload = handshake.read_response(response);
    if (!payload || payload->size() != 1 ||
        payload->front() > static_cast<std::uint8_t>(attachment::unknown_key))
        return false;
    const auto verdict = static_cast<attachment>(payload->front());
    if (verdict != attachment::attached) {
        detach(verdict);
        wait(resting_retries);
        return true;
    }
    detach(attachment::attaching);
    const auto keys = handshake.split();
    d_current = session{ keys.initiators, keys.responders, d_now };
    d_reply = record_of(message_type::confirmation, {});
    d_due = d_now + d_settings.rekey_slots;
    return true;
}

bool link_cipher::take_notice(message_type type)
{
    if (d_settings.at_ue == (type == message_type::no_key))
        return false;
    if (type == message_type::no_session && d_current && !d_handshake) {
        d_due = d_now;
    } else if (type == message_type::other_cell && !d_current && d_handshake) {
        detach(attachment::other_cell);
        wait(resting_retries);
    } else if (type == message_type::no_key && !d_current) {
        d_cause = attachment::no_key;
    }
    return true;
}

bytes link_cipher::record_of(message_type type, const bytes& plain)
{
    const std::uint32_t nonce = d_current.value().sent++;
    bytes record = typed(type);
    append(record, nonce, nonce_bytes);
    const bytes cipher = encrypt(d_current->sending, nonce, record, plain);
    record.insert(record.end(), cipher.begin(), cipher.end());
    return record;
}

bytes link_cipher::seal(const bytes& packet, bool is_filler)
{
    return record_of(is_filler ? message_type::filler : message_type::packet, packet);
}

link_cipher::content link_cipher::open_record(message_type type, bytes& message)
{
    if (message.size() < record_overhead)
        return content::rejected;
    const std::uint32_t nonce = number_at(message, 1, nonce_bytes);
    const bytes header(message.begin(), message.begin() + record_header);
    message.erase(message.begin(), message.begin() + record_header);
    for (auto* each : { &d_current, &d_next, &d_previous }) {
        auto plain = *each ? decrypt((*each)->receiving, nonce, header, message) : std::nullopt;
        if (!plain || !(*each)->window.admit(nonce))
            continue;
        if (each == &d_next)
            d_previous = std::exchange(d_current, std::exchange(d_next, std::nullopt));
        if (type == message_type::farewell && each != &d_previous)
            detach(attachment::attaching);
        message = std::move(*plain);
        return type == message_type::packet   ? content::packet
               : type == message_type::filler ? content::filler
                                              : content::signalling;
    }
    return content::rejected;
}

link_cipher::content link_cipher::open(bytes& message)
{
    if (message.empty())
        return content::rejected;
    const auto type = static_cast<message_type>(message.front());
    const auto body = [&] { return bytes(message.begin() + 1, message.end()); };
    bool is_sound = false;
    switch (type) {
    case message_type::packet:
    case message_type::filler:
    case message_type::confirmation:
    case message_type::farewell:
        return open_record(type, message);
    case message_type::initiation:
        is_sound = respond(body());
        break;
    case message_type::response:
        is_sound = take_response(body());
        break;
    case message_type::no_session:
    case message_type::other_cell:
    case message_type::no_key:
        is_sound = message.size() == 1 && take_notice(type);
        break;
    }
    return is_sound ? content::signalling : content::rejected;
}

} // namespace gr::tddcal
