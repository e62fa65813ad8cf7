// SPDX-License-Identifier: GPL-3.0-or-later
#include "wire_json.h"

#include <charconv>

namespace gr::tddcal::wire {
namespace {

constexpr int version = 1;
constexpr std::size_t most_fields = 64;

std::string_view trimmed(std::string_view text)
{
    const auto is_space = [](char c) { return c == ' ' || c == '\n' || c == '\r' || c == '\t'; };
    while (!text.empty() && is_space(text.front()))
        text.remove_prefix(1);
    while (!text.empty() && is_space(text.back()))
        text.remove_suffix(1);
    return text;
}

//! Gives `take` each part between two brackets, as the commas at that depth divide them.
template <class Take>
void split(std::string_view text, std::string_view brackets, const char* fault, Take take)
{
    require(text.size() >= 2 && text.front() == brackets[0] && text.back() == brackets[1], fault);
    text = trimmed(text.substr(1, text.size() - 2));
    std::size_t start = 0, depth = 0;
    for (std::size_t i = 0; i < text.size(); ++i) {
        const char c = text[i];
        if (c == '"') {
            for (++i; i < text.size() && text[i] != '"'; ++i)
                i += text[i] == '\\';
            require(i < text.size(), fault);
        } else if (c == '[' || c == '{') {
            ++depth;
        } else if (c == ']' || c == '}') {
            require(depth-- > 0, fault);
        } else if (c == ',' && depth == 0) {
            take(trimmed(text.substr(start, i - start)));
            start = i + 1;
        }
    }
    require(depth == 0, fault);
    if (!text.empty())
        take(trimmed(text.substr(start)));
}

template <class Number>
bool parse(value text, Number& found)
{
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), found);
    return error == std::errc() && end == text.data() + text.size();
}

} // namespace

fields::fields(std::string_view text, const std::string& network)
{
    const char* fault = "expected an object";
    d_all.reserve(most_fields / 4);
    split(trimmed(text), "{}", fault, [&](std::string_view entry) {
        const std::size_t name_end = entry.find('"', 1);
        require(name_end != entry.npos && entry[0] == '"' && d_all.size() < most_fields, fault);
        const std::string_view rest = trimmed(entry.substr(name_end + 1));
        require(!rest.empty() && rest[0] == ':', fault);
        d_all.emplace_back(entry.substr(1, name_end - 1), trimmed(rest.substr(1)));
    });
    require((*this)["version"] == std::to_string(version), "its format is not version 1");
    require(is_word((*this)["network"], network), "it comes from a host with another scenario");
}

std::optional<value> fields::find(std::string_view name) const
{
    for (const auto& [key, text] : d_all) {
        if (key == name)
            return text;
    }
    return std::nullopt;
}

value fields::operator[](std::string_view name) const
{
    const auto found = find(name);
    require(found.has_value(), "a field is missing, or of the wrong type");
    return *found;
}

bool is_word(value text, std::string_view word)
{
    return text.size() == word.size() + 2 && text.front() == '"' && text.back() == '"' &&
           text.substr(1, word.size()) == word;
}

std::uint64_t whole(value text, std::uint64_t limit)
{
    std::uint64_t found = 0;
    require(parse(text, found) && found < limit, "expected a whole number in range");
    return found;
}

double number(value text, double least, double limit)
{
    double found = 0;
    require(parse(text, found) && found >= least && found < limit,
            "expected a finite number in range");
    return found;
}

std::vector<value> list(value text, std::optional<std::size_t> length)
{
    const char* fault = "expected a list of another length";
    std::vector<value> entries;
    split(text, "[]", fault, [&](value entry) { entries.push_back(entry); });
    require(entries.size() == length.value_or(entries.size()), fault);
    return entries;
}

std::complex<double> complex_number(value text)
{
    const char* fault = "expected pairs of finite numbers";
    double parts[2] = {};
    int count = 0;
    split(text, "[]", fault, [&](value entry) {
        require(count < 2, fault);
        parts[count++] = number(entry);
    });
    require(count == 2, fault);
    return { parts[0], parts[1] };
}

writer::writer(std::string_view type, const std::string& network)
    : d_text(fmt::format(R"({{"version":{},"network":"{}","type":"{}")", version, network, type))
{
}

} // namespace gr::tddcal::wire
