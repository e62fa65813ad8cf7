// SPDX-License-Identifier: GPL-3.0-or-later
#include "wire.h"

#include <nlohmann/json.hpp>

namespace gr::tddcal::wire {
namespace {

using json = nlohmann::ordered_json; // it holds a map in one allocation

constexpr std::size_t usual_bytes = 1024;

//! Takes one map with nothing nested in it. The parser recurses, so depth could overflow the stack.
struct flat_map_reader final : json::json_sax_t {
    bool null() override { return take(nullptr); }
    bool boolean(bool flag) override { return take(flag); }
    bool number_integer(std::int64_t number) override { return take(number); }
    bool number_unsigned(std::uint64_t number) override
    {
        return number <= INT64_MAX && take(static_cast<std::int64_t>(number));
    }
    bool number_float(double number, const std::string&) override { return take(number); }
    bool string(std::string& text) override { return take(std::move(text)); }
    bool binary(json::binary_t& data) override { return take(bytes(std::move(data))); }
    bool key(std::string& text) override
    {
        name = std::move(text);
        return true;
    }
    bool start_object(std::size_t) override { return !std::exchange(is_in_map, true); }
    bool end_object() override { return true; }
    bool start_array(std::size_t) override { return false; }
    bool end_array() override { return false; }
    bool parse_error(std::size_t, const std::string&, const json::exception&) override
    {
        return false;
    }

    bool take(value entry) { return is_in_map && found.emplace(name, std::move(entry)).second; }

    fields found;
    std::string name;
    bool is_in_map = false;
};

struct json_of {
    json operator()(bytes& data) const { return json::binary(std::move(data)); }

    template <class Value>
    json operator()(Value& plain) const
    {
        return json(std::move(plain));
    }
};

} // namespace

std::string encode(fields message)
{
    json map = json::object();
    auto& entries = map.get_ref<json::object_t&>();
    entries.reserve(message.size());
    for (auto& [name, entry] : message)
        entries.emplace_back(name, std::visit(json_of{}, entry));
    std::string encoded;
    encoded.reserve(usual_bytes);
    json::to_msgpack(map, encoded);
    return encoded;
}

fields decode(std::string_view encoded)
{
    flat_map_reader reader;
    require(json::sax_parse(encoded, &reader, json::input_format_t::msgpack),
            "it is not in this release's protocol; is that host of another release?");
    return std::move(reader.found);
}

} // namespace gr::tddcal::wire
