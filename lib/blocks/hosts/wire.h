// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The encoding of all that hosts say to each other: a MessagePack map of plain values. Each
// function throws std::invalid_argument, naming the fault.

#include <gnuradio/tddcal/api.h>

#include <cstdint>
#include <map>
#include <stdexcept>
#include <string>
#include <variant>
#include <vector>

namespace gr::tddcal::wire {

using bytes = std::vector<std::uint8_t>;
using value = std::variant<std::nullptr_t, bool, std::int64_t, double, std::string, bytes>;
using fields = std::map<std::string, value, std::less<>>;

TDDCAL_API std::string encode(fields message);
TDDCAL_API fields decode(std::string_view encoded);

inline void require(bool condition, const char* fault)
{
    if (!condition)
        throw std::invalid_argument(fault);
}

template <class Value>
const Value& get(const fields& message, std::string_view name)
{
    const auto found = message.find(name);
    if (found == message.end() || !std::holds_alternative<Value>(found->second))
        throw std::invalid_argument(std::string(name) + " is missing, or of the wrong type");
    return std::get<Value>(found->second);
}

//! From `least`, and below `limit`.
template <class Number>
Number get(const fields& message, std::string_view name, Number least, Number limit)
{
    const Number found = get<Number>(message, name);
    if (!(found >= least && found < limit))
        throw std::invalid_argument(std::string(name) + " is out of range");
    return found;
}

} // namespace gr::tddcal::wire
