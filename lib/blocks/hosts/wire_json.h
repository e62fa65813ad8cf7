// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The JSON objects between hosts. Each reader throws std::invalid_argument, naming the fault.

#include "host_socket.h"

#include <nlohmann/json.hpp>

#include <stdexcept>

namespace gr::tddcal::wire {

using json = nlohmann::json;

constexpr int version = 1;
constexpr std::uint64_t slot_limit = std::uint64_t(1) << 60;

inline void require(bool condition, const char* fault)
{
    if (!condition)
        throw std::invalid_argument(fault);
}

inline message_part sealed(json body, const std::string& type, const std::string& network)
{
    body["version"] = version;
    body["network"] = network;
    body["type"] = type;
    return message_part(body.dump());
}

inline const json& field(const json& body, const char* name)
{
    const auto found = body.find(name);
    require(found != body.end(), "a field is missing, or of the wrong type");
    return *found;
}

//! The fields of a message that is for this network, unchecked.
inline json opened(std::string_view text, const std::string& network)
{
    json body = json::parse(text, nullptr, false);
    require(body.is_object(), "expected an object");
    require(field(body, "version") == version, "its format is not version 1");
    require(field(body, "network") == network, "it comes from a host with another scenario");
    return body;
}

inline std::uint64_t whole(const json& value, std::uint64_t limit)
{
    require(value.is_number_unsigned() && value.get<std::uint64_t>() < limit,
            "expected a whole number in range");
    return value.get<std::uint64_t>();
}

//! From `least`, and below `limit`.
inline double number(const json& value, double least = -1e30, double limit = 1e30)
{
    require(value.is_number() && value.get<double>() >= least && value.get<double>() < limit,
            "expected a finite number in range");
    return value.get<double>();
}

inline const json& list(const json& value, std::optional<std::size_t> length = std::nullopt)
{
    require(value.is_array() && value.size() == length.value_or(value.size()),
            "expected a list of another length");
    return value;
}

} // namespace gr::tddcal::wire
