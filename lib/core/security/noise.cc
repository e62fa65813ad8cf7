// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise.h"

#include <sodium.h>

#include <algorithm>
#include <stdexcept>
#include <tuple>

namespace gr::tddcal {
namespace {

constexpr std::size_t key_size = std::tuple_size_v<key_bytes>;
constexpr std::string_view protocol_name = "Noise_IK_25519_ChaChaPoly_SHA256";
static_assert(protocol_name.size() == key_size, "another length would need padding or hashing");
static_assert(tag_bytes == crypto_aead_chacha20poly1305_IETF_ABYTES);

void start_sodium()
{
    static const int result = sodium_init();
    if (result < 0)
        throw std::runtime_error("libsodium cannot start");
}

bytes bytes_of(const key_bytes& key) { return { key.begin(), key.end() }; }

bytes part_of(const bytes& message, std::size_t first, std::size_t end)
{
    return { message.begin() + first, message.begin() + end };
}

key_bytes first_key(const bytes& from)
{
    key_bytes key;
    std::copy_n(from.begin(), key_size, key.begin());
    return key;
}

bytes nonce_of(std::uint64_t count)
{
    bytes nonce(crypto_aead_chacha20poly1305_IETF_NPUBBYTES - sizeof count);
    append(nonce, count, sizeof count);
    return nonce;
}

//! Of some data, and perhaps one more byte.
secret_key hmac(const key_bytes& key,
                const std::uint8_t* data,
                std::size_t size,
                std::optional<std::uint8_t> last = std::nullopt)
{
    crypto_auth_hmacsha256_state state;
    crypto_auth_hmacsha256_init(&state, key.data(), key.size());
    crypto_auth_hmacsha256_update(&state, data, size);
    if (last)
        crypto_auth_hmacsha256_update(&state, &*last, 1);
    secret_key result;
    crypto_auth_hmacsha256_final(&state, result.data());
    sodium_memzero(&state, sizeof state);
    return result;
}

//! Section 4.3, with two outputs.
std::pair<secret_key, secret_key>
hkdf(const key_bytes& chaining_key, const key_bytes& input, std::size_t input_size)
{
    const secret_key extracted = hmac(chaining_key, input.data(), input_size);
    const secret_key first = hmac(extracted, input.data(), 0, 1);
    return { first, hmac(extracted, first.data(), first.size(), 2) };
}

} // namespace

secret_key::~secret_key() { sodium_memzero(data(), size()); }

secret_key random_key()
{
    start_sodium();
    secret_key key;
    randombytes_buf(key.data(), key.size());
    return key;
}

secret_key key_from_text(std::string_view text)
{
    start_sodium();
    secret_key key;
    crypto_hash_sha256(key.data(), reinterpret_cast<const std::uint8_t*>(text.data()), text.size());
    return key;
}

key_bytes public_key(const key_bytes& secret)
{
    start_sodium();
    key_bytes key;
    crypto_scalarmult_base(key.data(), secret.data());
    return key;
}

bytes encrypt(const key_bytes& key,
              std::uint64_t nonce,
              const bytes& associated,
              const bytes& plain)
{
    bytes cipher(plain.size() + tag_bytes);
    crypto_aead_chacha20poly1305_ietf_encrypt(cipher.data(), nullptr, plain.data(), plain.size(),
                                              associated.data(), associated.size(), nullptr,
                                              nonce_of(nonce).data(), key.data());
    return cipher;
}

std::optional<bytes>
decrypt(const key_bytes& key, std::uint64_t nonce, const bytes& associated, const bytes& cipher)
{
    if (cipher.size() < tag_bytes)
        return std::nullopt;
    bytes plain(cipher.size() - tag_bytes);
    if (crypto_aead_chacha20poly1305_ietf_decrypt(
            plain.data(), nullptr, nullptr, cipher.data(), cipher.size(), associated.data(),
            associated.size(), nonce_of(nonce).data(), key.data()) != 0)
        return std::nullopt;
    return plain;
}

noise_ik::noise_ik(std::string_view prologue,
                   const key_bytes& own_static,
                   const key_bytes& ephemeral)
    : d_static(own_static), d_ephemeral(ephemeral)
{
    start_sodium();
    std::copy(protocol_name.begin(), protocol_name.end(), d_hash.begin());
    d_chaining_key = d_hash;
    mix_hash({ prologue.begin(), prologue.end() });
}

std::optional<bytes> noise_ik::write_initiation(const key_bytes& responder)
{
    d_remote_static = responder;
    mix_hash(bytes_of(responder));
    bytes message = bytes_of(public_key(d_ephemeral));
    mix_hash(message);
    if (!mix_key(d_ephemeral, d_remote_static))
        return std::nullopt;
    encrypt_and_hash(bytes_of(public_key(d_static)), message);
    if (!mix_key(d_static, d_remote_static))
        return std::nullopt;
    encrypt_and_hash({}, message);
    return message;
}

bool noise_ik::read_initiation(const bytes& message)
{
    constexpr std::size_t static_end = 2 * key_size + tag_bytes;
    if (message.size() != static_end + tag_bytes)
        return false;
    mix_hash(bytes_of(public_key(d_static)));
    d_remote_ephemeral = first_key(message);
    mix_hash(bytes_of(d_remote_ephemeral));
    if (!mix_key(d_static, d_remote_ephemeral))
        return false;
    const auto remote = decrypt_and_hash(part_of(message, key_size, static_end));
    if (!remote)
        return false;
    d_remote_static = first_key(*remote);
    return mix_key(d_static, d_remote_static) &&
           decrypt_and_hash(part_of(message, static_end, message.size()));
}

std::optional<bytes> noise_ik::write_response(const bytes& payload)
{
    bytes message = bytes_of(public_key(d_ephemeral));
    mix_hash(message);
    if (!mix_key(d_ephemeral, d_remote_ephemeral) || !mix_key(d_ephemeral, d_remote_static))
        return std::nullopt;
    encrypt_and_hash(payload, message);
    return message;
}

std::optional<bytes> noise_ik::read_response(const bytes& message)
{
    if (message.size() < key_size)
        return std::nullopt;
    d_remote_ephemeral = first_key(message);
    mix_hash(bytes_of(d_remote_ephemeral));
    if (!mix_key(d_ephemeral, d_remote_ephemeral) || !mix_key(d_static, d_remote_ephemeral))
        return std::nullopt;
    return decrypt_and_hash(part_of(message, key_size, message.size()));
}

noise_ik::transport_keys noise_ik::split() const
{
    const auto [first, second] = hkdf(d_chaining_key, {}, 0);
    return { first, second };
}

void noise_ik::mix_hash(const bytes& data)
{
    crypto_hash_sha256_state state;
    crypto_hash_sha256_init(&state);
    crypto_hash_sha256_update(&state, d_hash.data(), d_hash.size());
    crypto_hash_sha256_update(&state, data.data(), data.size());
    crypto_hash_sha256_final(&state, d_hash.data());
}

bool noise_ik::mix_key(const key_bytes& secret, const key_bytes& remote)
{
    secret_key shared;
    if (crypto_scalarmult(shared.data(), secret.data(), remote.data()) != 0)
        return false;
    std::tie(d_chaining_key, d_key) = hkdf(d_chaining_key, shared, shared.size());
    return true;
}

// In IK a new key comes before each encryption, so the nonce is always 0.

void noise_ik::encrypt_and_hash(const bytes& plain, bytes& message)
{
    const bytes cipher = encrypt(d_key, 0, bytes_of(d_hash), plain);
    mix_hash(cipher);
    message.insert(message.end(), cipher.begin(), cipher.end());
}

std::optional<bytes> noise_ik::decrypt_and_hash(const bytes& cipher)
{
    auto plain = decrypt(d_key, 0, bytes_of(d_hash), cipher);
    mix_hash(cipher);
    return plain;
}

} // namespace gr::tddcal
