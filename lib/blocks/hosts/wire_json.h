// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The JSON objects between hosts, read in place: building a tree of each took a tenth of the
// tracker's time. Each function throws std::invalid_argument, naming the fault.

#include <spdlog/fmt/fmt.h>

#include <cmath>
#include <complex>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace gr::tddcal::wire {

constexpr std::uint64_t slot_limit = std::uint64_t(1) << 60;

inline void require(bool condition, const char* fault)
{
    if (!condition)
        throw std::invalid_argument(fault);
}

//! The text of one value. It is checked only when it is read.
using value = std::string_view;

//! A message that is for this network. Its text must outlive it.
class fields
{
public:
    fields(std::string_view text, const std::string& network);

    std::optional<value> find(std::string_view name) const;
    value operator[](std::string_view name) const;

private:
    std::vector<std::pair<std::string_view, value>> d_all;
};

//! Whether it is this string, written without escapes.
bool is_word(value text, std::string_view word);

std::uint64_t whole(value text, std::uint64_t limit);

//! From `least`, and below `limit`.
double number(value text, double least = -1e30, double limit = 1e30);

std::vector<value> list(value text, std::optional<std::size_t> length = std::nullopt);
std::complex<double> complex_number(value text);

//! Writes one message. Names and words must need no escapes.
class writer
{
public:
    writer(std::string_view type, const std::string& network);

    template <class Value>
    writer& put(std::string_view name, const Value& entry)
    {
        ((d_text += ",\"") += name) += "\":";
        write(entry);
        return *this;
    }

    std::string finish() { return std::move(d_text += '}'); }

private:
    void write(const char* word) { ((d_text += '"') += word) += '"'; }

    template <class Number>
    void write(Number entry)
    {
        require(std::isfinite(entry), "a value is not finite");
        char digits[32];
        d_text.append(digits, fmt::format_to(digits, "{}", +entry));
    }

    void write(std::optional<double> entry) { entry ? write(*entry) : void(d_text += "null"); }

    void write(std::complex<float> entry)
    {
        d_text += '[';
        write(entry.real());
        d_text += ',';
        write(entry.imag());
        d_text += ']';
    }

    template <class Value>
    void write(const std::vector<Value>& entries)
    {
        d_text += '[';
        for (const Value& each : entries) {
            if (d_text.back() != '[')
                d_text += ',';
            write(each);
        }
        d_text += ']';
    }

    std::string d_text;
};

} // namespace gr::tddcal::wire
